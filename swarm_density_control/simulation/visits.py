"""Robots that are put on the floor, or taken off it, during a simulation."""

from collections import deque

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import Fleet, largest, pick, starting_places
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.scenario.closing import expected, late_names
from swarm_density_control.scenario.keys import assuming, values_of, with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.placement import start_poses

# Seconds after a departure at which the operator of `simulate` says that the robot is gone.
_NOTICE = 2.0
# Nobody puts a robot down where another could be within this many seconds.
_HEADWAY = 1.0
_PLACES_TO_TRY = 8


def staged(given: Scenario) -> Scenario:
    """The scenario as it is simulated: every robot listed, and those that come later absent."""
    scenario = expected(given)
    changes: dict[str, object] = {
        part.key("topics.start_poses"): [0] * 3 * part.scenario.robot_count
        for part in scenario.parts
        if part.scenario.topics.pose_kind.has_own_origin and not part.scenario.topics.start_poses
    }
    if late := late_names(scenario):
        changes["swarm.absent"] = list(dict.fromkeys([*(scenario.swarm.absent or ()), *late]))
    if scenario is given and not changes:
        return given
    scenario = with_values(scenario, changes)
    before, after = values_of(given), values_of(scenario)
    made_up = {key: before.get(key) for key in before | after if before.get(key) != after.get(key)}
    return assuming(scenario, made_up | dict(given.assumed))


class Visits:
    """A robot that is off the floor has a position of NaN.

    absent: those that an attentive operator would by now have named in `swarm.absent`.
    """

    def __init__(self, scenario: Scenario, position: Floats, heading: Floats) -> None:
        self._scenario, self._fleet, self._start = scenario, Fleet(scenario), (position, heading)
        self._random = np.random.default_rng([scenario.seed, 5])
        self._pending = deque(scenario.simulator.visits)
        self._waiting: list[str] = []
        self._gone_at = dict.fromkeys(scenario.swarm.absent or (), -np.inf)
        self.absent = scenario.swarm.absent

    def update(self, time: float, position: Floats, heading: Floats) -> tuple[Floats, Floats]:
        """The poses, once the robots have come and gone that are due by `time`."""
        names = self._scenario.robot_names
        while self._pending and self._pending[0][0] <= time + 1e-9:
            _, name, is_arrival = self._pending.popleft()
            self._waiting = [other for other in self._waiting if other != name]
            if not is_arrival:
                self._gone_at.setdefault(name, time + _NOTICE)
            elif name in self._gone_at:
                self._waiting.append(name)
        if not self._gone_at:
            return position, heading
        position, heading = position.copy(order="F"), heading.copy()
        position[[names.index(name) for name in self._gone_at]] = np.nan
        for name in list(self._waiting):
            row = names.index(name)
            if (place := self._clear_place(row, position)) is not None:
                position[row], heading[row] = place, self._start[1][row]
                self._waiting.remove(name)
                del self._gone_at[name]
        self.absent = tuple(name for name, at in self._gone_at.items() if at <= time) or None
        return position, heading

    def _clear_place(self, row: int, position: Floats) -> Floats | None:
        """Its start, if the scenario gives one, or else the roomiest of a few random places."""
        scenario, fleet, places = self._scenario, self._fleet, self._start[0][[row]]
        if not scenario.simulator.start_positions and np.isnan(starting_places(scenario)[row, 0]):
            draws = (start_poses(scenario, self._random)[0][row] for _ in range(_PLACES_TO_TRY))
            places = np.array(list(draws))
        if not largest(fleet.radius):
            return np.asarray(places[0])
        reach = fleet.radius + _HEADWAY * fleet.max_speed
        gaps = lengths(world_of(scenario).shortest(position - places[:, None])) - reach
        room = np.fmin.reduce(gaps, axis=1, initial=np.inf) - pick(fleet.radius, row)
        return places[room.argmax()] if room.max() > scenario.safety.margin else None
