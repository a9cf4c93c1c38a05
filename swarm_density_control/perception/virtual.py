"""Real robots are perceived as if they were alone. The virtual ones are known exactly."""

from dataclasses import replace
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.roster import paused_rows
from swarm_density_control.fleet.state import Commands, PoseSamples, SwarmState
from swarm_density_control.perception.perception import Perception
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import real_part

# A virtual robot has no battery and no sensor, and its place is in no doubt.
_OF_A_VIRTUAL_ROBOT = {
    "unconfirmed": False, "doubt": 0.0, "drift": 0.0, "docked": np.nan, "reading": np.nan,
    "reading_position": np.nan,
}  # fmt: skip


class PerceptionWithVirtualRobots(Perception):
    """It takes and gives rows of the whole swarm. Its `tracker` has only the real robots."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(real_part(scenario))
        self._first, count = scenario.real_count, scenario.virtual_count
        self._position = np.full((count, scenario.pose_dimension), np.nan, order="F")
        self._heading, self._seen = np.full(count, np.nan), np.full(count, -np.inf)
        self._note_who_takes_part(scenario)

    def follow(self, scenario: Scenario) -> None:
        if scenario is not self._whole:
            super().follow(real_part(scenario))
            self._note_who_takes_part(scenario)

    def observe_poses(self, samples: PoseSamples, time: float | Floats) -> None:
        is_real, times = samples.robot < self._first, np.broadcast_to(time, len(samples.robot))
        if len(real := np.flatnonzero(is_real)):
            super().observe_poses(samples.part(real), times[real] if np.ndim(time) else time)
        rows = samples.robot[~is_real] - self._first
        self._position[rows] = samples.position[~is_real]
        self._heading[rows], self._seen[rows] = samples.heading[~is_real], times[~is_real]

    def commanded(self, commands: Commands, time: float) -> None:
        super().commanded(commands.part(slice(self._first)), time)

    def charge(self, now: float) -> Floats | None:
        charge: Floats | None = self._extended(super().charge(now), np.nan)
        return charge

    def holds(self, now: float) -> Integers:
        return np.concatenate([super().holds(now), self._own_holds])

    def state(self, now: float) -> SwarmState:
        real, holds = super().state(now), self._own_holds
        assert real.drivable is not None
        position = np.where((holds == Hold.ABSENT.value)[:, None], np.nan, self._position)
        return replace(
            real,
            position=np.asfortranarray(self._extended(real.position, position)),
            heading=self._extended(real.heading, self._heading),
            # They also stand still while every real robot is held.
            drivable=self._extended(real.drivable, (holds == 0) & real.drivable.any()),
            age=self._extended(real.age, now - self._seen),
            **self._with_blanks(real),
        )

    def with_readings(self, state: SwarmState, now: float) -> SwarmState:
        real = super().with_readings(state.part(slice(self._first)), now)
        return state if real.reading is None else replace(state, **self._with_blanks(real))

    def _note_who_takes_part(self, scenario: Scenario) -> None:
        holds = np.zeros(scenario.robot_count, np.uint8)
        holds[paused_rows(scenario)], holds[scenario.missing_rows] = Hold.PAUSED, Hold.ABSENT
        self._whole, self._own_holds = scenario, holds[self._first :]

    def _with_blanks(self, real: SwarmState) -> dict[str, Any]:
        blanks = _OF_A_VIRTUAL_ROBOT.items()
        return {name: self._extended(getattr(real, name), blank) for name, blank in blanks}

    def _extended(self, real: Any, virtual: Any) -> Any:
        """The real robots' rows, if there are any, and then those of the virtual ones."""
        if real is None:
            return None
        shape = len(self._seen), *real.shape[1:]
        return np.concatenate([real[: self._first], np.broadcast_to(virtual, shape)])
