"""`swarm_guard` for drones: runs beside the server, and lands them if the controller falls silent.

It reads no poses. It carries on from the controller's last set-points, which the drones follow.
"""

import numpy as np

from swarm_density_control.control.controller import Controller
from swarm_density_control.fleet.airspace import FlightCommands
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.links.worlds import SIMULATED
from swarm_density_control.messages.clouds import POINT_CLOUD
from swarm_density_control.messages.layout import DEFAULT_FRAME
from swarm_density_control.ros.io.command_topics import CommandWriter
from swarm_density_control.ros.io.drone_radio import (
    HANDOVER,
    LONGEST_STALL,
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
        self._controller = Controller(scenario)
        assert self._controller.flight
        self._flight = self._controller.flight
        self._news = Inbox(self, [HANDOVER], POINT_CLOUD, RELIABLE)
        writer = CommandWriter(self, scenario, np.zeros(scenario.robot_count, bool))
        self._drones = DroneWriter(self, scenario, writer, self._flight.land_at_once)
        self._clock_in_use = self.get_clock() if self.uses_sim_time else self.steady_clock
        self._sender, self._heard_at, self._has_taken_over = "", 0.0, False
        self.create_timer(scenario.period, self._step, clock=self._clock_in_use)
        self.get_logger().info(f"Guarding {scenario.robot_count} drones.")

    def wind_down(self) -> bool:
        return self._flight.is_airborne

    def finish(self) -> None:
        self._drones.close()

    def _step(self) -> None:
        flight, period = self._flight, self.scenario.period
        now = self._clock_in_use.now().nanoseconds * 1e-9
        if self.may_simulate and not flight.is_airborne:
            real = self.resolve_topic_name(HANDOVER)
            has_real, has_simulated = map(self.count_publishers, (real, SIMULATED.name_for(real)))
            self.will_simulate = bool(has_simulated and not has_real)
        for sender, setpoints in map(decode_handover, self._news.take().payloads):
            # A controller that has been restarted knows nothing of the drones in the air.
            is_ours = sender == self._sender or not flight.is_airborne
            if is_ours and len(setpoints.phase) == len(flight.phase):
                flight.take_over(setpoints)
                self._drones.stand_by(setpoints)
                self._sender, self._heard_at, self._has_taken_over = sender, now, False
        if now - self._heard_at < period + _LATE or not flight.is_airborne:
            return
        if not self._has_taken_over:
            self._has_taken_over = True
            self._controller.pilot.reset()
            flight.land(after=LONGEST_STALL)
            self.get_logger().warning("The controller is silent: the drones hover, and then land.")
        commands = self._controller.step(SwarmState(flight.setpoints.position), period)
        assert isinstance(commands, FlightCommands)
        self._drones.send(commands, self.scenario.topics.frame or DEFAULT_FRAME)
        if not flight.is_airborne:
            self.get_logger().info("All drones have landed.")
