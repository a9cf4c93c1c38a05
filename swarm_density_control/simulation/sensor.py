"""A tracking system with noise, latency and dropouts."""

from collections import deque

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.scenario.sections.simulator import SimulatorSettings


class Sensor:
    """Measures once per control period."""

    def __init__(
        self, settings: SimulatorSettings, rate: float, seed: int, precision: type
    ) -> None:
        self._settings = settings
        self._random = np.random.default_rng([seed, 2])
        self._delay = round(self._settings.latency * rate)
        self._in_transit: deque[PoseSamples] = deque()
        # Point clouds carry single precision, so a recording holds what the controller saw.
        self._precision = precision

    def measure(self, position: Floats, heading: Floats, alive: Flags) -> PoseSamples:
        """The poses that reach the controller now."""
        settings, random = self._settings, self._random
        if settings.pose_noise:
            position = position + random.normal(0, settings.pose_noise, position.shape)
        if settings.heading_noise:
            heading = heading + random.normal(0, settings.heading_noise, heading.shape)
        if settings.dropout:
            alive = alive & (random.random(len(alive)) >= settings.dropout)
        robot = np.flatnonzero(alive)
        if len(robot) < len(alive):
            position, heading = position[robot], heading[robot]
        self._in_transit.append(PoseSamples(robot, self._round(position), self._round(heading)))
        if len(self._in_transit) > self._delay:
            return self._in_transit.popleft()
        return PoseSamples(robot[:0], position[:0], heading[:0])

    def _round(self, values: Floats) -> Floats:
        return values.astype(self._precision).astype(float, copy=False)
