"""Records a simulation as if its steps had gone over the scenario's topics."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.state import Commands, ControlStatus, PoseSamples
from swarm_density_control.messages import layout
from swarm_density_control.messages.batteries import BATTERY_STATE, encode_battery
from swarm_density_control.messages.cdr import NANOSECONDS
from swarm_density_control.messages.commands import encode_role
from swarm_density_control.recording.writer import LATCHED, RELIABLE, BagWriter, Qos
from swarm_density_control.scenario.schema import Scenario

_BATTERY_PERIOD = 1.0  # s


def recorded_batteries(scenario: Scenario, names: Sequence[str]) -> layout.Topics:
    """The scenario's battery topics, or else those that a TurtleBot has."""
    template = scenario.topics.battery or "{name}/battery_state"
    return layout.Topics([template.replace("{name}", name) for name in names], BATTERY_STATE)


class SessionRecorder:
    """Pass `on_step` to `simulate`, and close the recorder afterwards."""

    def __init__(self, path: Path, scenario: Scenario) -> None:
        self._scenario = scenario
        self.writer = BagWriter(path, scenario)
        self._poses = self._add(layout.pose_topics(scenario))
        self._commands = self._add(layout.command_topics(scenario))
        self._roles = self._add(layout.role_topics(scenario), LATCHED)
        self._batteries_due = 0.0
        self._last_role: Integers = np.full(scenario.robot_count, -1)

    def on_step(
        self,
        time: float,
        sensed: PoseSamples,
        orders: Commands,
        status: ControlStatus | None = None,
        charge: Floats | None = None,
    ) -> None:
        """Record what the controller received at `time`, and its answer."""
        scenario, stamp = self._scenario, round(time * NANOSECONDS)
        is_batched = scenario.topics.layout == "batched"
        frame = scenario.topics.frame or layout.DEFAULT_FRAME
        self._write(self._poses, stamp, layout.encode_poses(scenario, stamp, sensed, charge))
        if charge is not None and time >= self._batteries_due and not is_batched:
            batteries = self._add(recorded_batteries(scenario, scenario.robot_names))
            self._write(batteries, stamp, enumerate(encode_battery(stamp, each) for each in charge))
            self._batteries_due = time + _BATTERY_PERIOD
        if status:
            self.writer.write_status(stamp, status, charge)
        self._write(self._commands, stamp, layout.encode_commands(scenario, stamp, orders, frame))
        if self._roles:
            changed = np.flatnonzero(orders.role != self._last_role).tolist()
            self._write(self._roles, stamp, [(at, encode_role(orders.role[at])) for at in changed])
            self._last_role = orders.role.copy()

    def close(self) -> None:
        self.writer.close()

    def __enter__(self) -> "SessionRecorder":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _add(self, topics: layout.Topics, qos: Qos = RELIABLE) -> list[int]:
        return [self.writer.add_topic(name, topics.type_name, qos) for name in topics.names]

    def _write(self, topics: list[int], stamp: int, messages: layout.Outgoing) -> None:
        self.writer.write_many(stamp, ((topics[at], payload) for at, payload in messages))
