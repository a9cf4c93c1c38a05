"""How a kernel is declared, and how it is run on two cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

from numba import njit, types

NUMBER, WHOLE, BYTE, FLAG = types.float64, types.intp, types.uint8, types.boolean
# Below this many items, waking a second thread costs more than it saves.
_FEWEST_TO_SHARE = 250_000


def read(kind: Any, axes: int = 1, layout: str = "C") -> Any:
    """An array that a kernel only reads. The layout "A" takes any strides."""
    return types.Array(kind, axes, layout, readonly=True)


def written(kind: Any, axes: int = 1) -> Any:
    return types.Array(kind, axes, "C")


VECTORS = read(NUMBER, 2, "A")
# Two arrays of robots, and the normals between them.
ROWS = (read(WHOLE), read(WHOLE), read(NUMBER, 2))


def kernel(
    *arguments: Any, fastmath: bool = False
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile at once, for these types alone, so that no later call can start the compiler."""
    return njit(arguments, cache=True, nogil=True, error_model="numpy", fastmath=fastmath)


def part_of_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    return njit(inline="always", error_model="numpy")(function)


def halves(count: int) -> list[tuple[int, int]]:
    """Where each core starts and stops. It never depends on the machine, and so results do not."""
    return [(0, count)] if count < _FEWEST_TO_SHARE else [(0, count // 2), (count // 2, count)]


def in_halves(function: Callable[..., Any], count: int, *arguments: Any) -> list[Any]:
    """The results of `function(start, stop, *arguments)` for each of the `halves`.

    Numba's own threads would spin between steps, on a core that the robots' topics need.
    """
    first, *second = halves(count)
    jobs = [_second_thread(os.getpid()).submit(function, *half, *arguments) for half in second]
    return [function(*first, *arguments), *(job.result() for job in jobs)]


@cache
def _second_thread(process: int) -> ThreadPoolExecutor:
    """One for each process, because a thread does not survive a fork."""
    return ThreadPoolExecutor(1)
