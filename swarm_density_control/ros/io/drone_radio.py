"""Our end of Crazyswarm2's server: services, statuses, and set-points that never lapse."""

import threading
import time
import uuid
from dataclasses import replace
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from rclpy.node import Node

from swarm_density_control.behaviours.flight import Flight
from swarm_density_control.fleet.airspace import FlightCommands, Phase, Setpoints
from swarm_density_control.links.crazyswarm2 import Dispatcher, drone_names
from swarm_density_control.messages import clouds
from swarm_density_control.messages.crazyflie import STATUS, decode_statuses
from swarm_density_control.messages.layout import DEFAULT_FRAME
from swarm_density_control.ros.io.command_topics import CommandWriter
from swarm_density_control.ros.io.transport import (
    BEST_EFFORT,
    RELIABLE,
    Inbox,
    Outbox,
    message_class,
)
from swarm_density_control.scenario.schema import Scenario

SERVICES = {
    "arm": "Arm",
    "takeoff": "Takeoff",
    "notify_setpoints_stop": "NotifySetpointsStop",
    "land": "Land",
}
# The controller's newest `Setpoints`, from which a guard can carry on.
HANDOVER = "swarm/_flight"
# Seconds for which a stalled controller's drones are kept hovering, before a guard lands them.
LONGEST_STALL = 2.0
_LATE = 0.05
_HANDOVER_POINT = np.dtype([("position", "<f8", 3), ("yaw", "<f8"), ("phase", "u1")])


def service_class(service: str) -> Any:
    return message_class(f"crazyflie_interfaces/srv/{SERVICES[service]}")


class ServiceRadio:
    """A `Radio` that waits for no answer, since the server's are empty."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._clients = {
            service: [
                node.create_client(service_class(service), name)
                for name in drone_names(scenario, service)
            ]
            for service in SERVICES
        }

    def missing(self, drone: int) -> list[str]:
        """The services that it cannot fly without. Crazyswarm2's simulator has no `arm`."""
        needed = (clients[drone] for service, clients in self._clients.items() if service != "arm")
        return [client.srv_name for client in needed if not client.service_is_ready()]

    def arm(self, drone: int) -> None:
        if self._clients["arm"][drone].service_is_ready():
            self._call("arm", drone, arm=True)

    def takeoff(self, drone: int, height: float, seconds: float) -> None:
        self._call("takeoff", drone, height=height, duration=_duration(seconds))

    def notify_setpoints_stop(self, drone: int) -> None:
        self._call("notify_setpoints_stop", drone, remain_valid_millisecs=100)

    def land(self, drone: int, height: float, seconds: float) -> None:
        self._call("land", drone, height=height, duration=_duration(seconds))

    def _call(self, service: str, drone: int, **fields: Any) -> None:
        client = self._clients[service][drone]
        client.call_async(client.srv_type.Request(**fields))


class DroneWriter:
    """Sends a flight's commands. While a step is late, a thread has the drones hover."""

    def __init__(self, node: Node, scenario: Scenario, writer: CommandWriter) -> None:
        self._writer, self._period = writer, scenario.period
        self.radio = ServiceRadio(node, scenario)
        self._dispatcher = Dispatcher(scenario, self.radio)
        self._lock, self._has_ended = threading.Lock(), threading.Event()
        self._last: FlightCommands | None = None
        self._frame, self._gate, self._sent_at = DEFAULT_FRAME, None, 0.0
        self._thread = threading.Thread(target=self._bridge_lapses, daemon=True)
        self._thread.start()

    def send(self, commands: FlightCommands, frame: str, gate: Any = None) -> None:
        with self._lock:
            self._writer.send(commands, frame, gate)
            self._last, self._frame, self._gate = commands, frame, gate
            self._sent_at = time.monotonic()
        self._dispatcher.follow(commands.flight)

    def stand_by(self, setpoints: Setpoints) -> None:
        """Another node has sent these, so there is nothing for us to repeat."""
        with self._lock:
            self._last = None
        self._dispatcher.skip_to(setpoints)

    def close(self) -> None:
        """Whatever still flies is told to land where it is."""
        self._has_ended.set()
        self._thread.join()
        if self._last and (flight := self._last.flight).phase.any():
            phase = np.where(flight.phase > 0, Phase.LANDING.value, 0)
            for _ in range(4):
                self._dispatcher.follow(replace(flight, phase=phase))
                time.sleep(_LATE)

    def _bridge_lapses(self) -> None:
        while not self._has_ended.wait(_LATE):
            with self._lock:
                last, late = self._last, time.monotonic() - self._sent_at - self._period
                if last and _LATE < late < LONGEST_STALL:
                    still = replace(last, velocity=0 * last.velocity)
                    self._writer.send(still, self._frame, self._gate)


class DroneNews:
    """Tells a flight what the server says of its drones, and a guard how the flight stands."""

    def __init__(self, node: Node, scenario: Scenario, flight: Flight, radio: ServiceRadio) -> None:
        self._node, self._flight, self._radio = node, flight, radio
        self._is_heard = np.zeros(scenario.robot_count, bool)
        self._statuses = Inbox(node, drone_names(scenario, "status"), STATUS, BEST_EFFORT)
        self._handover = Outbox(node, [HANDOVER], clouds.POINT_CLOUD, RELIABLE)
        self._identity = str(uuid.uuid4())

    @property
    def is_guarded(self) -> bool:
        return bool(self._handover.publishers[0].get_subscription_count())

    def read(self) -> None:
        drones, payloads, _ = self._statuses.take()
        if drones:
            self._flight.is_wrecked[drones] = decode_statuses(payloads)[1]
            self._is_heard[drones] = True

    def find_server(self) -> None:
        """If a drone has a status at all, it does not take off before we know its battery."""
        for drone, topic in enumerate(self._statuses.names):
            is_awaited = not self._is_heard[drone] and self._node.count_publishers(topic) > 0
            self._flight.is_unreachable[drone] = is_awaited or bool(self._radio.missing(drone))

    def tell_guard(self) -> None:
        setpoints = self._flight.setpoints
        points = np.zeros(len(setpoints.phase), _HANDOVER_POINT)
        for name in _HANDOVER_POINT.names or ():
            points[name] = getattr(setpoints, name)
        self._handover.send([(0, clouds.encode_cloud(0, self._identity, points))])


def decode_handover(payload: bytes) -> tuple[str, Setpoints]:
    """Which controller sent it, and its set-points."""
    cloud = clouds.decode_cloud(payload)
    return cloud.frame, Setpoints(*(cloud.points[name] for name in ("phase", "position", "yaw")))


def _duration(seconds: float) -> Duration:
    return Duration(sec=int(seconds), nanosec=int(seconds % 1 * 1e9))
