"""Short names for the array types used throughout."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    Floats = NDArray[np.floating[Any]]
    Integers = NDArray[np.integer[Any]]
else:  # NumPy 1.21 cannot subscript its scalar types.
    Floats, Integers = NDArray[np.floating], NDArray[np.integer]
Flags = NDArray[np.bool_]
