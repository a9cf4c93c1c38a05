"""Random motion that wheels can follow."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.scenario.schema import Scenario


class Wander:
    """An Ornstein–Uhlenbeck velocity, whose long-run diffusion is D = variance × time."""

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self._random = random
        self._time = scenario.swarm.wander_time
        self._diffusion = scenario.swarm.diffusion
        self._velocity = np.zeros((scenario.robot_count, scenario.dimension))

    def advance(self, dt: float) -> Floats:
        """The velocity to hold for the next `dt`."""
        memory = np.exp(-dt / self._time)
        # This kick gives exactly D for a velocity held over each step, whatever dt is.
        kick = (1 - memory) * np.sqrt(2 * self._diffusion / dt)
        noise = self._random.standard_normal(self._velocity.shape)
        self._velocity = memory * self._velocity + kick * noise
        return self._velocity
