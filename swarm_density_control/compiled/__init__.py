"""Numba versions of the loops that a large swarm in a plane spends its time in.

NumPy is the reference, and does all other work. Which of the two runs depends only on the size of
the work, so a seed repeats its run. Each kernel is compiled, or read from Numba's cache, when its
module loads, and only then: see `load`.
"""

import importlib
import os
import warnings
from functools import cache
from importlib.util import find_spec
from typing import Any

# 0 never uses the kernels, and 1 uses them for a swarm of any size.
SWITCH = "SWARM_DENSITY_COMPILED"
# Smaller swarms gain less than loading Numba costs them.
_FEWEST_POINTS, _FEWEST_BODIES = 5000, 200


def for_points(count: int, dimension: int) -> Any:
    """The module `points`, or None if NumPy is to do the work."""
    return _chosen("points", count >= _FEWEST_POINTS, dimension)


def for_bodies(count: int, dimension: int) -> Any:
    """The module `bodies`, or None if NumPy is to do the work."""
    return _chosen("bodies", count >= _FEWEST_BODIES, dimension)


def load(count: int, dimension: int, has_bodies: bool) -> None:
    """Compile all that a swarm of this size can use, so that no control step ever has to."""
    for_points(count, dimension)
    if has_bodies:
        for_bodies(count, dimension)


def _chosen(name: str, is_large: bool, dimension: int) -> Any:
    switch = os.environ.get(SWITCH)
    is_wanted = switch == "1" or (is_large and switch != "0")
    return _module(name) if is_wanted and dimension == 2 else None


@cache
def _module(name: str) -> Any:
    if find_spec("numba") is None:
        return None
    try:
        return importlib.import_module(f"{__name__}.{name}")
    except (ImportError, RuntimeError, OSError) as error:
        warnings.warn(f"Numba cannot be used, so NumPy does its work: {error}", stacklevel=1)
        return None
