"""All that a control step needs of a scenario, worked out ahead of the step."""

from functools import cached_property

from swarm_density_control.fields.floor_grid import FloorGrid
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.interaction import believed_interaction
from swarm_density_control.fields.kde import DensityEstimator
from swarm_density_control.laws.density.equations import ControlLaw
from swarm_density_control.laws.density.feasibility import min_plastic_fraction
from swarm_density_control.laws.density.stragglers import Stragglers
from swarm_density_control.laws.resolution import control_grid, resolve
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.frame import Frame
from swarm_density_control.targets.target import Target


class Prepared:
    """Making one may be slow, and raises InputError for a bad target."""

    def __init__(self, scenario: Scenario, target: Target | None = None) -> None:
        self.target = target or Target.of(scenario)
        self.scenario = scenario = resolve(scenario, self.target)
        settings = scenario.control
        assert settings.bandwidth is not None
        self.floor_plan = FloorPlan.of(scenario)
        self.grid = grid = control_grid(scenario)
        self.estimate = DensityEstimator(grid, settings.bandwidth)
        interaction = believed_interaction(grid, scenario)
        density = self._goal(0.0).density
        stragglers = None
        if isinstance(grid, FloorGrid):
            stragglers = Stragglers(grid, scenario.robot_count, self.estimate.peak)
        diffusion = scenario.swarm.diffusion
        self.law = ControlLaw(grid, density, settings, diffusion, interaction, stragglers)
        self._interaction = interaction

    @cached_property
    def min_plastic_fraction(self) -> float:
        """p̂, as the controller's grid sees it."""
        diffusion = self.scenario.swarm.diffusion
        return min_plastic_fraction(self.grid, self.law.target, self._interaction, diffusion)

    def seek(self, time: float) -> None:
        """Aim the law at the target of the controller's `time`."""
        if self.target.moves:
            self.law.aim(self._goal(time))

    def _goal(self, time: float) -> Frame:
        frame, settings = self.target.frame(self.grid, time), self.scenario.control
        assert settings.bandwidth is not None
        return frame.blurred(self.grid, settings.bandwidth) if settings.match_target else frame
