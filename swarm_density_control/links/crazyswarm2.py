"""Crazyflies behind Crazyswarm2's server: full-state set-points, and services at either end."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.airspace import (
    Airspace,
    FlightCommands,
    Phase,
    Setpoints,
    is_streamed,
)
from swarm_density_control.fleet.state import Commands
from swarm_density_control.links.link import HeardCommands, Link
from swarm_density_control.messages import crazyflie
from swarm_density_control.messages.layout import Outgoing, Topics
from swarm_density_control.scenario.schema import Scenario

# Metres above the floor at which the firmware stops the motors.
_TOUCH_DOWN = 0.02


def drone_names(scenario: Scenario, name: str) -> list[str]:
    """Each drone's topic or service of this name, which stands beside its `topics.command`."""
    return scenario.robot_topics(f"{scenario.topics.command.rpartition('/')[0]}/{name}")


class Crazyswarm2(Link):
    @property
    def commands(self) -> Topics:
        return Topics(drone_names(self._scenario, "cmd_full_state"), crazyflie.FULL_STATE, True)

    @property
    def batteries(self) -> Topics:
        return Topics(drone_names(self._scenario, "status"), crazyflie.STATUS)

    def encode_commands(self, stamp_ns: int, orders: Commands, world_frame: str) -> Outgoing:
        """Nothing for a drone that is not streamed: any set-point would start its motors."""
        if not isinstance(orders, FlightCommands):
            return []
        flight = orders.flight
        rows = np.flatnonzero(is_streamed(flight.phase))
        columns = flight.position[rows], flight.yaw[rows], orders.velocity[rows]
        payloads = crazyflie.encode_full_states(stamp_ns, world_frame, *columns)
        return zip(rows.tolist(), payloads, strict=True)

    def decode_commands(self, topics: Sequence[int], payloads: Sequence[bytes]) -> HeardCommands:
        _, velocity = crazyflie.decode_full_states(payloads)
        return np.array(topics), velocity, np.zeros(len(topics)), None

    def encode_batteries(self, stamp_ns: int, charge: Floats) -> Outgoing:
        return []  # A status says more than the charge, so the drones' stand-in sends it.

    def decode_batteries(self, payloads: Sequence[bytes]) -> Floats:
        return crazyflie.decode_statuses(payloads)[0]


class Radio(Protocol):
    """The server's services for one drone, by their own names."""

    def arm(self, drone: int) -> None: ...

    def takeoff(self, drone: int, height: float, seconds: float) -> None: ...

    def notify_setpoints_stop(self, drone: int) -> None: ...

    def land(self, drone: int, height: float, seconds: float) -> None: ...


class Dispatcher:
    """Calls the services as the phases change. Give it every step's set-points.

    A streamed set-point outranks `land`, and topics and services may overtake each other. So a
    landing takes three steps: no set-point, then `notify_setpoints_stop`, then `land`.
    """

    def __init__(self, scenario: Scenario, radio: Radio) -> None:
        self._air, self._radio = Airspace(scenario), radio
        self._phase = np.zeros(scenario.robot_count, np.uint8)
        self._steps = np.zeros(scenario.robot_count, int)

    def skip_to(self, setpoints: Setpoints) -> None:
        """Another has brought the drones this far. A landing is asked for again, to be sure."""
        self._phase = setpoints.phase.astype(np.uint8)
        self._steps[:] = 0

    def follow(self, setpoints: Setpoints) -> None:
        air, radio, phase = self._air, self._radio, setpoints.phase
        self._steps = np.where(phase == self._phase, self._steps + 1, 0)
        self._phase = phase.astype(np.uint8)
        for drone in np.flatnonzero((self._steps < 3) & (phase > 0)).tolist():
            moment = phase[drone], self._steps[drone]
            if moment == (Phase.ARMING, 0):
                radio.arm(drone)
                radio.notify_setpoints_stop(drone)  # Another program may have streamed before us.
            elif moment == (Phase.TAKING_OFF, 0):
                radio.takeoff(drone, air.hover, air.manoeuvre_time(air.hover))
            elif moment == (Phase.LANDING, 1):
                radio.notify_setpoints_stop(drone)
            elif moment == (Phase.LANDING, 2):
                seconds = air.manoeuvre_time(float(setpoints.position[drone, 2]))
                radio.land(drone, air.floor + _TOUCH_DOWN, seconds)
