"""A whole control step, beside KDEpy making one density from the same points.

The step makes three densities, the fields, every command and every role, on a 128 × 128 grid.
The two take turns, on one core; each figure is the median CPU time of a call.
"""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
from KDEpy import FFTKDE

from benchmarks.table import Row, show
from swarm_density_control import Controller, SwarmState
from swarm_density_control.scenario.files import scenario_from

_CELLS = 128
# Robots: the most that a step may take, in multiples of KDEpy's time.
_LIMITS = {100: 1, 1_000: 1, 10_000: 1, 100_000: 2, 1_000_000: 4}
_MEMORY_LIMIT = 1e9
_ROUNDS = 5
_CALLS_PER_ROUND = 5


def swarm(count: int) -> tuple[Controller, SwarmState]:
    """Point robots spread at random, far from their target, a fifth of them non-plastic."""
    values = {
        "arena.size": [4.0, 4.0],
        "arena.cells": [_CELLS],
        "target.kind": "gaussian",
        "target.centers": [-1.0, 0.0, 1.0, 0.0],
        "target.floor": 0.3,
        "swarm.count": count,
        "swarm.plastic_fraction": 0.8,
        "swarm.diffusion": 0.001,
        "control.bandwidth": 0.1,
        "topics.layout": "batched",
    }
    position = np.random.default_rng(0).uniform(-2, 2, (count, 2))
    return Controller(scenario_from(values)), SwarmState(position)


def _seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def _compare(count: int, limit: int) -> Row:
    controller, state = swarm(count)
    # KDEpy's best case: its grid made beforehand, and the points stored column by column,
    # which makes it several times faster on a large swarm.
    axis = np.linspace(-2.5, 2.5, _CELLS)
    nodes = np.array(np.meshgrid(axis, axis, indexing="ij")).reshape(2, -1).T
    points = np.asfortranarray(state.position)
    calls = (
        lambda: controller.step(state, controller.scenario.period),
        lambda: FFTKDE(bw=0.1).fit(points).evaluate(nodes),
    )
    times = [
        [[_seconds(call) for _ in range(_CALLS_PER_ROUND)] for call in calls]
        for _ in range(_ROUNDS)
    ]
    ours, baseline = np.median(times, axis=(0, 2))
    return Row(
        f"Control step, {count:,} robots",
        f"{ours * 1e3:.1f} ms ({ours / baseline:.2f}×)",
        f"KDEpy, one density: {baseline * 1e3:.1f} ms",
        f"≤ {limit}×",
        bool(ours <= limit * baseline),
    )


def _memory(count: int) -> Row:
    tracemalloc.start()
    controller, state = swarm(count)
    controller.step(state, controller.scenario.period)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    work = f"Peak memory allocated, {count:,} robots"
    return Row(work, f"{peak / 1e6:.0f} MB", "", "< 1 GB", peak < _MEMORY_LIMIT)


def measure() -> list[Row]:
    return [*(_compare(count, limit) for count, limit in _LIMITS.items()), _memory(max(_LIMITS))]


if __name__ == "__main__":
    show(measure())
