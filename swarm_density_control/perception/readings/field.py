"""The estimate of a field."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.layer import Layer


@dataclass(frozen=True, eq=False)
class Field:
    """Arrays over the arena, indexed [x, y], in the readings' unit. They are NaN in walls.

    doubt: the standard deviation of `mean`.
    """

    mean: Floats
    doubt: Floats
    grid: Grid

    @property
    def is_known(self) -> bool:
        """Before the first readings, `mean` is NaN everywhere."""
        return bool(np.isfinite(self.mean).any())

    @property
    def peak(self) -> Floats:
        """The middle of the highest hilltop, or its nearest cell if the top bends round a hollow.

        On a broad top, noise decides which single cell is highest. So the top is all that is
        joined to that cell, and cannot be told from it. Doubtful cells count less, because the map
        levels off towards a wall, where no robot can measure.
        """
        sure = np.nan_to_num(self.mean - 2 * self.doubt, nan=-np.inf)
        highest = np.unravel_index(sure.argmax(), sure.shape)
        excess = sure - sure[highest] + 4 * self.doubt[highest]
        hills, _ = ndimage.label(excess >= 0)
        is_top = hills == hills[highest]
        places, weight = self.grid.points[is_top], excess[is_top]
        weight /= np.maximum(self.doubt[is_top], 1e-100) ** 2
        middle = np.average(places, axis=0, weights=weight if weight.any() else None)
        nearest = places[np.linalg.norm(places - middle, axis=1).argmin()]
        is_on_top = (abs(middle - nearest) <= self.grid.spacing / 2).all()
        return np.asarray(middle if is_on_top else nearest)

    def summary(self) -> dict[str, Any]:
        return {
            "least": float(np.nanmin(self.mean)),
            "most": float(np.nanmax(self.mean)),
            "peak": self.peak.tolist(),
            "mean_doubt": float(np.nanmean(self.doubt)),
        }

    @cached_property
    def layer(self) -> Layer:
        known = self.mean if self.is_known else np.zeros(1)
        least, most = float(np.nanmin(known)), float(np.nanmax(known))
        return Layer("Readings", "", "#2A9D8F", self.mean, least, most)

    @property
    def doubt_layer(self) -> Layer:
        return Layer("Doubt", "", "#5D3A9B", self.doubt, 0.0, float(np.nanmax(self.doubt)))

    def save(self, path: Path) -> None:
        axes: dict[str, Any] = dict(zip("xyz", self.grid.coordinates, strict=False))
        np.savez(path, mean=self.mean, doubt=self.doubt, **axes)
