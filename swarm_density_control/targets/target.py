"""A target that is loaded and checked once, and can then be laid on any grid at any time."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.grid_choice import scoring_grid
from swarm_density_control.scenario.raster import Densities
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.space import TargetSettings
from swarm_density_control.scenario.teams import TeamPart, teams_of
from swarm_density_control.targets.figures import Figure, moved, weighted
from swarm_density_control.targets.files import as_densities
from swarm_density_control.targets.frame import Frame
from swarm_density_control.targets.lettering import Writers
from swarm_density_control.targets.sequence import Sequence, SequenceStep, step_at

# With less of its mass than this where robots can be, a shape is gone.
_LEAST_MASS = 1e-6


class Target:
    """Its files are read here, and never again. Bad settings raise InputError.

    figure: the target as it would be without obstacles.
    steps: those of a sequence.
    moves: whether it depends on the controller's time.
    follows_readings: whether the controller shapes it, through `emphasise`.
    notes: what a user should know about how its files were understood.
    """

    follows_readings = False

    def __init__(
        self, settings: TargetSettings, arena: Arena, writers: Writers | None = None
    ) -> None:
        self.settings, self.dimension = settings, arena.dimension
        self.notes: list[str] = []
        self.steps: list[SequenceStep] = []
        if settings.kind == "sequence" and not settings.received:
            sequence = Sequence(settings, arena, self.notes, writers)
            self.figure, self.steps = Figure(settings, arena, moved(sequence.frame)), sequence.steps
        else:
            self.figure = Figure.load(settings, arena, self.notes, writers)
        self.follows_readings = settings.kind == "readings" and not settings.received
        self.moves = bool(self.figure.motion or self.steps or self.follows_readings)
        self._plain = self.figure.shape

    @classmethod
    def of(cls, scenario: Scenario, is_for_show: bool = False) -> "Target":
        """A scenario's target, which is sure to have mass where robots can be.

        One that `is_for_show` has smoother letters than robots need.
        """
        if scenario.teams:
            teams = teams_of(scenario)
            return whole_target(scenario, teams, targets_of(teams, {}, is_for_show))
        writers = _writers_in(scenario)._replace(is_for_show=is_for_show)
        target = cls(scenario.target, Arena.of(scenario), writers)
        target.density(scoring_grid(scenario))
        return target

    def errand_at(self, time: float) -> str:
        """`home` or `charge` if that is due in place of a shape, and otherwise nothing."""
        number, _ = step_at(self.steps, self.settings.loop, time)
        return (self.steps[number].figure if self.steps else self.figure).errand

    def extent(self, grid: Grid) -> Flags:
        """The cells that `emphasise` can give weight to."""
        return self._plain(grid, None, 0.0).density > 1e-9

    def emphasise(self, weights: Floats) -> None:
        """From now on, multiply the shape by this array over the arena."""
        self.figure.shape = weighted(self._plain, weights)

    def density(self, grid: Grid, time: float = 0.0) -> Floats:
        """The target at the cell centres. It is non-negative and integrates to 1."""
        return self.frame(grid, time).density

    def frame(self, grid: Grid, time: float) -> Frame:
        """What obstacles cover is cut out, and the rest is scaled up."""
        frame = self.figure.frame(grid, time)
        if grid.free is None:
            return frame
        kept = grid.integrate(frame.density * grid.free)
        if kept >= _LEAST_MASS:
            return frame.scaled(grid.free / kept)
        if not self.moves:
            raise InputError(
                "The whole target lies in obstacles, or too near them for a robot. "
                "Move the target, or check the map."
            )
        return Frame(grid.free / grid.integrate(1.0 * grid.free))


class _AllTeams(Target):
    """The teams' targets together, each weighted by its number of robots."""

    def __init__(self, scenario: Scenario, shares: list[tuple[int, Target]]) -> None:
        self._shares = [(count, target) for count, target in shares if count] or [
            (1, target) for _, target in shares
        ]
        self.settings, self.steps = TargetSettings(kind="grid"), []
        self.dimension = scenario.dimension
        self.notes = list(dict.fromkeys(note for _, target in shares for note in target.notes))
        self.figure = Figure(self.settings, Arena.of(scenario), moved(self._sum))
        self.moves = any(target.moves for _, target in self._shares)

    def errand_at(self, time: float) -> str:
        """Only when no team has a shape."""
        return min(target.errand_at(time) for _, target in self._shares)

    def _sum(self, grid: Grid, time: float) -> Frame:
        densities = [count * _laid_on(grid, target, time) for count, target in self._shares]
        return Frame(np.sum(densities, axis=0))


def _laid_on(grid: Grid, target: Target, time: float) -> Floats:
    """The target of ground robots lies in the lowest cells of a grid in 3D."""
    if target.dimension == len(grid.shape):
        return target.density(grid, time)
    arena = grid.arena
    floor = Grid(Arena(arena.size[:2], arena.center[:2], arena.periodic), grid.shape[:2])
    density = np.zeros(grid.shape)
    density[..., 0] = target.density(floor, time) / grid.spacing[2]
    return density


def targets_of(
    teams: list[TeamPart], known: Mapping[int, Target], is_for_show: bool = False
) -> dict[int, Target]:
    """Each team's target, by its number. Those that are `known` are not read again."""
    targets = {}
    for team in teams:
        with team.named_in_errors():
            targets[team.number] = known.get(team.number) or Target.of(team.scenario, is_for_show)
    return targets


def whole_target(
    scenario: Scenario, teams: list[TeamPart], targets: Mapping[int, Target]
) -> Target:
    """The shape of the whole swarm, as pictures show it and as docks must keep clear of it."""
    if len(teams) == 1:
        return targets[teams[0].number]
    shares = [(team.scenario.present_count, targets[team.number]) for team in teams]
    return _AllTeams(scenario, shares)


def with_array(scenario: Scenario, array: ArrayLike) -> Scenario:
    """A copy whose shape is a grid of densities, until `target.kind` or `target.file` changes."""
    source = "The array of set_target"
    try:
        values = np.asarray(array).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{source} is not a grid of real numbers. Give a NumPy array.") from None
    densities = Densities(as_densities(values, scenario.dimension, source))
    target = replace(scenario.target, kind="grid", file="", received=None, array=densities)
    return replace(scenario, target=target)


def _writers_in(scenario: Scenario) -> Writers:
    robot = scenario.bulkiest
    spacing = 2 * robot.radius + scenario.safety.margin if scenario.spacing_radius else 0
    if scenario.dimension == 3 and 0 < robot.radius < (height := robot.vertical_radius or 0):
        spacing *= (height / robot.radius) ** 0.5  # The mean of across and up.
    return Writers(scenario.present_count, spacing, scenario.control.law != "density")


def check_change(old: Scenario, new: Scenario) -> None:
    """Raise InputError if the new map or target cannot be used. Its file may be missing here."""
    FloorPlan.of(new)
    if new.targets != old.targets:
        Target.of(new)
