"""What a robot would come to see if it drove straight on, in each direction."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.laws.patrol.sight import SURE

# In sensor ranges: how far a robot looks, and the drive after which a gain counts 1/e as much.
HORIZON, _FADING = 3.0, 1.5
# Directions in a plane, samples along each, and the stretches into which a drive is cut.
_DIRECTIONS, _SAMPLES, _STRETCHES = 32, 10, 12
_STRETCH = HORIZON / _STRETCHES


class Outlook:
    """Lengths are in sensor ranges, so one outlook serves every robot.

    directions: unit vectors. radii: the distances at which each is sampled. offsets: those points.
    """

    def __init__(self, dimension: int) -> None:
        self.directions = directions = _even_directions(dimension)
        self.radii: Floats = np.geomspace((1 + SURE) / 2, HORIZON, _SAMPLES)
        self.offsets: Floats = directions[:, None] * self.radii[:, None]
        # Indexed [sample, direction]: the drive after which the sample comes into sight.
        samples = self.offsets.reshape(-1, dimension)
        along, radius = samples @ directions.T, lengths(samples)[:, None]
        spare = SURE**2 - radius**2 + along**2
        drive = np.where((along > 0) & (spare > 0), along - np.sqrt(abs(spare)), 2 * HORIZON)
        worth = np.exp(-drive / _FADING) * radius**dimension * (drive < HORIZON)
        stretches = (drive // _STRETCH)[..., None] == np.arange(_STRETCHES)
        shares = (worth / worth.sum(axis=0))[..., None] * stretches
        self._worth = shares.reshape(len(samples), -1).astype(np.float32)

    def gains(self, need: Floats, run: Floats) -> Floats:
        """The mean need that each direction brings into sight, within the `run` that is free.

        need: (robots, directions, radii). run and the result: (robots, directions).
        """
        gains = need.reshape(len(need), -1).astype(np.float32) @ self._worth
        driven = np.clip(run[..., None] / _STRETCH - np.arange(_STRETCHES), 0, 1)
        return np.asarray(np.einsum("ijk,ijk->ij", gains.reshape(driven.shape), driven))


def _even_directions(dimension: int) -> Floats:
    if dimension == 1:
        return np.array([[-1.0], [1.0]])
    turn = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS
    if dimension == 2:
        return np.column_stack([np.cos(turn), np.sin(turn)])
    # The ways to the surface of a cube of 5 × 5 × 5 points, which include the level ones.
    steps = np.argwhere(np.ones((5, 5, 5))) - 2.0
    steps = steps[abs(steps).max(axis=1) == 2]
    return steps / lengths(steps)[:, None]
