"""A named picture over the map, such as how long ago each place was watched."""

from dataclasses import dataclass, replace

import numpy as np

from swarm_density_control.arrays import Floats

# From the side, a layer on the floor is as high as one of this many parts of the arena.
_FLOOR_SHARE = 24


@dataclass(frozen=True, eq=False)
class Layer:
    """`values` cover the arena, indexed [x, y, z], and are NaN where there is nothing to show.

    They are drawn from white at `low` to the `colour`, given as `#RRGGBB`, at `high`.
    """

    name: str
    unit: str
    colour: str
    values: Floats
    low: float
    high: float

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def key(self) -> str:
        """What the colours mean, in words."""
        return f"{self.name}, from {self.low:,.4g} to {self.high:,.4g} {self.unit}".rstrip()

    def in_space(self, dimension: int) -> "Layer":
        """One of a floor is laid at the bottom of a 3D arena."""
        if self.values.ndim == dimension:
            return self
        is_lowest = np.arange(_FLOOR_SHARE) == 0
        return replace(self, values=np.where(is_lowest, self.values[..., None], np.nan))

    def seen_in(self, plane: tuple[int, ...]) -> Floats:
        """The values along these axes. Each is the mean of the known ones behind it."""
        hidden = tuple(axis for axis in range(self.values.ndim) if axis not in plane)
        known = np.isfinite(self.values).sum(axis=hidden)
        return np.asarray(np.nansum(self.values, axis=hidden) / np.where(known, known, np.nan))

    def shade(self, plane: tuple[int, ...]) -> Floats:
        """From 0 for white to 1 for the full colour."""
        share = (self.seen_in(plane) - self.low) / max(self.high - self.low, 1e-300)
        return np.asarray(np.nan_to_num(share).clip(0, 1))
