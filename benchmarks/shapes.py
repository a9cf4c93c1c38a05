"""How closely a moving target is followed, and what a large floor plan costs.

Lags are of the swarm's centre of mass, over the last third of a run, for the worst of three seeds.
Times are the median CPU time of a step; the floor plan and the empty box take turns.
"""

import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.table import Row, show
from swarm_density_control import Controller, Scenario, SwarmState, simulate
from swarm_density_control.arrays import Floats
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.results.history import in_last_third
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.received import Raster, with_received_map
from swarm_density_control.targets.scores import Scorer

_SEEDS = (101, 102, 103)
_RADIUS, _SPIN = 0.5, 0.1
_MOST_LAG = 0.03
_MOST_RATIO = 4
_MOST_MEGABYTES = 500


def circling(seed: int, changes: dict[str, Any]) -> Scenario:
    """A blob that circles at 0.05 m/s, with K = 0.5 and the default top speed of 0.2 m/s."""
    time = np.arange(91.0)
    shift = _RADIUS * np.array([np.cos(_SPIN * time) - 1, np.sin(_SPIN * time)])
    values = {
        "seed": seed,
        "duration": 90.0,
        "arena.size": [3.0, 3.0],
        "target.kind": "gaussian",
        "target.centers": [_RADIUS, 0.0],
        "target.sigma": 0.3,
        "target.path": np.column_stack([time, *shift]).ravel().tolist(),
        "swarm.count": 400,
        "control.gain": 0.5,
        "control.rate": 10.0,
        "topics.layout": "batched",
    }
    return scenario_from({**values, **changes})


def _lag(times: Floats, position: Floats) -> float:
    centre = _RADIUS * np.column_stack([np.cos(_SPIN * times), np.sin(_SPIN * times)])
    lags = np.linalg.norm(position.mean(axis=1) - centre, axis=1)
    return float(lags[in_last_third(times)].mean())


def _lag_with_feed_forward(scenario: Scenario) -> float:
    result = simulate(scenario)
    return _lag(result.time, result.position)


def _lag_by_feedback_alone(seed: int) -> float:
    """A still target that is set to the new place at every step."""
    scenario = circling(seed, {"target.path": None})
    controller, times = Controller(scenario), np.arange(0, scenario.duration, scenario.period)
    position = np.random.default_rng(seed).uniform(-1.5, 1.5, (scenario.robot_count, 2))
    track = []
    for angle in _SPIN * times:
        controller.update({"target.centers": [_RADIUS * np.cos(angle), _RADIUS * np.sin(angle)]})
        track.append(position)
        commands = controller.step(SwarmState(position), scenario.period)
        position = position + scenario.period * commands.velocity
    return _lag(times, np.array(track))


def _lags() -> Iterator[Row]:
    bodies = {"swarm.count": 20, "robot.model": "unicycle", "robot.radius": 0.055}
    spin = {"target.path": None, "target.spin": _SPIN}
    # A spin moves the blob's outer edge at twice its speed, which only faster robots can follow.
    cases: dict[str, tuple[dict[str, Any], bool]] = {
        "400 points": ({}, True),
        "30 points": ({"swarm.count": 30}, True),
        "20 unicycles": (bodies, True),
        "20 unicycles, two thirds leading": ({**bodies, "control.leader_ratio": 2.0}, True),
        "400 points at 0.3 m/s, by a spin": ({**spin, "robot.max_speed": 0.3}, True),
        "400 points, by a spin": (spin, False),
    }
    for name, (changes, has_target) in cases.items():
        lag = max(_lag_with_feed_forward(circling(seed, changes)) for seed in _SEEDS)
        baseline = "" if changes else f"{_lag_by_feedback_alone(_SEEDS[0]):.3f} m by feedback alone"
        target, met = (f"{_MOST_LAG} m", lag <= _MOST_LAG) if has_target else ("", None)
        yield Row(f"Lag, {name}", f"{lag:.3f} m", baseline, target, met)


def office(radius: float, has_walls: bool = True) -> tuple[Controller, SwarmState]:
    """1,000 robots in 20 × 20 m: sixteen rooms with doors of 1 m, mapped at 5 cm."""
    values = {
        "arena.size": [20.0, 20.0],
        "target.kind": "gaussian",
        "target.centers": [-2.5, 2.5, 7.5, -2.5],
        "target.sigma": 2.0,
        "swarm.count": 1000,
        "robot.radius": radius,
        "topics.layout": "batched",
    }
    along = np.arange(400) % 100
    walls = np.outer(along < 3, abs(along - 49.5) > 10)
    empty = scenario_from(values)
    mapped = with_received_map(empty, Raster(100 * (walls | walls.T), (-10, -10), 0.05))
    plan = FloorPlan.of(mapped)
    assert plan is not None
    random = np.random.default_rng(0)
    places = np.mgrid[-9.5:9.6:0.5, -9.5:9.6:0.5].reshape(2, -1).T
    position = random.permutation(places[plan.clearance(places) > 0.3])[:1000]
    position += random.uniform(-0.1, 0.1, position.shape)
    return Controller(mapped if has_walls else empty), SwarmState(position, np.zeros(1000))


def _cost(name: str, radius: float) -> Iterator[Row]:
    swarms = [office(radius), office(radius, has_walls=False)]
    seconds = np.zeros((60, 2))
    for row in seconds:
        for index, (controller, state) in enumerate(swarms):
            start = time.process_time()
            controller.step(state, controller.scenario.period)
            row[index] = time.process_time() - start
    ours, empty = 1000 * np.median(seconds, axis=0)
    yield Row(
        f"Step on a map, 1,000 {name}", f"{ours:.1f} ms ({ours / empty:.1f}×)",
        f"{empty:.1f} ms in an empty box", f"{_MOST_RATIO}×", bool(ours <= _MOST_RATIO * empty),
    )  # fmt: skip
    command = [sys.executable, "-m", "benchmarks.shapes", str(radius)]
    peak = float(subprocess.check_output(command))
    limit = f"{_MOST_MEGABYTES} MB"
    yield Row(f"Peak memory, 1,000 {name}", f"{peak:.0f} MB", "", limit, peak < _MOST_MEGABYTES)


def _peak_megabytes(radius: float) -> float:
    """Of this whole process, with the scores that a controller node also keeps."""
    controller, state = office(radius)
    scorer = Scorer(controller.scenario, controller.target)
    for _ in range(10):
        controller.step(state, controller.scenario.period)
        scorer.score(state.position)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(_peak_megabytes(float(sys.argv[1])))
    else:
        show([*_cost("points", 0.0), *_cost("bodies", 0.1), *_lags()])
