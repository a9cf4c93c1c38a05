"""How well, how soon and for how long each shape of a run was formed."""

from collections.abc import Callable
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.fleet.roster import paused_rows
from swarm_density_control.laws.transport.search import point_count
from swarm_density_control.laws.transport.stage import Stage
from swarm_density_control.results.formed import ShapeJudge, Standing, independent_draws
from swarm_density_control.results.history import Result, in_last_third
from swarm_density_control.results.jobs import has_shape
from swarm_density_control.results.placement import MOST_ROBOTS
from swarm_density_control.scenario.herding import without_herders
from swarm_density_control.targets.figures import Figure

# A score is costly, so a run has only so many: one a second, within this many pairs of a robot
# and a point. A few times at which a shape came or went are then found exactly.
_MOST_PAIRS, _FEWEST_SCORES, _MOST_SCORES, _MOST_EDGES = 600_000, 4, 80, 4
_MOST_LIVE_TARGETS = 20
# Of the error within which a shape is formed: by placement, and by density.
_CLOSE, _CLOSE_DENSITY = 1.28, 2.0
# A large swarm that misses the yardstick is still close if its score is this low.
_LOW_SCORE = 0.02
# Seconds. A shape that stands for less was only passed through, and a shorter loss is no loss.
_MOMENT = 2.0
# Robots give way to a person within so many metres, and need so many seconds to come back.
_NEAR_PERSON, _WAY_BACK = 0.5, 5.0
# Seconds. No passer-by explains a shape that has been gone for longer.
_LONGEST_PASSING = 30.0


def add_formation(result: Result) -> None:
    """Fill in `shapes`, what they come to together, and the scores of the last one."""
    result = result.before_landing()
    shapes: list[dict[str, Any]] = []
    column = np.full(len(result.metrics["time"]), np.nan)
    count = max(int(finite_rows(without_herders(result.scenario, result.position[-1])).sum()), 1)
    is_judged = result.has_target and has_shape(result.scenario)
    for judge, frames in _shapes_of(result) if is_judged else ():
        shape = _Shape(result, judge, frames)
        if shape.is_errand:
            shapes.append(shape.by_placement(max(float(np.ptp(result.time)) / _MOST_SCORES, 1.0)))
            continue
        if count > MOST_ROBOTS:
            shapes.append(shape.by_density(count))
            continue
        scores = min(_MOST_PAIRS / (count * point_count(count)), _MOST_SCORES)
        shapes.append(shape.by_placement(max(float(np.ptp(result.time)) / scores, 1.0)))
        times, errors = shape.errors()
        rows = result.metrics["time"] >= times[0]
        column[rows] = np.interp(result.metrics["time"][rows], times, errors)
    last, formed = shapes[-1] if shapes else {}, [shape["formed"] for shape in shapes]
    result.metrics["placement_error"] = column
    result.summary.update({key: last.get(key) for key in ("placement_error", "time_to_form")})
    result.summary["formed"] = all(formed) if shapes else None
    result.summary["shapes_formed"] = sum(formed) if shapes else None
    result.summary["shapes"] = shapes


def is_close_by_density(error: float, yardstick: float) -> bool:
    return error <= max(_CLOSE_DENSITY * yardstick, _LOW_SCORE)


def _shapes_of(result: Result) -> list[tuple[ShapeJudge, list[int]]]:
    """The stored frames of each live target, and of each step of a sequence."""
    scenarios = [result.scenario_at(time) for time in result.time]
    targets = groupby(range(len(scenarios)), lambda frame: scenarios[frame].target)
    shapes = []
    for frames in [list(group) for _, group in targets][-_MOST_LIVE_TARGETS:]:
        judge = ShapeJudge(scenarios[frames[-1]])
        steps = {at: Stage.at(judge.target, _target_time(result, at)) for at in frames}
        shapes += [(judge, list(group)) for _, group in groupby(frames, steps.get)]
    return shapes


def _target_time(result: Result, frame: int) -> float:
    """The frame at which a step begins still shows the end of the last one."""
    return max(result.target_time_at(result.time[frame]) - 1e-6, 0)


