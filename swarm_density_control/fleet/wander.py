"""Random motion that wheels can follow."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.scenario.sections.control import SwarmSettings


class Wander:
    """Brownian motion's velocity, passed twice through a low-pass filter.

    Filters of unit gain only delay each displacement, so the long-run diffusion is exactly D at
    any control rate. With τ = `swarm.wander_time`, each axis has a speed of about √(D/τ) and,
    thanks to the second filter, a bounded acceleration of about 2√(D/τ³).
    """

    def __init__(
        self, swarm: SwarmSettings, count: int, dimension: int, random: np.random.Generator
    ) -> None:
        self._random = random
        self._time = swarm.wander_time
        self._diffusion = swarm.diffusion
        self._rough: Floats = np.zeros((count, dimension))
        self._smooth: Floats = np.zeros(self._rough.shape)

    def advance(self, dt: float) -> Floats:
        """The velocity to hold for the next `dt`."""
        if self._diffusion:
            blend = -np.expm1(-2 * dt / self._time)
            white = self._random.normal(0, np.sqrt(2 * self._diffusion / dt), self._rough.shape)
            self._rough = self._rough + blend * (white - self._rough)
            self._smooth = self._smooth + blend * (self._rough - self._smooth)
        return self._smooth
