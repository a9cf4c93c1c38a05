"""Robots that someone drives by hand. The others treat them as people."""

from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.roster import paused_rows
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.perception.tracks import Tracks
from swarm_density_control.scenario.schema import Scenario


class PausedRobots:
    """`rows` are theirs."""

    def __init__(self, scenario: Scenario, radius: float | Floats) -> None:
        self.rows, self._timeout = paused_rows(scenario), scenario.safety.pose_timeout
        self._radius = np.broadcast_to(radius, scenario.robot_count)
        self._tracks = {row: Tracks(scenario.pose_dimension, all_move=True) for row in self.rows}
        self._seen = dict.fromkeys(self.rows, -np.inf)

    def observe(self, position: Floats, seen: Floats) -> None:
        """Each robot's latest position, and when it came."""
        for row, track in self._tracks.items():
            if seen[row] > self._seen[row]:
                track.update(position[[row]], seen[row] - self._seen[row])
                self._seen[row] = seen[row]

    def obstacles(self, now: float) -> list[Obstacles]:
        found = []
        for row, track in self._tracks.items():
            if (age := now - self._seen[row]) <= self._timeout:
                found.append(track.obstacles(age, self._radius[row]))
            elif np.isfinite(age):  # Out of sight, it would seem to drive on for ever.
                last = track.obstacles(0, self._radius[row])
                found.append(replace(last, velocity=0 * last.velocity))
        return found
