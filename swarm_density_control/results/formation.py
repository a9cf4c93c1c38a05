"""How well, and how soon, each shape of a run was formed."""

from itertools import groupby
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.errands import on_shape
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.laws.transport.search import point_count
from swarm_density_control.laws.transport.stage import Stage
from swarm_density_control.results.history import Result
from swarm_density_control.results.placement import MOST_ROBOTS, PlacementScorer
from swarm_density_control.targets.figures import Figure

# The `placement_error` within which a shape is formed, and the metres at which a robot is off it.
FORMED, OFF_SHAPE = 1.25, 0.1
# Of the least error that robots on the shape can have. Where that is high, it sets the bound.
_NEAR_LEAST = 1.08
# A score is costly, so a run has only so many: one a second, within this many pairs of a robot
# and a point.
_MOST_PAIRS, _FEWEST_SCORES, _MOST_SCORES = 600_000, 4, 80
_MOST_LIVE_TARGETS = 20


def add_formation(result: Result) -> None:
    """Fill in `shapes`, and the `placement_error` and `time_to_form` of the last one."""
    shapes: list[dict[str, Any]] = []
    column = np.full(len(result.metrics["time"]), np.nan)
    count = int(finite_rows(result.position[-1]).sum())
    if result.has_target and count <= MOST_ROBOTS:
        pairs = max(count, 1) * point_count(max(count, 1))
        period = max(float(np.ptp(result.time)) / min(_MOST_PAIRS / pairs, _MOST_SCORES), 1.0)
        for scorer, frames in _shapes_of(result):
            shape = _Shape(result, scorer, frames)
            shapes.append(shape.summary(period))
            times, errors = np.array(sorted(shape.errors.items())).T
            rows = result.metrics["time"] >= times[0]
            column[rows] = np.interp(result.metrics["time"][rows], times, errors)
    last = shapes[-1] if shapes else {}
    result.metrics["placement_error"] = column
    result.summary.update({key: last.get(key) for key in ("placement_error", "time_to_form")})
    result.summary["shapes"] = shapes


def _shapes_of(result: Result) -> list[tuple[PlacementScorer, list[int]]]:
    """The stored frames of each live target, and of each step of a sequence."""
    scenarios = [result.scenario_at(time) for time in result.time]
    targets = groupby(range(len(scenarios)), lambda frame: scenarios[frame].target)
    shapes = []
    for frames in [list(group) for _, group in targets][-_MOST_LIVE_TARGETS:]:
        scorer = PlacementScorer(scenarios[frames[-1]])
        # The frame at which a step begins still shows the end of the last one.
        times = {frame: result.target_time_at(result.time[frame]) - 1e-6 for frame in frames}
        steps = {frame: Stage.at(scorer.target, time).number for frame, time in times.items()}
        shapes += [(scorer, list(group)) for _, group in groupby(frames, steps.get)]
    return shapes


class _Shape:
    """`errors` has the scores that were worked out, by time."""

    def __init__(self, result: Result, scorer: PlacementScorer, frames: list[int]) -> None:
        self._result, self._scorer, self._frames = result, scorer, frames
        self.errors: dict[float, float] = {}
        self._bound = max(FORMED, _NEAR_LEAST * scorer.least_on_shape(*self._moment(frames[-1])))

    def summary(self, period: float) -> dict[str, Any]:
        result, frames, target = self._result, self._frames, self._scorer.target
        start, end = result.time[[max(frames[0] - 1, 0), frames[-1]]].tolist()
        picks = np.linspace(frames[0], frames[-1], max(int((end - start) / period), _FEWEST_SCORES))
        formed_at = self._formed_at(np.unique(picks.round()).astype(int).tolist())
        position, time = self._moment(frames[-1])
        distances = self._scorer.distance_from_shape(position, time)
        number, error = Stage.at(target, time).number, self._error(frames[-1])
        return {
            "step": number + 1 if target.steps else None,
            "name": _name_of(target.steps[number].figure if target.steps else target.figure),
            "start": start,
            "end": end,
            "placement_error": error if np.isfinite(error) else None,
            "formed_within": round(self._bound, 3),
            "time_to_form": None if formed_at is None else float(result.time[formed_at] - start),
            "off_shape": {
                result.names[robot]: round(float(distances[robot]), 3)
                for robot in np.flatnonzero(distances > OFF_SHAPE)
            },
        }

    def _formed_at(self, picks: list[int]) -> int | None:
        """The frame from which the shape stays formed."""
        unformed = [
            index for index, frame in enumerate(picks) if not self._error(frame) <= self._bound
        ]
        if not unformed:
            return picks[0]
        if unformed[-1] == len(picks) - 1:
            return None
        before, after = picks[unformed[-1] : unformed[-1] + 2]
        while after - before > 1:
            middle = (before + after) // 2
            before, after = (
                (before, middle) if self._error(middle) <= self._bound else (middle, after)
            )
        return after

    def _error(self, frame: int) -> float:
        time = float(self._result.time[frame])
        if time not in self.errors:
            self.errors[time] = self._scorer.error(*self._moment(frame))
        return self.errors[time]

    def _moment(self, frame: int) -> tuple[Floats, float]:
        time = self._result.target_time_at(self._result.time[frame]) - 1e-6
        errands = None if self._result.errands is None else self._result.errands[frame]
        return on_shape(self._result.position[frame].astype(float), errands), max(time, 0)


def _name_of(figure: Figure) -> str:
    settings = figure.settings
    if settings.received:
        return "received grid"
    return settings.text if settings.kind == "text" else settings.kind
