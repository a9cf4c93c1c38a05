"""Our end of Crazyswarm2's server: services, statuses, and set-points that never lapse."""

import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from swarm_density_control.behaviours.flight import LONGEST_STALL, Flight
from swarm_density_control.control.step import Step
from swarm_density_control.fleet.airspace import FlightCommands, Setpoints
from swarm_density_control.links.crazyswarm2 import drone_names
from swarm_density_control.links.dispatcher import TICK, Dispatcher
from swarm_density_control.messages import clouds
from swarm_density_control.messages.crazyflie import STATUS, decode_statuses
from swarm_density_control.messages.layout import DEFAULT_FRAME
from swarm_density_control.ros.io.addresses import address, full_name
from swarm_density_control.ros.io.command_topics import CommandWriter, Gate
from swarm_density_control.ros.io.drone_requests import SERVICES, request_with, service_class
from swarm_density_control.ros.io.transport import (
    BEST_EFFORT,
    RELIABLE,
    Inbox,
    NeverScheduled,
    Outbox,
)
from swarm_density_control.scenario.schema import Scenario

# The controller's newest `Setpoints`, from which a guard can carry on.
HANDOVER = "swarm/_flight"
_LATE = 0.05
_HANDOVER_POINT = np.dtype([("position", "<f8", 3), ("yaw", "<f8"), ("phase", "u1")])


class ServiceRadio:
    """A `Radio` that reads the answers by itself, so that it works while no executor spins."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, self._group = node, NeverScheduled()
        self._asked, self._answered = np.zeros((2, scenario.robot_count), int)
        self._clients: dict[str, dict[int, Any]] = {service: {} for service in SERVICES}
        self._names: dict[tuple[str, int], str] = {}
        self.connect(scenario)

    @property
    def drones(self) -> list[int]:
        """Their rows, which leave out ground robots and empty seats."""
        return list(self._clients["land"])

    def connect(self, scenario: Scenario) -> None:
        """Open the services of the drones that have none yet, or that have taken over a seat."""
        node = self._node
        for service, clients in self._clients.items():
            for drone, name in enumerate(drone_names(scenario, service)):
                if name and name != self._names.get((service, drone)):
                    if drone in clients:
                        node.destroy_client(clients[drone])
                    kind, where = service_class(node, service), address(node, name)
                    clients[drone] = node.create_client(kind, where, callback_group=self._group)
                    self._names[service, drone] = name
                    self._asked[drone] = self._answered[drone] = 0

    def missing(self, drone: int) -> list[str]:
        """The services that it cannot fly without. Crazyswarm2's simulator has no `arm`."""
        needed = (clients[drone] for service, clients in self._clients.items() if service != "arm")
        return [client.srv_name for client in needed if not client.service_is_ready()]

    def can_arm(self, drone: int) -> bool:
        return bool(self._clients["arm"][drone].service_is_ready())

    def arm(self, drone: int, is_wanted: bool) -> None:
        if self.can_arm(drone):
            self._call("arm", drone, arm=is_wanted)

    def takeoff(self, drone: int, height: float, seconds: float) -> None:
        self._call("takeoff", drone, height=height, duration=seconds)

    def notify_setpoints_stop(self, drone: int) -> None:
        self._call("notify_setpoints_stop", drone, remain_valid_millisecs=100)

    def land(self, drone: int, height: float, seconds: float) -> None:
        self._asked[drone] = self._call("land", drone, height=height, duration=seconds)

    def has_answered(self, drone: int) -> bool:
        client = self._clients["land"][drone]
        while (answer := client.handle.take_response(client.srv_type.Response))[1] is not None:
            self._answered[drone] = answer[0].request_id.sequence_number
        return bool(self._answered[drone] >= self._asked[drone])

    def _call(self, service: str, drone: int, **fields: Any) -> int:
        """Gives the request's number."""
        client = self._clients[service][drone]
        return int(client.handle.send_request(request_with(client.srv_type, fields)))


