"""Timing by the wall clock, because our kernels use two cores."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats

PROCESSES = 5
_ROUNDS = 5


def seconds(call: Callable[[], object], repeats: int) -> float:
    """The median time of a call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def in_turns(calls: Sequence[Callable[[], object]], repeats: int = 5) -> Floats:
    """Each call's median time. Taking turns spreads the machine's slow spells over all."""
    return np.median([[seconds(call, repeats) for call in calls] for _ in range(_ROUNDS)], axis=0)


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def with_spread(ours: Floats, baseline: Floats) -> str:
    """Our median time, and the median, least and greatest of our share of the baseline's."""
    least, median, most = np.percentile(ours / baseline, (0, 50, 100))
    return f"{1e3 * np.median(ours):.3g} ms: {median:.2f}× ({least:.2f} to {most:.2f})"
