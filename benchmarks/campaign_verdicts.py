"""Where a run's summary says something that the true positions contradict."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from benchmarks.campaign_referee import ON_SHAPE, Moment, Referee, shape_distance
from swarm_density_control import Scenario
from swarm_density_control.arrays import Floats

_FORMED = 1.25
# Our coarse target gives an error within this factor, and an edge within these metres.
_ROUGHLY, _EDGE = 1.12, 0.08
# Seconds for which the truth must be plain, and that robots get to return after a person.
_PLAIN_FOR, _WAY_BACK = 4, 6
# Metres. The referee first sees the robots after one step.
_ONE_STEP = 0.02
# Up to six robots can share these points equally.
_POINTS = 120


class Placement:
    """`placement_error` by its definition: exact assignments, and Lloyd's method for the best."""

    def __init__(self, scenario: Scenario) -> None:
        centres = np.reshape(scenario.target.centers or (), (-1, 2))
        count = _POINTS // len(centres)
        # A sunflower, with the radii of a Gaussian's quantiles.
        radius = scenario.target.sigma[0] * np.sqrt(-2 * np.log((np.arange(count) + 0.5) / count))
        angle = np.pi * (3 - np.sqrt(5)) * np.arange(count)
        blob = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        self._points = (centres[:, None] + blob).reshape(-1, 2)
        self._least: dict[int, float] = {}

    def error(self, position: Floats) -> float:
        if (count := len(position)) not in self._least:
            self._least[count] = min(self._descend(count, seed) for seed in range(3))
        return self._share(position)[0] / self._least[count]

    def _descend(self, count: int, seed: int) -> float:
        position = np.random.default_rng(seed).choice(self._points, count, replace=False)
        for _ in range(6):
            distance, position = self._share(position)
        return distance

    def _share(self, position: Floats) -> tuple[float, Floats]:
        """The 2-Wasserstein distance, and the middle of each robot's share."""
        costs = cdist(position.repeat(_POINTS // len(position), 0), self._points, "sqeuclidean")
        rows, points = linear_sum_assignment(costs)
        middles = self._points[points].reshape(len(position), -1, 2).mean(axis=1)
        return float(np.sqrt(costs[rows, points].mean())), middles


def contradictions(scenario: Scenario, referee: Referee, summary: dict[str, Any]) -> Iterator[str]:
    has_touched = "contact" in referee.failures
    said = summary["contacts"] + (summary.get("people") or {}).get("touches_while_approaching", 0)
    # A bumper finds a low box by touching it, which the summary counts.
    if has_touched != bool(said) and (has_touched or not scenario.simulator.low_obstacles):
        yield f"it counts {said} contacts"
    if (referee.least_charge <= 0) != bool(summary.get("flat_robots")):
        yield f"its flat robots are {summary.get('flat_robots')}"
    if (summary["dock_visits"] or 0) > (arrivals := referee.events["arrivals on a dock"]):
        yield f"it counts {summary['dock_visits']} visits in {arrivals} arrivals on a dock"
    if abs((closest := summary["closest_approach"]) - referee.closest) > _ONE_STEP:
        yield f"its closest approach is {closest:.3f}, not {referee.closest:.3f}"
    yield from _about_the_shape(scenario, referee.moments, summary)


def _about_the_shape(
    scenario: Scenario, moments: list[Moment], summary: dict[str, Any]
) -> Iterator[str]:
    placement, (shape,) = Placement(scenario), summary["shapes"]
    rate = round(scenario.control.rate)
    seconds = moments[::-rate][::-1]
    truth = np.array([_standing(scenario, placement, moment.position) for moment in seconds])
    for end in range(_PLAIN_FOR, len(seconds)):
        since, until = seconds[end - _PLAIN_FOR].time, seconds[end].time
        window = truth[end - _PLAIN_FOR : end + 1]
        if (window < 0).all() and any(a <= since and until <= b for a, b in shape["stood"]):
            yield f"the shape did not stand from {since:.0f} s to {until:.0f} s"
        if (window > 0).all() and not any(a <= until and since <= b for a, b in shape["stood"]):
            yield f"the shape stood from {since:.0f} s to {until:.0f} s"

    is_disturbed = any(m.is_disturbed for m in moments[-rate * (_PLAIN_FOR + _WAY_BACK) :])
    if summary["formed"] and (truth[-_PLAIN_FOR:] < 0).all() and not is_disturbed:
        yield "it says formed, but the shape is gone"
    since_first = truth[np.argmax(truth >= 0) :]
    is_kept = (truth[-_PLAIN_FOR:] > 0).all() and np.mean(since_first > 0) > 0.6
    if is_kept and not summary["formed"]:
        yield f"it says {shape['grade']}, but the shape was kept"
    last = moments[-1].position[np.isfinite(moments[-1].position[:, 0])]
    if len(last):
        said, error = summary["placement_error"] or np.inf, placement.error(last)
        if not 1 / _ROUGHLY < said / error < _ROUGHLY:
            yield f"its placement error is {said:.2f}, not {error:.2f}"


def _standing(scenario: Scenario, placement: Placement, position: Floats) -> int:
    """1 if the shape plainly stands, -1 if it plainly does not, and otherwise 0."""
    counted = position[np.isfinite(position[:, 0])]
    if not len(counted):
        return -1
    off = shape_distance(scenario, counted).max()
    if off > ON_SHAPE + _EDGE or (error := placement.error(counted)) > _FORMED * _ROUGHLY:
        return -1
    has_enough = 2 * len(counted) >= len(position)
    return int(has_enough and off < ON_SHAPE - _EDGE and error < _FORMED / _ROUGHLY)
