"""The one rule for whether robots stand in a shape."""

from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.track import to_world, without_landed, world_of
from swarm_density_control.fleet.errands import Errand, on_shape
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.laws.transport.stage import Stage
from swarm_density_control.platforms.base import AIR
from swarm_density_control.platforms.table import platforms_of
from swarm_density_control.results.placement import MOST_ROBOTS, PlacementScorer
from swarm_density_control.scenario.herding import without_herders
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.scores import Scorer
from swarm_density_control.targets.target import Target

# The `placement_error` within which a shape is formed, and the metres at which a robot is off it.
FORMED, OFF_SHAPE = 1.25, 0.1
# The metres within which a robot is home. A drone lands blind, so it may be further off.
AT_HOME, _LANDED_AT_HOME = 0.04, 0.1
# Metres from a robot's home within which the dock that it is on is that home.
_HOME_DOCK = 0.2
_POINTS_TO_DRAW, _MOST_DRAWS = 50_000, 40


class Standing(NamedTuple):
    """How a swarm stands at one moment.

    error: `placement_error`, or beyond 100 robots `shape_error`. NaN if no robot counts.
    bound: the largest error of a formed shape.
    off_shape: the metres from the shape, by the row of each robot that is off it.
    has_enough: whether at least half of the robots that are due on the shape count for it.
    placement_error: the error, if that is what it is.
    """

    error: float
    bound: float
    off_shape: dict[int, float]
    has_enough: bool = True
    placement_error: float = np.nan

    @property
    def is_formed(self) -> bool:
        return self.has_enough and self.error <= self.bound and not self.off_shape


class ShapeJudge:
    """Keep one for as long as the target stays, since it remembers the best placements."""

    def __init__(self, scenario: Scenario, target: Target | None = None) -> None:
        self._scenario, self.target = scenario, target or Target.of(scenario)
        self._placement = PlacementScorer(scenario, self.target)
        self._scorer: Scorer | None = None
        self._bounds: dict[tuple[int, int], float] = {}

    def standing(
        self,
        position: Floats,
        time: float = 0.0,
        errands: Integers | None = None,
        homes: Floats | None = None,
    ) -> Standing:
        """At the controller's `time`. Robots at NaN, landed, on an errand or herding do not count.

        `home` and `charge` need the `homes`, and count every robot that has a position.
        """
        if errand := self.target.errand_at(time):
            assert homes is not None
            return self._at_home(position, homes, errands, errand == "charge")
        position = without_herders(self._scenario, position)
        due = finite_rows(position)
        if errands is not None:
            due &= errands <= Errand.WAITING.value
        position = without_landed(self._scenario, on_shape(position, errands))
        count = int(finite_rows(position).sum())
        has_enough = 2 * count >= due.sum() - self._scenario.swarm.spares
        if count > MOST_ROBOTS:
            self._scorer = self._scorer or Scorer(self._scenario, self.target)
            error, off_shape = self._scorer.score(position, time)[1], {}
        else:
            error = self._placement.error(position, time)
            distance = self._placement.distance_from_shape(position, time)
            off = np.flatnonzero(distance > OFF_SHAPE).tolist()
            off_shape = {robot: float(distance[robot]) for robot in off}
        placement_error = np.nan if count > MOST_ROBOTS else error
        return Standing(
            error, self._bound(count, time), off_shape, bool(has_enough), placement_error
        )

    def _at_home(
        self, position: Floats, homes: Floats, errands: Integers | None, is_to_charge: bool
    ) -> Standing:
        """The error is the distance of the farthest robot, in metres."""
        scenario, is_here = self._scenario, finite_rows(position)
        distance = lengths(world_of(scenario).shortest(position - homes))
        flies = any(platform.level == AIR for platform in platforms_of(scenario))
        bound, has_enough = _LANDED_AT_HOME if flies else AT_HOME, bool(is_here.any())
        is_off = is_here & ~(distance <= bound)
        if errands is not None:
            is_docked = is_here & (errands == Errand.CHARGING.value)
            distance[is_docked & (is_to_charge | (distance < _HOME_DOCK))] = 0
            is_off = is_here & (~(distance <= bound) | ((errands > 0) & ~is_docked))
            if is_to_charge and scenario.docks.listed:
                has_enough = bool(is_docked.any())
        off = np.flatnonzero(is_off)
        farthest = float(np.fmax.reduce(distance))
        return Standing(
            farthest,
            bound,
            dict(zip(off.tolist(), distance[off].tolist(), strict=True)),
            has_enough,
        )

    def _bound(self, count: int, time: float) -> float:
        if count <= MOST_ROBOTS:
            return FORMED
        key = Stage.at(self.target, time).number, count
        if key not in self._bounds:
            self._bounds[key] = independent_draws(self._scenario, count, time, self.target)
        return self._bounds[key]


def independent_draws(
    scenario: Scenario, count: int, time: float = 0.0, target: Target | None = None
) -> float:
    """The yardstick: the mean `shape_error` of `count` robots, each drawn from the target."""
    scorer, random = Scorer(scenario, target), np.random.default_rng(0)
    scorer.seek(time)
    grid, chances = scorer.grid, scorer.target.ravel() / scorer.target.sum()
    draws = int(np.clip(_POINTS_TO_DRAW // max(count, chances.size // 10), 2, _MOST_DRAWS))
    cells = np.unravel_index(random.choice(chances.size, (draws, count), p=chances), grid.shape)
    corners = np.stack(cells, axis=-1)
    swarms = grid.arena.lower + (corners + random.random(corners.shape)) * grid.spacing
    return float(np.mean([scorer.score(to_world(scenario, swarm), time)[1] for swarm in swarms]))
