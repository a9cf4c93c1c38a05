"""The paper's law, for robots: densities from their positions, then roles and velocities."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from swarm_density_control import compiled
from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.floor_grid import FloorGrid
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.interaction import believed_interaction
from swarm_density_control.fields.kde import DensityEstimator
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.fields.track import to_arena, world_velocity
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.state import Commands, Role, SwarmState, rows_for
from swarm_density_control.fleet.wander import Wander
from swarm_density_control.laws.density.adaptation import DynamicsEstimator
from swarm_density_control.laws.density.compensation import corrected_fields, upstream_velocity
from swarm_density_control.laws.density.equations import ControlFields, ControlLaw
from swarm_density_control.laws.density.feasibility import min_plastic_fraction
from swarm_density_control.laws.density.leading import leader_velocity
from swarm_density_control.laws.density.progress import Progress
from swarm_density_control.laws.density.stragglers import Stragglers, prefer_stragglers
from swarm_density_control.laws.density.switching import switch_roles
from swarm_density_control.laws.law import Law, Situation, Steering
from swarm_density_control.laws.resolution import control_grid
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.frame import Frame
from swarm_density_control.targets.target import Target


class DensityLaw(Law):
    def __init__(self, scenario: Scenario, target: Target, radius: float = 0.0) -> None:
        super().__init__(scenario, target)
        assert scenario.control.bandwidth is not None
        self._bandwidth, self._diffusion = scenario.control.bandwidth, scenario.swarm.diffusion
        self._blurs_target = scenario.control.match_target
        self._grid = grid = control_grid(scenario, radius)
        self._estimate = DensityEstimator(grid, self._bandwidth)
        self._interaction = believed_interaction(grid, scenario)
        self.shape = self._goal(0.0).density
        stragglers = None
        if isinstance(grid, FloorGrid):
            stragglers = Stragglers(grid, scenario.assumed_count, self._estimate.peak)
        self._equations = ControlLaw(
            grid, self.shape, scenario.control, self._diffusion, self._interaction, stragglers
        )
        # Larger robots fit through fewer doors, so their flux is solved on a floor of their own.
        radii = np.broadcast_to(Fleet(scenario).radius, scenario.robot_count)
        sizes = np.unique(radii)[1:].tolist() if stragglers and not radius else []
        self._larger = [(radii == size, DensityLaw(scenario, target, size)) for size in sizes]

    def ingredients(self, scenario: Scenario) -> tuple[object, ...]:
        """On a floor plan, the number of robots says what counts as a straggler."""
        plan = FloorPlan.of(scenario)
        return plan, plan and scenario.assumed_count, scenario.arena.cells, scenario.control

    def _twin(self) -> Law:
        """`begin` makes all its memory, and the equations change with nothing but the time."""
        return copy(self)

    def begin(self, scenario: Scenario, earlier: Any = None) -> None:
        super().begin(scenario, earlier)
        self._density: Floats | None = earlier and earlier._density
        self._dynamics: DynamicsEstimator | None = earlier and earlier._dynamics
        if scenario.control.adapt and not earlier:
            self._dynamics = DynamicsEstimator(scenario)
        self._wander: Wander = (earlier and earlier._wander) or Wander(
            scenario.swarm, scenario.robot_count, scenario.dimension, self.random
        )

    def wake(self) -> None:
        super().wake()
        self._progress: Progress | None = None

    def observe(self, state: SwarmState, role: Integers, time: float, dt: float) -> Integers:
        if self.target.moves:
            if self.robot is None:  # The law that a robot's was copied from has aimed for it.
                for law in (self, *(law for _, law in self._larger)):
                    law._equations.aim(law._goal(time))
            self.shape = self._equations.target
        if self._dynamics:
            self._dynamics.observe(state, dt)
        return super().observe(state, role, time, dt)

    def steer(self, situation: Situation) -> Steering:
        scenario, grid, equations = situation.scenario, self._grid, self._equations
        dynamics, count, dt = self._dynamics, len(situation.role), situation.dt
        stencil = Stencil(grid, to_arena(scenario, situation.position))
        densities = self._estimate(stencil.deposit(situation.role, len(Role)), count)
        self._density = total = densities.sum(axis=0)
        fields = equations.fields(densities)
        if dynamics:
            extra = dynamics.extra_diffusion
            fields = corrected_fields(fields, grid, densities, extra, dynamics.drift)
        if scenario.control.rest:
            self._progress = self._progress or Progress(scenario)
            self.is_formed = self._progress.has_ended(
                equations, stencil, total, fields.flux, dt * scenario.control.speed_scale
            )

        kernels = compiled.for_points(count, scenario.dimension)
        probability = self._chances(situation, stencil, densities, fields, kernels)
        role = switch_roles(situation.role, probability, scenario.control, dt, self.random, kernels)

        leaders = np.flatnonzero(role == Role.LEADER.value)
        own = self._estimate.peak / count
        steering = leader_velocity(equations, stencil, leaders, fields, densities, own)
        for is_that_size, law in self._larger:
            if (theirs := is_that_size[situation.robots][leaders]).any():
                steering[:, theirs] = law._lead(situation, leaders)[:, theirs]
        if dynamics and len(leaders):
            steering += upstream_velocity(stencil, leaders, densities, dynamics.drift)
        velocity = (kernels.scatter if kernels else _scatter)(steering, leaders, count)
        if scenario.swarm.follower_motion == "commanded":
            velocity += self._wander.advance(dt)[rows_for(situation.robots, scenario.robot_count)].T
            if fields.drift is not None:
                velocity += stencil.sample(grid.at_centres(fields.drift))
        return Steering(world_velocity(scenario, situation.position, velocity.T), role, probability)

    def commanded(self, commands: Commands) -> None:
        if self._dynamics:
            self._dynamics.commanded(commands.velocity, commands.turn_rate, commands.role)

    @property
    def estimates(self) -> dict[str, Any]:
        return self._dynamics.estimates if self._dynamics else {}

    def warnings(self, scenario: Scenario, role: Integers) -> list[str]:
        is_judged = self._density is not None and self._density.shape == self._grid.shape
        rooms = self._equations.warnings(np.asarray(self._density)) if is_judged else []
        return super().warnings(scenario, role) + rooms

    @cached_property
    def min_plastic_fraction(self) -> float:  # type: ignore[override]
        """p̂, as the controller's grid sees it."""
        return min_plastic_fraction(self._grid, self.shape, self._interaction, self._diffusion)

    def _lead(self, situation: Situation, leaders: Integers) -> Floats:
        """The leaders' velocities on this law's floor, with the roles decided elsewhere."""
        stencil, count = Stencil(self._grid, situation.position), len(situation.role)
        densities = self._estimate(stencil.deposit(situation.role, len(Role)), count)
        fields, own = self._equations.fields(densities), self._estimate.peak / count
        return leader_velocity(self._equations, stencil, leaders, fields, densities, own)

    def _chances(
        self,
        situation: Situation,
        stencil: Stencil,
        densities: Floats,
        fields: ControlFields,
        kernels: Any,
    ) -> Floats:
        """Each robot's chance of changing role in this step."""
        exponents = -situation.dt * self._equations.switching_rates(densities, fields)
        chance = stencil.sample_layer([*exponents, np.zeros(self._grid.shape)], situation.role)
        if kernels:
            kernels.to_chances(chance)
        else:
            np.negative(np.expm1(chance, out=chance), out=chance)
        if fields.straggling is not None and situation.scenario.control.switching == "net":
            prefer_stragglers(chance, situation.role, stencil.sample([fields.straggling])[0])
        if self.batteries and situation.scenario.battery.aware:
            self.batteries.prefer_fullest(chance, situation.role, situation.robots)
        return chance

    def _goal(self, time: float) -> Frame:
        frame = self.target.frame(self._grid, time)
        return frame.blurred(self._grid, self._bandwidth) if self._blurs_target else frame


def _scatter(vectors: Floats, robots: Integers, count: int) -> Floats:
    # One contiguous row per axis: NumPy is slow over rows of two or three numbers.
    spread = np.zeros((len(vectors), count))
    for component, values in zip(spread, vectors, strict=True):
        component[robots] = values
    return spread