class DroneWriter:
    """Sends a flight's commands. Between steps a thread carries the landings on, and while a step
    is late it has the other drones hover. `give_up` ends the flight, and gives its last set-points.
    """

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        writer: CommandWriter,
        give_up: Callable[[], Setpoints],
    ) -> None:
        self._writer, self._period, self._give_up = writer, scenario.period, give_up
        self.radio = ServiceRadio(node, scenario)
        self._dispatcher = Dispatcher(scenario, self.radio)
        uses_sim_time = node.get_parameter("use_sim_time").value
        self._clock = node.get_clock() if uses_sim_time else Clock(clock_type=ClockType.STEADY_TIME)
        self._lock, self._has_ended = threading.Lock(), threading.Event()
        self._last: FlightCommands | None = None
        self._frame = DEFAULT_FRAME
        self._sent_at = self._repeated_at = 0.0
        self._thread = threading.Thread(target=self._work_between_steps, daemon=True)
        self._thread.start()

    def speak_to_joined(self, scenario: Scenario) -> None:
        with self._lock:
            self._writer.speak_to_joined(scenario)
            self.radio.connect(scenario)

    def send(self, commands: FlightCommands, frame: str, gate: Gate | None = None) -> None:
        with self._lock:
            self._writer.send(commands, frame, gate)
            self._last, self._frame = commands, frame
            self._sent_at = time.monotonic()
            self._dispatcher.follow(commands.flight, self._now())

    def stand_by(self, setpoints: Setpoints) -> None:
        """Another node has sent these, so there is nothing for us to repeat."""
        with self._lock:
            self._last = None
            self._dispatcher.skip_to(setpoints, self._now())

    def close(self) -> None:
        """Stay until each drone that still flies has been handed to its firmware."""
        self._has_ended.set()
        self._thread.join()
        if self._last:
            now = self._now()  # A simulated clock stands still from here on.
            self._dispatcher.follow(self._give_up(), now)
            while self._dispatcher.is_handing_over:
                time.sleep(TICK)
                self._dispatcher.tend(now := now + TICK)
            time.sleep(_LATE)  # For the last requests to leave.

    def _now(self) -> float:
        return float(self._clock.now().nanoseconds * 1e-9)

    def _work_between_steps(self) -> None:
        while not self._has_ended.wait(TICK):
            with self._lock:
                if self._last:
                    self._bridge_lapse(self._last)
                    self._dispatcher.tend(self._now())

    def _bridge_lapse(self, last: FlightCommands) -> None:
        now = time.monotonic()
        is_late = _LATE < now - self._sent_at - self._period < LONGEST_STALL
        if is_late and now - self._repeated_at > _LATE:
            hover = replace(last, velocity=0 * last.velocity)
            # Ground robots get nothing, so that their own timeouts stop them.
            self._writer.send(hover, self._frame, self.radio.drones.__contains__)
            self._dispatcher.follow(last.flight, self._now())
            self._repeated_at = now


class DroneNews:
    """Tells the step what the server says of its drones, and a guard how the flight stands."""

    def __init__(self, node: Node, step: Step, radio: ServiceRadio) -> None:
        self._node, self._step, self._radio = node, step, radio
        self._flight = Flight.of(step.start_stop)
        scenario = step.scenario
        self._statuses = Inbox(node, drone_names(scenario, "status"), STATUS, BEST_EFFORT)
        self._handover = Outbox(node, [HANDOVER], clouds.POINT_CLOUD, RELIABLE)
        self._identity = str(uuid.uuid4())

    @property
    def is_guarded(self) -> bool:
        return bool(self._handover.publishers[0].get_subscription_count())

    def listen_to_joined(self) -> None:
        """A drone that has joined does not take off before its server is found."""
        self._statuses.follow(drone_names(self._step.scenario, "status"))
        self.find_server()

    def read(self) -> None:
        drones, payloads, _ = self._statuses.take()
        if drones:
            self._flight.hear(drones, decode_statuses(payloads)[1])

    def find_server(self) -> None:
        """If a drone has a status at all, it does not take off before we know its battery."""
        is_unreachable = np.zeros(len(self._statuses.names), bool)
        for drone in self._radio.drones:
            topic = full_name(self._node, self._statuses.names[drone])
            has_status = self._node.count_publishers(topic) > 0
            is_awaited = has_status and not self._flight.is_heard[drone]
            is_unreachable[drone] = is_awaited or bool(self._radio.missing(drone))
        self._flight.is_unreachable[:] = is_unreachable

    def tell_guard(self) -> None:
        setpoints = self._flight.setpoints
        points = np.zeros(len(setpoints.phase), _HANDOVER_POINT)
        for name in _HANDOVER_POINT.names or ():
            points[name] = getattr(setpoints, name)
        swarm, about = self._step.scenario.swarm, [self._identity]
        if self._step.scenario.is_open:
            about += [",".join(swarm.joined or ()), ",".join(swarm.absent or ())]
        self._handover.send([(0, clouds.encode_cloud(0, " ".join(about), points))])


def decode_handover(payload: bytes) -> tuple[str, dict[str, Any], Setpoints]:
    """Which controller sent it, the keys that say who has joined it, and its set-points."""
    cloud = clouds.decode_cloud(payload)
    sender, *lists = cloud.frame.split(" ")
    names = (tuple(text.split(",")) if text else None for text in lists)
    roster = dict(zip(("swarm.joined", "swarm.absent"), names, strict=False))
    setpoints = Setpoints(*(cloud.points[name] for name in ("phase", "position", "yaw")))
    return sender, roster, setpoints
