"""Each robot passes on the newest news that it has of every robot."""

import math

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.fleet.radio.network import Network
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.scenario.schema import Scenario

# One robot's news on the air: 2 bytes for who it is, 4 for when, 2 for its role, team and whether
# it takes part, and 4 for each number.
_HEADER_BYTES, _NUMBER_BYTES = 8, 4
_NUMBERS = ("heading", "charge")
# A robot is forgotten once it has been silent for so many seconds, where it should be heard: within
# this share of the range. The chance that losses alone explain the silence must be this small.
_SILENCE, _WELL_IN_RANGE, _BAD_LUCK = 3.0, 0.8, 1e-6


class Gossip:
    """Arrays are indexed [who knows, of whom]. A robot's law may read only its own row.

    is_known: whether it has news of the other, and has not forgotten it.
    beliefs: that news, which the robot may carry forward in time until newer comes.
    sent: the bytes of the last step's messages.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._world, self._reach = world_of(scenario), scenario.radio.reach
        self._network = Network[tuple[Floats, np.ndarray]](scenario)
        pairs, loss = (scenario.robot_count,) * 2, scenario.radio.loss
        fields = [("position", float, (scenario.pose_dimension,)), ("role", np.uint8)]
        fields += [("team", np.uint8), ("is_free", bool), ("is_drivable", bool)]
        self._news = np.zeros(pairs, [*fields, *((name, float) for name in _NUMBERS)])
        self.beliefs, self.is_known = self._news.copy(), np.zeros(pairs, bool)
        self._stamp, self._missed = np.full(pairs, -np.inf), np.zeros(pairs, int)
        unlucky = math.log(_BAD_LUCK, loss) if 0 < loss < 1 else 0
        self._patience = max(_SILENCE * scenario.control.rate, unlucky) + self._network.lag
        self._time, self.sent = 0.0, 0

    def exchange(
        self, state: SwarmState, role: Integers, team: Integers | None, is_free: Flags, dt: float
    ) -> None:
        """One step's messages. Robots at NaN are off the air."""
        self._time += dt
        before, on_air = self._stamp.copy(), np.flatnonzero(finite_rows(state.position))
        own = self._own_news(state, role, team, is_free)
        self._news[on_air, on_air], self._stamp[on_air, on_air] = own[on_air], self._time
        self.is_known[on_air, on_air] = True

        numbers = state.position.shape[1] + sum(getattr(state, n) is not None for n in _NUMBERS)
        self.sent = int(self.is_known[on_air].sum()) * (_HEADER_BYTES + _NUMBER_BYTES * numbers)
        messages = np.where(self.is_known, self._stamp, -np.inf), self._news.copy()
        if arrived := self._network.broadcast(state.position, messages):
            self._take_newest(arrived[0], *arrived[1])
        is_new = self._stamp > before
        self.beliefs[is_new] = self._news[is_new]
        self.is_known |= is_new
        self._forget_the_silent(is_new)

    def state_for(self, robot: int, true: SwarmState) -> SwarmState:
        """The swarm as this robot pictures it. Of the `true` state it gets only the obstacles."""
        beliefs, is_known = self.beliefs[robot], self.is_known[robot]
        numbers = {
            name: np.where(is_known, beliefs[name], np.nan)
            for name in _NUMBERS
            if getattr(true, name) is not None
        }
        return SwarmState(
            np.where(is_known[:, None], beliefs["position"], np.nan),
            drivable=is_known & beliefs["is_drivable"],
            age=np.where(is_known, self._time - self._stamp[robot], np.inf),
            obstacles=true.obstacles,
            **numbers,
        )

    def _own_news(
        self, state: SwarmState, role: Integers, team: Integers | None, is_free: Flags
    ) -> np.ndarray:
        own = np.zeros(len(role), self._news.dtype)
        own["position"], own["role"], own["is_free"] = state.position, role, is_free
        own["team"] = 0 if team is None else team
        own["is_drivable"] = True if state.drivable is None else state.drivable
        for name in _NUMBERS:
            own[name] = np.nan if (values := getattr(state, name)) is None else values
        return own

    def _take_newest(self, hears: Flags, stamp: Floats, news: np.ndarray) -> None:
        for robot in np.flatnonzero(hears.any(axis=1)):
            senders = np.flatnonzero(hears[robot])
            offered = stamp[senders]
            newer = np.flatnonzero(offered.max(axis=0) > self._stamp[robot])
            source = senders[offered.argmax(axis=0)[newer]]
            self._stamp[robot, newer] = stamp[source, newer]
            self._news[robot, newer] = news[source, newer]

    def _forget_the_silent(self, is_new: Flags) -> None:
        """Silence from afar says nothing. Silence next to a robot that is heard says it is gone."""
        is_silent = self.is_known & ~is_new
        self._missed[is_new] = 0
        for robot in np.flatnonzero(is_silent.any(axis=1)):
            place, silent = self.beliefs["position"][robot], np.flatnonzero(is_silent[robot])
            gaps = lengths(self._world.shortest(place[silent, None] - place[is_new[robot]]))
            self._missed[robot, silent] += (gaps < _WELL_IN_RANGE * self._reach).any(axis=1)
        self.is_known &= self._missed <= self._patience
