"""One look at any recording for signs that it does not mean what it seems to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.errors import InputError
from swarm_density_control.phrases import listing
from swarm_density_control.recording.spool import Rows
from swarm_density_control.scenario.schema import Scenario

_ONE_POINT = 0.05  # m
_TOP_SPEED = 30.0  # m/s
_LEAP = 0.5  # m; a shorter step may only seem fast, when poses arrive in bursts.
_LEVEL = 0.2  # y varies by less than this share of z …
_LEAST_DEPTH = 0.3  # m; … and z by more than markers differ in height.
_STEEP = 2.0  # A take-off climbs this many times as far as it drifts.
_SLOWEST_TRACKER = 5.0  # s between poses
_NO_TRACKER = 1000.0  # s between poses
_CRAWL = 2e-3  # m/s
_LONG_SILENCE = 3600.0  # s

_BETWEEN_ROBOTS = (
    "contacts",
    "closest_approach",
    "kl",
    "shape_error",
    "estimates",
    "placement_error",
    "time_to_form",
    "shapes",
    "formed",
    "shapes_formed",
    "mean_age",
    "longest_age",
    "ideal_age",
)


@dataclass(frozen=True)
class Doubt:
    """A note, and the figures of the results that cannot be trusted because of it."""

    note: str
    figures: tuple[str, ...]
    robots: Flags | None = None  # Whose distance is in doubt, if not everyone's.


def start_together(first: Floats, reach: float) -> Flags:
    """Which robots start at one point, if at least half do. `reach` is how far they roam."""
    offset = np.linalg.norm(first - np.median(first, axis=0), axis=1)
    together = offset <= min(_ONE_POINT, reach / 10)
    return together & (together.sum() >= max(2, len(first) / 2))


class Survey:
    """Takes all poses in time order, and keeps a few numbers for each robot.

    Robots may jump at the times of `resets`. `went_back` marks those whose times were out of order.
    """

    def __init__(
        self, names: Sequence[str], scenario: Scenario, resets: Sequence[float], went_back: Flags
    ) -> None:
        self._resets, self._went_back = resets, went_back
        self._names, self._scenario, count = names, scenario, len(names)
        self.samples = np.zeros(count, np.int64)
        self.lower, self.upper = np.full(3, np.inf), np.full(3, -np.inf)
        self._first, self._last = np.full((2, count, 3), np.nan)
        self._departure = np.full((count, 3), np.nan)  # The first clear move from the start.
        self._seen = np.full(count, np.nan)
        self._leaps = np.zeros(count, np.int64)
        self._top_speed = max(_TOP_SPEED, 3 * scenario.bulkiest.max_speed)
        self._fastest = self._path = self._log_intervals = 0.0
        self._end, self._silence = 0.0, (0.0, 0.0)  # The longest: its length and start.

    def add(self, rows: Rows) -> None:
        gaps = np.diff(rows["time"], prepend=self._end)
        self._silence = max(self._silence, (gaps.max(), rows["time"][gaps.argmax()] - gaps.max()))
        self._end = rows["time"][-1]
        order = np.argsort(rows["source"], kind="stable")
        robot, time, position = (rows[name][order] for name in ("source", "time", "position"))
        starts = np.flatnonzero(np.diff(robot, prepend=-1))
        robots, ends = robot[starts], np.append(starts[1:], len(robot)) - 1
        before, then = np.roll(position, 1, axis=0), np.roll(time, 1)
        before[starts], then[starts] = self._last[robots], self._seen[robots]
        step, interval = np.linalg.norm(position - before, axis=1), time - then
        if self._resets:
            take, earlier_take = np.searchsorted(self._resets, [time, then], side="right")
            step[take != earlier_take] = 0
        is_leap = (step > _LEAP) & (step > self._top_speed * interval)
        self._leaps += np.bincount(robot[is_leap], minlength=len(self._names))
        self._fastest = (step / interval)[is_leap].max(initial=self._fastest)
        self._path += np.nansum(step)
        self._log_intervals += np.nansum(np.log(interval))
        is_new = self.samples[robots] == 0
        self._first[robots[is_new]] = position[starts[is_new]]
        # Backwards, so that a robot's earliest is the last to be written.
        waiting = np.flatnonzero(np.isnan(self._departure[robot, 0]))[::-1]
        moved = position[waiting] - self._first[robot[waiting]]
        has_left = np.linalg.norm(moved, axis=1) > _LEAST_DEPTH
        self._departure[robot[waiting[has_left]]] = moved[has_left]
        self._last[robots], self._seen[robots] = position[ends], time[ends]
        self.samples[robots] += ends - starts + 1
        self.lower = np.minimum(self.lower, [axis.min() for axis in position.T])
        self.upper = np.maximum(self.upper, [axis.max() for axis in position.T])

    def doubts(self, has_time_unit: bool) -> list[Doubt]:
        """Raises InputError for times that would take very long to follow, to no purpose."""
        checks = self._origins(), self._up_axis(), self._speeds(), self._single_poses()
        return [doubt for check in (self._times(has_time_unit), *checks) for doubt in check]

    def _origins(self) -> Iterator[Doubt]:
        seen = self.samples > 0
        reach = max((self.upper - self.lower).max(), 10 * self._scenario.bulkiest.radius)
        together = np.zeros_like(seen)
        together[seen] = start_together(self._first[seen], reach)
        if together.any():
            yield Doubt(
                f"{self._listed(together)} all start at one point, so each is probably in its own "
                "frame. Give a scenario with swarm.names and topics.start_poses, or record a "
                "source in a shared frame.",
                _BETWEEN_ROBOTS,
            )

    def _up_axis(self) -> Iterator[Doubt]:
        _, width, height = self.upper - self.lower
        if height > _LEAST_DEPTH and width < _LEVEL * height and not self._is_take_off():
            level, other = ("z", "y") if self._scenario.tracker.up_axis == "y" else ("y", "z")
            yield Doubt(
                f"{level} is nearly level while {other} varies by {height:.3g} m, so {level} is "
                f"probably up. If it is, give --set tracker.up_axis={level}.",
                (*_BETWEEN_ROBOTS, "distance") if self._scenario.pose_dimension < 3 else (),
            )

    def _is_take_off(self) -> bool:
        """Whether robots that may fly start at one height, and leave it straight up or down."""
        moves = self._departure[np.isfinite(self._departure[:, 0])]
        is_steep = np.abs(moves[:, 2]) > _STEEP * np.linalg.norm(moves[:, :2], axis=1)
        is_level = np.ptp(self._first[self.samples > 0, 2]) < _LEAST_DEPTH
        return bool(self._scenario.pose_dimension == 3 and is_level and is_steep.all())

    def _speeds(self) -> Iterator[Doubt]:
        if self._leaps.any() and self._scenario.arena.boundary == "walls":
            is_usual = self._leaps.sum() > 0.2 * self._steps()
            cause = (
                "The unit may be wrong: for millimetres, give --set tracker.scale=0.001. Or "
                "several robots are read as one: name their column with --columns robot=HEADING."
                if is_usual
                else "The tracker probably lost a body, or took one for another."
            )
            if is_usual and self._went_back[self._leaps > 0].all():
                cause = (
                    "Their times go back, so two takes may be mixed, as when a simulator is reset: "
                    f"split them into two files. {cause.replace('The unit', 'Or the unit')}"
                )
            yield Doubt(
                f"Steps at impossible speeds, up to {self._fastest:,.0f} m/s: "
                f"{self._leaps.sum():,}, of {self._listed(self._leaps > 0)}. {cause}",
                ("distance", *_BETWEEN_ROBOTS * bool(is_usual)),
                self._leaps > 0,
            )

    def _single_poses(self) -> Iterator[Doubt]:
        single = self.samples == 1
        if single.any() and self._end > 0:
            is_usual = single.mean() > 0.5
            cause = (
                "The wrong column may name the robots: choose it with --columns robot=HEADING."
                if is_usual
                else "A name may be damaged, or the tracker saw a reflection."
            )
            yield Doubt(
                f"There is only one pose of {self._listed(single)}. {cause}",
                ("robots", *_BETWEEN_ROBOTS * bool(is_usual)),
            )

    def _times(self, has_unit: bool) -> Iterator[Doubt]:
        (silence, since), steps = self._silence, self._steps()
        interval = np.exp(self._log_intervals / steps) if steps else 0
        if silence > max(_LONG_SILENCE, 0.9 * self._end, 100 * interval):
            yield Doubt(
                f"No robot has a pose for {silence:,.0f} s after {since:,.1f} s. A clock was "
                "probably set, a time is damaged, or two runs share the file.",
                ("duration",),
            )
        elif interval > 0.99 * _SLOWEST_TRACKER and not has_unit:
            unit = "ms" if interval < 2e3 else "us" if interval < 2e6 else "ns"
            problem = (
                f"A robot's poses are {interval:,.0f} s apart, so the times are probably not "
                f"seconds. Give their unit with --columns time:{unit}, or in the header, as in "
                f"'time ({unit})'. If they are seconds, give --columns time:s."
            )
            if interval >= _NO_TRACKER or 0 < self._path < _CRAWL * interval * steps:
                raise InputError(problem)
            yield Doubt(problem, ("duration",))

    def _steps(self) -> int:
        return int(self.samples.sum() - np.count_nonzero(self.samples))

    def _listed(self, which: Flags) -> str:
        return listing([self._names[robot] for robot in np.flatnonzero(which).tolist()])
