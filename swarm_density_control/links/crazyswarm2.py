"""Crazyflies behind Crazyswarm2's server: full-state set-points, and services at either end."""

from collections.abc import Sequence

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.airspace import FlightCommands, is_streamed
from swarm_density_control.fleet.state import Commands
from swarm_density_control.links.link import HeardCommands, Link
from swarm_density_control.messages import crazyflie
from swarm_density_control.messages.layout import Outgoing, Topics
from swarm_density_control.platforms.base import AIR
from swarm_density_control.scenario.levels import level_of
from swarm_density_control.scenario.schema import Scenario


def drone_names(scenario: Scenario, name: str) -> list[str]:
    """Each drone's topic or service of this name, which stands beside its `topics.command`.

    It is empty for a ground robot, and for an empty seat.
    """
    return [
        topic if level_of(kind) == AIR else ""
        for *_, kind in scenario.parts
        for topic in kind.robot_topics(f"{kind.topics.command.rpartition('/')[0]}/{name}")
    ]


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

    def decode_batteries(self, topics: Sequence[int], payloads: Sequence[bytes]) -> Floats:
        return crazyflie.decode_statuses(payloads)[0]
