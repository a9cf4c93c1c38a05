"""When each place was last watched, and how much it matters."""

import math

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.laws.patrol.sight import Sight
from swarm_density_control.laws.roles import leader_budget
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# Seconds after which a moving target is looked at again.
_TARGET_PERIOD = 1.0
# Of the target's peak. A place with less, as in the tail of a Gaussian, has no longest age.
_MATTERS = 0.01
# Of the whole target. Less than this, such as the inside of a corner, is not worth a sentence.
NEGLIGIBLE = 0.005
_MOST_SIGHTS = 4
_sights: dict[object, Sight] = {}


def is_patrol(scenario: Scenario) -> bool:
    return scenario.control.law == "patrol"


def sight_of(scenario: Scenario) -> Sight:
    """The law and the scores each ask for theirs, again after every change of the target."""
    arena, robots = scenario.arena, tuple(part.scenario.robot for part in scenario.parts)
    key = FloorPlan.of(scenario), arena.size, arena.center, arena.boundary, robots, scenario.safety
    known = _sights.pop(key, None)
    sight = _sights[key] = known or Sight(scenario)
    for oldest in list(_sights)[:-_MOST_SIGHTS]:
        _sights.pop(oldest, None)
    return sight


class Watch:
    """The memory of one patrol. The law steers by one, and the scores keep their own.

    reach, speed: each robot's. The other arrays have an entry for each place of `sight`.
    seen_at: when it was last watched. Unless it `was_seen`, that is the start.
    is_visible: whether a robot can drive into sight of it.
    wanted: its share of the target. weight: the same, among the visible places alone.
    matters: whether its weight is more than next to none.
    """

    def __init__(self, scenario: Scenario, target: Target) -> None:
        self.sight, self._target, fleet = sight_of(scenario), target, Fleet(scenario)
        ranges = fleet.each(lambda kind: kind.robot.sensor_range)
        self.reach: Floats = np.minimum(ranges, self.sight.farthest) * np.ones(scenario.robot_count)
        # Any faster, and a robot would be beyond what it has seen before its wheels answer.
        self.speed: Floats = np.minimum(fleet.max_speed, self.reach / scenario.reaction_time)
        self._weighed_at, self.wanted = 0.0, self._wanted(0.0)
        self.begin()

    def begin(self, earlier: "Watch | None" = None) -> None:
        """Start afresh, or go on from the watch of another target or map."""
        count = len(self.sight.points)
        self.seen_at, self.was_seen = np.full(count, np.nan), np.zeros(count, bool)
        if earlier:
            places = earlier.sight.place_of(self.sight.points)
            self.seen_at, self.was_seen = earlier.seen_at[places], earlier.was_seen[places]
        self._weigh(earlier._rooms if earlier and earlier.sight is self.sight else set())

    def see(self, rows: Integers, position: Floats, time: float, target_time: float) -> None:
        """These robots are at these finite positions, in the arena's coordinates."""
        if np.isnan(self.seen_at[0]):
            self.seen_at[:] = time
        places = self.sight.seen(position, self.reach[rows])
        self.seen_at[places], self.was_seen[places] = time, True
        self.enter(self.sight.rooms_of(position).tolist())
        if self._target.moves and abs(target_time - self._weighed_at) >= _TARGET_PERIOD:
            self._weighed_at, self.wanted = target_time, self._wanted(target_time)
            self._weigh(self._rooms)

    def enter(self, rooms: list[int]) -> None:
        """Robots are in these closed parts of the floor, so their places count from now on."""
        if not self._rooms.issuperset(rooms):
            self._weigh(self._rooms.union(rooms))

    def mean_and_longest(self, time: float) -> tuple[float, float]:
        """The ages, or NaN if no place that matters can be seen."""
        if not self.matters.any():
            return np.nan, np.nan
        age = time - self.seen_at
        return float(self.weight @ age), float(age[self.matters].max())

    def pace(self, scenario: Scenario, rows: Integers) -> Floats:
        """These robots' speeds, as far as the operator has slowed them."""
        return self.speed[rows] * scenario.control.speed_scale

    def periods(self, scenario: Scenario, rows: Integers) -> Floats:
        """The seconds between two visits to each place that make the mean age least.

        They hold for these robots, within the leader budget, if their tracks never overlap.
        """
        grid, root, reach = self.sight.grid, np.sqrt(self.weight), self.reach[rows]
        width = (1, 2 * reach, math.pi * reach**2)[len(grid.shape) - 1]
        plastic = max(round(scenario.swarm.plastic_fraction * len(rows)), 1)
        leaders = leader_budget(plastic, scenario.control.leader_ratio)
        scale = (
            root.sum() * grid.cell_volume / (leaders * np.mean(width * self.pace(scenario, rows)))
        )
        return np.divide(scale, root, out=np.full(len(root), np.inf), where=root > 0)

    def ideal_age(self, scenario: Scenario, rows: Integers) -> float:
        """The mean age at those periods. NaN without robots, or without a place to watch."""
        if not (len(rows) and (has_weight := self.weight > 0).any()):
            return np.nan
        return float(self.weight[has_weight] @ self.periods(scenario, rows)[has_weight] / 2)

    def _weigh(self, rooms: set[int]) -> None:
        self._rooms: set[int] = rooms
        self.is_visible = self.sight.visible_from(np.array(list(rooms)))
        self.weight = shares_of(self.wanted * self.is_visible)
        self.matters = self.weight > _MATTERS * self.weight.max()

    def _wanted(self, time: float) -> Floats:
        return shares_of(self._target.density(self.sight.grid, time).ravel() * self.sight.is_open)


def shares_of(amounts: Floats) -> Floats:
    """They sum to 1, unless all are 0."""
    return amounts / max(float(amounts.sum()), 1e-300)
