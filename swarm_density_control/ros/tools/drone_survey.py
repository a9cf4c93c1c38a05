"""What Crazyswarm2's server says of each drone, for `doctor`."""

from collections.abc import Iterator

import numpy as np
from rclpy.node import Node

from swarm_density_control.arrays import Floats
from swarm_density_control.behaviours.flight import TAKE_OFF_EXTRA
from swarm_density_control.fleet.airspace import Airspace
from swarm_density_control.fleet.drone_status import Supervisor, fault_of
from swarm_density_control.links.crazyswarm2 import drone_names
from swarm_density_control.messages.crazyflie import STATUS, decode_statuses
from swarm_density_control.ros.io.drone_radio import ServiceRadio
from swarm_density_control.ros.io.transport import BEST_EFFORT, Inbox
from swarm_density_control.scenario.levels import bulkiest_drone, rows_in_air
from swarm_density_control.scenario.reserve import reserve_of
from swarm_density_control.scenario.schema import Scenario


class DroneSurvey:
    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._scenario, self._radio = scenario, ServiceRadio(node, scenario)
        self._statuses = Inbox(node, drone_names(scenario, "status"), STATUS, BEST_EFFORT)
        self._charge = np.full(scenario.robot_count, np.nan)
        self._infos: dict[int, int] = {}

    def listen(self) -> None:
        drones, payloads, _ = self._statuses.take()
        if drones:
            self._charge[drones], infos = decode_statuses(payloads)
            self._infos.update(zip(drones, infos.tolist(), strict=True))

    def problems(self, position: Floats) -> Iterator[tuple[int, str]]:
        air = Airspace(self._scenario)
        needed = reserve_of(self._scenario) + TAKE_OFF_EXTRA
        for drone in np.flatnonzero(rows_in_air(self._scenario)).tolist():
            charge, z = self._charge[drone], position[drone, 2]
            if missing := self._radio.missing(drone):
                advice = "Start Crazyswarm2's server, and check the names in its crazyflies.yaml."
                yield drone, f"server: there is no service {missing[0]}. {advice}"
            elif np.isnan(charge):
                advice = "Turn on `status` in crazyflies.yaml, or a low battery goes unnoticed."
                yield drone, f"battery: no status arrived. {advice}"
            if charge < needed:
                yield drone, f"battery: {charge:.0%}, but a take-off needs {needed:.0%}. Charge it."
            if obstacle := self._why_not_armable(drone):
                yield drone, f"status: {obstacle}."
            if abs(z - air.floor) > bulkiest_drone(self._scenario).radius:
                advice = "Put it down, or set arena.center so that the arena stands on the floor."
                yield (
                    drone,
                    f"position: z is {z:.2f} m, but the floor is at {air.floor:g} m. {advice}",
                )

    def _why_not_armable(self, drone: int) -> str:
        if (info := self._infos.get(drone)) is None:
            return ""
        if fault := fault_of(info):
            return fault
        if not info & (Supervisor.CAN_BE_ARMED | Supervisor.ARMED):
            return "cannot be armed. Restart it on a level floor, and read its console"
        if not (info & Supervisor.ARMED or self._radio.can_arm(drone)):
            return "must be armed, but the server has no service `arm`. Update Crazyswarm2"
        return ""
