"""Distance driven, without the distance that pose noise would add."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fleet.kinematics import lengths

# In standard deviations of the noise. A robot at rest never seems to move this far, and noise
# lengthens a stride of this size by about 1%.
_STRIDE = 10
# In metres. A robot that ends this far from its start has moved, however noisy it seems.
_CLEAR_MOVE = 0.1


class Odometer:
    """Adds up straight strides, each long enough to stand out from the noise."""

    def __init__(self, world: Arena, count: int, noise: float | Floats) -> None:
        self._world = world
        self._stride = _STRIDE * noise
        self._is_exact = not np.any(noise)
        self._anchor: Floats = np.full((count, world.dimension), np.nan)
        self._strides: Floats = np.zeros(count)
        self._rest: Floats = np.zeros(count)

    @property
    def distance(self) -> Floats:
        """With the stride that each robot has begun, unless it has stood still all along."""
        return self._strides + self._rest * ((self._strides > 0) | (self._rest > _CLEAR_MOVE))

    def add(self, position: Floats) -> None:
        """A gap of NaNs is crossed in a straight line."""
        step = lengths(self._world.shortest(position - self._anchor))
        if self._is_exact and not np.isnan(step.sum()):
            self._strides += step
            self._anchor = position
            return
        moved = step >= self._stride
        np.add(self._strides, step, out=self._strides, where=moved)
        np.copyto(self._rest, step * ~moved, where=~np.isnan(step))
        moved |= np.isnan(self._anchor[:, 0])
        self._anchor = np.where(moved[:, None], position, self._anchor)

    def skip(self) -> None:
        """The robots are about to be moved by someone else."""
        self._strides, self._rest = self.distance, np.zeros_like(self._rest)
        self._anchor = np.full_like(self._anchor, np.nan)
