"""Short names for the array types used throughout, and a way through long arrays."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    Floats = NDArray[np.floating[Any]]
    Integers = NDArray[np.integer[Any]]
else:  # NumPy 1.21 cannot subscript its scalar types.
    Floats, Integers = NDArray[np.floating], NDArray[np.integer]
Flags = NDArray[np.bool_]


def chunks(count: int, size: int = 12_000) -> list[slice]:
    """Rows to handle at a time, so that every temporary stays in the processor's cache."""
    return [slice(start, start + size) for start in range(0, count, size)]
