"""Crazyswarm2's server, for simulated drones."""

from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node
from std_srvs.srv import Empty

from swarm_density_control.links.crazyswarm2 import drone_names
from swarm_density_control.messages import crazyflie
from swarm_density_control.ros.io.addresses import address
from swarm_density_control.ros.io.drone_requests import SERVICES, fields_of, service_class
from swarm_density_control.ros.io.transport import RELIABLE, Inbox, Outbox
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.drones import DronePlant


class DroneServer:
    def __init__(self, node: Node, scenario: Scenario, plant: DronePlant) -> None:
        self._plant, self._firmware = plant, plant.firmware
        topics = drone_names(scenario, "cmd_full_state")
        self._setpoints = Inbox(node, topics, crazyflie.FULL_STATE, RELIABLE)
        self._statuses = Outbox(node, drone_names(scenario, "status"), crazyflie.STATUS, RELIABLE)
        for service in (*SERVICES, "emergency"):
            kind = service_class(node, service) if service in SERVICES else Empty
            for drone, name in enumerate(drone_names(scenario, service)):
                if name:
                    serve = partial(self._serve, service, [drone])
                    node.create_service(kind, address(node, name), serve)
        everyone = [drone for drone, topic in enumerate(topics) if topic]
        node.create_service(
            Empty, address(node, "all/emergency"), partial(self._serve, "emergency", everyone)
        )

    @property
    def received(self) -> int:
        return self._setpoints.received

    def read(self) -> None:
        drones, payloads, _ = self._setpoints.take()
        if drones:
            position, velocity = crazyflie.decode_full_states(payloads)
            rows = np.isfinite(position + velocity).all(axis=1)
            self._firmware.stream(np.array(drones)[rows], position[rows], velocity[rows])

    def report(self, stamp_ns: int) -> None:
        drones, infos = self._plant.statuses()
        self._statuses.send(
            (drone, crazyflie.encode_status(stamp_ns, self._plant.charge[drone], info))
            for drone, info in zip(drones, infos.tolist(), strict=True)
        )

    def values(self) -> dict[str, float]:
        return {
            "command_messages": self.received,
            "airborne": int(self._firmware.is_flying.sum()),
            "armed": int(self._firmware.is_armed.sum()),
            "motor_cuts": self._firmware.cuts,
            "longest_lapse": self._firmware.longest_lapse,
        }

    def _serve(self, service: str, drones: list[int], request: Any, response: Any) -> Any:
        self.read()  # The real server keeps no set-point waiting until a later step.
        fields = fields_of(request)
        arguments = [fields[name] for name in ("arm", "height", "duration") if name in fields]
        for drone in drones:
            getattr(self._firmware, service)(drone, *arguments)
        return response
