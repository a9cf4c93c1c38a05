"""`swarm_guard` for drones: runs beside the server, and lands them if the controller falls silent.

It reads no poses. It carries on from the controller's last set-points, which the drones follow.
"""

from typing import Any

import numpy as np

from swarm_density_control.control.stand_ins import GuardStep
from swarm_density_control.fleet.airspace import FlightCommands
from swarm_density_control.links.realms import SIMULATED
from swarm_density_control.messages.clouds import POINT_CLOUD
from swarm_density_control.messages.layout import DEFAULT_FRAME
from swarm_density_control.ros.io.command_topics import CommandWriter
from swarm_density_control.ros.io.drone_radio import (
    HANDOVER,
    DroneWriter,
    decode_handover,
)
from swarm_density_control.ros.io.transport import RELIABLE, Inbox
from swarm_density_control.ros.nodes.arguments import NodeArguments
from swarm_density_control.ros.nodes.runtime import ScenarioNode

_LATE = 0.1  # s


class DroneGuardNode(ScenarioNode):
    def __init__(self, arguments: NodeArguments) -> None:
        super().__init__("swarm_guard", arguments)
        scenario = self.scenario
        self._control = GuardStep(scenario)
        self._news = Inbox(self, [HANDOVER], POINT_CLOUD, RELIABLE)
        writer = CommandWriter(self, scenario, np.zeros(scenario.robot_count, bool))
        self._drones = DroneWriter(self, scenario, writer, self._control.flight.land_at_once)
        self._clock_in_use = self.get_clock() if self.uses_sim_time else self.steady_clock
        self._sender, self._heard_at = "", 0.0
        self._roster: dict[str, Any] = {}
        self.create_timer(scenario.period, self._step, clock=self._clock_in_use)
        self.get_logger().info(f"Guarding {len(self._drones.radio.drones)} drones.")

    def wind_down(self) -> bool:
        return self._control.needs_steering

    def finish(self) -> None:
        self._drones.close()

    def _admit(self, roster: dict[str, Any]) -> None:
        """Follow the drones that have joined the controller, or left it."""
        if roster and roster != self._roster:
            self._roster = roster
            self._control.change(roster)
            self._drones.speak_to_joined(self._control.scenario)

    def _step(self) -> None:
        control, period = self._control, self.scenario.period
        now = self._clock_in_use.now().nanoseconds * 1e-9
        if self.may_simulate and not control.needs_steering:
            real = self.resolve_topic_name(HANDOVER)
            has_real, has_simulated = map(self.count_publishers, (real, SIMULATED.name_for(real)))
            self.will_simulate = bool(has_simulated and not has_real)
        for sender, roster, setpoints in map(decode_handover, self._news.take().payloads):
            # A controller that has been restarted knows nothing of the drones in the air.
            is_ours = sender == self._sender or not control.needs_steering
            if is_ours and len(setpoints.phase) == self.scenario.robot_count:
                self._admit(roster)
                control.stand_by(setpoints)
                self._drones.stand_by(setpoints)
                self._sender, self._heard_at = sender, now
        if now - self._heard_at < period + _LATE or not control.needs_steering:
            return
        orders = control.take_over(now)
        if orders.warning:
            self.get_logger().warning(orders.warning)
        commands = orders.commands
        assert isinstance(commands, FlightCommands)
        self._drones.send(commands, self.scenario.topics.frame or DEFAULT_FRAME)
        if not control.needs_steering:
            self.get_logger().info("All drones have landed.")
