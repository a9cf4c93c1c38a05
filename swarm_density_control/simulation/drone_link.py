"""The way from a controller to simulated drones in the same process."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from functools import partial

import numpy as np

from swarm_density_control.fleet.airspace import FlightCommands, is_streamed
from swarm_density_control.links.dispatcher import TICK, Dispatcher
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.firmware import Firmware


class DroneLink:
    """A `Radio`. As over DDS, what is sent together arrives in any order, but for each channel."""

    def __init__(self, scenario: Scenario, firmware: Firmware) -> None:
        self._firmware, self._period = firmware, scenario.period
        self._random = np.random.default_rng([scenario.seed, 11])
        self._channels: dict[tuple[str, int], deque[Callable[[], None]]] = defaultdict(deque)
        self._dispatcher = Dispatcher(scenario, self)

    def send(self, commands: FlightCommands, now: float) -> None:
        """Deliver a step's set-points, and the requests of its period."""
        flight = commands.flight
        rows = np.flatnonzero(is_streamed(flight.phase))
        stream = partial(
            self._firmware.stream, rows, flight.position[rows], commands.velocity[rows]
        )
        self._channels["cmd_full_state", 0].append(stream)
        self._dispatcher.follow(flight, now)
        self._deliver()
        for tick in range(1, math.ceil(self._period / TICK)):
            self._dispatcher.tend(now + tick * TICK)
            self._deliver()

    def arm(self, drone: int, is_wanted: bool) -> None:
        self._post("arm", drone, is_wanted)

    def takeoff(self, drone: int, height: float, seconds: float) -> None:
        self._post("takeoff", drone, height, seconds)

    def notify_setpoints_stop(self, drone: int) -> None:
        self._post("notify_setpoints_stop", drone)

    def land(self, drone: int, height: float, seconds: float) -> None:
        self._post("land", drone, height, seconds)

    def has_answered(self, drone: int) -> bool:
        return ("land", drone) not in self._channels

    def _post(self, service: str, drone: int, *arguments: float) -> None:
        call = partial(getattr(self._firmware, service), drone, *arguments)
        self._channels[service, drone].append(call)

    def _deliver(self) -> None:
        turns = [queue for queue in self._channels.values() for _ in queue]
        for turn in self._random.permutation(len(turns)) if turns else ():
            turns[turn].popleft()()
        self._channels.clear()
