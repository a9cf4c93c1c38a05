"""A whole control step, beside KDEpy making one density from the same points.

The step makes three densities, the fields, every command and every role, on a 128 × 128 grid.
The two take turns, in each of several fresh processes. KDEpy is also timed alone, with an
allocator that never gives memory back, and gets the better of its two times.
"""

import os
import tracemalloc
from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import numpy as np
from KDEpy import FFTKDE

from benchmarks.table import Row, show
from benchmarks.timing import PROCESSES, in_fresh_process, in_turns, seconds, with_spread
from swarm_density_control import Controller, SwarmState
from swarm_density_control.arrays import Floats
from swarm_density_control.scenario.files import scenario_from

_CELLS = 128
# Robots: the most that a step may take, in multiples of KDEpy's time.
_LIMITS = {100: 1, 1_000: 1, 10_000: 1, 100_000: 1, 1_000_000: 1.2}
_MEMORY_LIMIT = 1e9
_GREEDY_ALLOCATOR = dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"), str(2**30))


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
    return Controller(scenario_from(values)), SwarmState(_points(count))


def _points(count: int) -> Floats:
    return np.random.default_rng(0).uniform(-2, 2, (count, 2))


def _kdepy(position: Floats) -> Callable[[], object]:
    """Its best case: a grid made beforehand, and points stored column by column."""
    axis = np.linspace(-2.5, 2.5, _CELLS)
    nodes = np.array(np.meshgrid(axis, axis, indexing="ij")).reshape(2, -1).T
    points = np.asfortranarray(position)
    return lambda: FFTKDE(bw=0.1).fit(points).evaluate(nodes)


def _both() -> list[Floats]:
    times = []
    for controller, state in map(swarm, _LIMITS):
        step = partial(controller.step, state, controller.scenario.period)
        times.append(in_turns([step, _kdepy(state.position)]))
    return times


def _kdepy_alone() -> list[float]:
    return [seconds(_kdepy(_points(count)), 15) for count in _LIMITS]


def _speed() -> list[Row]:
    runs = []
    for _ in range(PROCESSES):
        ours, beside = np.transpose(in_fresh_process(_both))
        with patch.dict(os.environ, _GREEDY_ALLOCATOR):
            runs.append((ours, np.minimum(beside, in_fresh_process(_kdepy_alone))))
    return [
        Row(
            f"Control step, {count:,} robots",
            with_spread(ours, baseline),
            f"KDEpy, one density: {np.median(baseline) * 1e3:.1f} ms",
            f"≤ {limit}×",
            bool(np.median(ours / baseline) <= limit),
        )
        for (count, limit), (ours, baseline) in zip(
            _LIMITS.items(), np.transpose(runs), strict=True
        )
    ]


def _memory(count: int) -> Row:
    tracemalloc.start()
    controller, state = swarm(count)
    controller.step(state, controller.scenario.period)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    work = f"Peak memory allocated, {count:,} robots"
    return Row(work, f"{peak / 1e6:.0f} MB", "", "< 1 GB", peak < _MEMORY_LIMIT)


def measure() -> list[Row]:
    return [*_speed(), _memory(max(_LIMITS))]


if __name__ == "__main__":
    show(measure())
