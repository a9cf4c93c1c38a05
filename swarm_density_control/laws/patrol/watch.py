"""When each place was last watched, and how much it matters."""

import math

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.laws.patrol.sight import Sight
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# Seconds after which a moving target is looked at again.
_TARGET_PERIOD = 1.0
_SIGHTS: dict[object, Sight] = {}
_MOST_SIGHTS = 4


def sight_of(scenario: Scenario) -> Sight:
    """The law and the scores each ask for theirs, again after every change of the target."""
    arena, robots = scenario.arena, tuple(part.scenario.robot for part in scenario.parts)
    key = FloorPlan.of(scenario), arena.size, arena.center, arena.boundary, robots, scenario.safety
    sight = _SIGHTS.pop(key, None) or Sight(scenario)
    _SIGHTS[key] = sight
    for old in list(_SIGHTS)[:-_MOST_SIGHTS]:
        _SIGHTS.pop(old, None)
    return sight


class Watch:
    """The memory of one patrol. The law steers by one, and the scores keep their own.

    Arrays have an entry for each place of `sight`.
    seen_at: when it was last watched. A place that never was counts from the start.
    is_visible: whether a robot can drive into sight of it.
    wanted: its share of the target. weight: the same, among the visible places alone.
    """

    def __init__(self, scenario: Scenario, target: Target) -> None:
        self.sight, self._target = sight_of(scenario), target
        ranges = Fleet(scenario).each(lambda kind: kind.robot.sensor_range)
        self.reach: Floats = np.minimum(ranges, self.sight.farthest) * np.ones(scenario.robot_count)
        self._weighed_at, self.wanted = 0.0, self._wanted(0.0)
        self.begin()

    def begin(self, earlier: "Watch | None" = None) -> None:
        """Start afresh, or go on from the watch of another target or map."""
        count = len(self.sight.points)
        self.seen_at: Floats = np.full(count, np.nan)
        if earlier:
            self.seen_at = earlier.seen_at[earlier.sight.place_of(self.sight.points)]
        self.is_visible, self.weight = np.zeros(count, bool), np.zeros(count)
        self._rooms: set[int] = set()

    def see(self, rows: Integers, position: Floats, time: float) -> None:
        """These robots are at these finite positions, in the arena's coordinates."""
        if np.isnan(self.seen_at[0]):
            self.seen_at[:] = time
        self.seen_at[self.sight.seen(position, self.reach[rows])[1]] = time
        rooms = self._rooms.union(self.sight.rooms_of(position).tolist())
        has_moved = self._target.moves and abs(time - self._weighed_at) >= _TARGET_PERIOD
        if has_moved:
            self._weighed_at, self.wanted = time, self._wanted(time)
        if rooms != self._rooms:
            self.is_visible = self.sight.visible_from(np.array(list(rooms)))
        elif not has_moved:
            return
        self._rooms, weight = rooms, self.wanted * self.is_visible
        self.weight = weight / max(weight.sum(), 1e-300)

    def fair_periods(self, rows: Integers, speed: Floats) -> Floats:
        """The seconds between two visits to each place that make the mean age least.

        They hold for these robots if they never overlap. A place that does not matter gets inf.
        """
        grid, root = self.sight.grid, np.sqrt(self.weight)
        reach = self.reach[rows]
        across = (np.ones(len(reach)), 2 * reach, math.pi * reach**2)[len(grid.shape) - 1]
        scale = root.sum() * grid.cell_volume / (across * speed).sum()
        return np.divide(scale, root, out=np.full(len(root), np.inf), where=root > 0)

    def _wanted(self, time: float) -> Floats:
        density = self._target.density(self.sight.grid, time).ravel() * self.sight.is_open
        return density / max(density.sum(), 1e-300)