class _Shape:
    """One shape's frames, and its entry in the summary."""

    def __init__(self, result: Result, judge: ShapeJudge, frames: list[int]) -> None:
        self._result, self._judge, self._frames = result, judge, frames
        self._start, self._end = result.time[[max(frames[0] - 1, 0), frames[-1]]].tolist()
        self._judged: dict[int, Standing] = {}
        self.is_errand = bool(judge.target.errand_at(_target_time(result, frames[-1])))

    def errors(self) -> tuple[Floats, Floats]:
        """The times that were judged, and their errors."""
        frames = sorted(self._judged)
        return self._result.time[frames], np.array([self._judged[at].error for at in frames])

    def by_density(self, count: int) -> dict[str, Any]:
        """A large swarm's score wavers by chance, so its mean over the last third is judged."""
        result, time = self._result, self._result.metrics["time"]
        rows = np.flatnonzero((time >= self._start) & (time <= self._end))
        errors = result.metrics["shape_error"][rows[in_last_third(time[rows])]]
        scenario, moment = result.scenario_at(self._end), _target_time(result, self._frames[-1])
        yardstick = independent_draws(scenario, count, moment, self._judge.target)
        mean = Standing(_of_known(np.mean, errors), yardstick, {})
        grade = "close" if is_close_by_density(mean.error, yardstick) else "not formed"
        return self._entry("formed" if mean.is_formed else grade, "shape_error", mean)

    def by_placement(self, period: float) -> dict[str, Any]:
        first, last, time = self._frames[0], self._frames[-1], self._result.time
        count = max(int((self._end - self._start) / period), _FEWEST_SCORES)
        picks = np.unique(np.linspace(first, last, count).round()).astype(int)
        spans, at_end = self._spans(picks.tolist()), self._standing(last)
        held = picks[picks >= spans[0][0]] if spans else picks[in_last_third(time[picks])]
        held_error = _of_known(np.median, np.array([self._judged[at].error for at in held]))
        stood = [time[[since, until]].tolist() for since, until in spans]
        if spans:
            grade = "formed" if self._was_kept(spans) else "lost"
        else:
            is_near = np.fmin(at_end.error, held_error) <= _CLOSE * at_end.bound
            grade = "close" if is_near and at_end.has_enough else "not formed"
        names = self._result.names
        score = "distance_from_home" if self.is_errand else "placement_error"
        return self._entry(grade, score, at_end._replace(error=held_error)) | {
            "placement_error": _or_none(at_end.placement_error),
            "formed_within": round(at_end.bound, 3),
            "time_to_form": self._time_to_form(spans[0][0]) if spans else None,
            "stood": np.round(stood, 6).tolist(),
            "off_shape": {names[robot]: round(gap, 3) for robot, gap in at_end.off_shape.items()},
        }

    def _entry(self, grade: str, score: str, held: Standing) -> dict[str, Any]:
        target = self._judge.target
        number = Stage.at(target, _target_time(self._result, self._frames[-1])).number
        return {
            "step": number + 1 if target.steps else None,
            "name": _name_of(target.steps[number].figure if target.steps else target.figure),
            "start": self._start,
            "end": self._end,
            "formed": grade == "formed",
            "grade": grade,
            "judged_by": score,
            "held_error": _or_none(held.error),
            "placement_error": None,
            "formed_within": _or_none(held.bound),
            "time_to_form": None,
            "stood": None,
            "off_shape": {},
        }

    def _spans(self, picks: list[int]) -> list[tuple[int, int]]:
        """The frames from which, and until which, the shape stood."""

        def is_formed(frame: int) -> bool:
            return self._standing(frame).is_formed

        changes = [pair for pair in pairwise(picks) if is_formed(pair[0]) != is_formed(pair[1])]
        exact = [*changes[:_MOST_EDGES], *changes[-1:]]
        edges = [_edge(*pair, is_formed) if pair in exact else pair[1] for pair in changes]
        edges = [picks[0]] * is_formed(picks[0]) + edges + [picks[-1]] * is_formed(picks[-1])
        time = self._result.time
        return [
            (since, until)
            for since, until in zip(edges[::2], edges[1::2], strict=True)
            if time[until] - time[since] >= _MOMENT or (until == picks[-1] and is_formed(until))
        ]

    def _was_kept(self, spans: list[tuple[int, int]]) -> bool:
        """Once there, it stood for most of the time that people let it, and was not lost."""
        frames, gone_from = np.arange(spans[0][0], self._frames[-1]), spans[-1][1]
        seconds = np.diff(self._result.time)[frames]
        stood = np.any([(since <= frames) & (frames < until) for since, until in spans], axis=0)
        missed = seconds * ~(stood | self._is_giving_way(frames))
        return bool(
            missed.sum() <= seconds[stood].sum()
            and missed[frames >= gone_from].sum() <= _MOMENT
            and self._end - self._result.time[gone_from] <= _LONGEST_PASSING
        )

    def _is_giving_way(self, frames: Integers) -> Flags:
        result = self._result
        if result.people is None:
            return np.zeros(len(frames), bool)
        scenario, time = result.scenario, result.time[frames]
        reach = scenario.bulkiest.radius + scenario.safety.obstacle_radius + _NEAR_PERSON
        is_near = [
            (lengths(result.position[at, :, None] - result.people[at]) < reach).any()
            for at in frames
        ]
        return time - np.maximum.accumulate(np.where(is_near, time, -np.inf)) <= _WAY_BACK

    def _time_to_form(self, stood_from: int) -> float:
        """Until the error came within its bound. The last centimetres may take a little longer."""

        def is_within(frame: int) -> bool:
            standing = self._standing(frame)
            return standing.has_enough and standing.error <= standing.bound

        frames = [frame for frame in sorted(self._judged) if frame <= stood_from]
        rises = [pair for pair in pairwise(frames) if not is_within(pair[0])]
        frame = _edge(*rises[-1], is_within) if rises else frames[0]
        return float(self._result.time[frame] - self._start)

    def _standing(self, frame: int) -> Standing:
        if frame not in self._judged:
            result = self._result
            position, time = result.position[frame].astype(float), _target_time(result, frame)
            errands = None if result.errands is None else result.errands[frame]
            position[paused_rows(result.scenario_at(result.time[frame]))] = np.nan
            homes = _first_seen(result.position) if self.is_errand else None
            self._judged[frame] = self._judge.standing(position, time, errands, homes)
        return self._judged[frame]


def _first_seen(position: Floats) -> Floats:
    """Each robot's first position, from those of all frames."""
    return position[np.isfinite(position[..., 0]).argmax(axis=0), np.arange(position.shape[1])]


def _edge(before: int, after: int, test: Callable[[int], bool]) -> int:
    """The first frame that answers as `after` does, by bisection."""
    while after - before > 1:
        middle = (before + after) // 2
        before, after = (before, middle) if test(middle) == test(after) else (middle, after)
    return after


def _of_known(average: Callable[[Floats], Any], values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(average(known)) if len(known) else np.nan


def _or_none(value: float) -> float | None:
    return value if np.isfinite(value) else None


def _name_of(figure: Figure) -> str:
    settings = figure.settings
    if settings.received:
        return "received grid"
    return settings.text if settings.kind == "text" else settings.kind
