"""By radio, robots that plan for the same shape and number would each repeat the same search."""

from collections.abc import Callable, Iterator
from copy import copy
from hashlib import sha1
from itertools import tee
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats

_MOST_KEPT = 256


class CommonSearches:
    """Each search is made once. Whoever asks goes through all its rounds, and so learns nothing."""

    def __init__(self) -> None:
        self._from_the_start: dict[bytes, Iterator[Floats]] = {}

    def __deepcopy__(self, _: object) -> "CommonSearches":
        return self

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return CommonSearches, ()

    def rounds(self, search: Callable[[], Iterator[Floats]], *inputs: Any) -> Iterator[Floats]:
        """`inputs` are arrays that hold all that the search depends on."""
        known = self._from_the_start
        key = b"".join(sha1(np.ascontiguousarray(each).tobytes()).digest() for each in inputs)
        if key not in known:
            if len(known) >= _MOST_KEPT:
                del known[next(iter(known))]
            (known[key],) = tee(search(), 1)
        return copy(known[key])
