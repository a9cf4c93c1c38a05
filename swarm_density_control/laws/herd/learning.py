"""From how far the herd really flees."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.fleeing import Fleeing, fright
from swarm_density_control.fleet.kinematics import lengths

# The reaches that are tried, as multiples of the scenario's.
_REACHES = np.arange(0.55, 1.61, 0.05)
# How many times a robot must have been seen to flee at full speed, before a fit is believed.
_EVIDENCE = 10.0


class ReachFit:
    """`fleeing` has the reach that best explains how the herd has moved, at whatever speed."""

    def __init__(self, believed: Fleeing) -> None:
        self.fleeing, self._reaches = believed, believed.reach * _REACHES
        self._products, self._squares = np.zeros((2, len(_REACHES)))
        self._last: tuple[Floats, Floats] | None = None

    def update(self, herders: Floats, herd: Floats, shyness: Floats, seconds: float) -> None:
        """`seconds` have passed since the last call."""
        if self._last:
            before, expected = self._last
            self._products += (expected * (herd - before) / seconds).sum(axis=(1, 2))
            self._squares += (expected**2).sum(axis=(1, 2))
            best = np.argmax(self._products / np.sqrt(self._squares + 1))
            if self._squares[best] > _EVIDENCE and self._products[best] > 0:
                self.fleeing = replace(self.fleeing, reach=float(self._reaches[best]))
        distance, nearest = cKDTree(herders).query(herd)
        away = (herd - herders[nearest]) / np.maximum(distance, 1e-9)[:, None]
        away[lengths(shyness) > 0] = 0  # A wall hides how it would flee.
        self._last = herd, fright(distance, self._reaches[:, None])[..., None] * away
