"""Puts all samples on one clock.

A pose has two times: the stamp from its sender, and its arrival at the recorder. Stamps are more
exact, so they are used where they are sound. Arrivals share one clock, so they reveal skew and
stand in for stamps that are not.
"""

from collections.abc import Sequence

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.phrases import listing
from swarm_density_control.recording.spool import Rows

SKEW = 0.5  # s; a network delays poses by less.
LEAP = 60.0  # s; a stamp that gains this much on its arrival comes from a clock being set.
_THINNING = 32
_LEAP_STEPS = 5  # A step to or from the origin that is this many usual ones is a leap …
_LEAST_LEAP = 0.05  # … if it is also this long.

_TALLY = np.dtype(
    [
        *((name, "i8") for name in ("count", "zero", "advancing", "stuck", "backward", "leaps")),
        *((name, "f8") for name in ("time", "stamp")),  # the latest
        # The steps that keep off the origin, and the longest and fastest that touch it.
        *((name, "f8") for name in ("moves", "path", "moving_time", "origin_step", "origin_speed")),
        *((name, "f8", 3) for name in ("position", "first", "lower", "upper")),
    ]
)


class StampHealth:
    """How each stream's stamps have behaved, and where it has been."""

    def __init__(self) -> None:
        self.tally: Rows = np.zeros(0, _TALLY)
        self.thinned: list[Rows] = []

    def reserve(self, streams: int) -> None:
        self.tally = np.concatenate([self.tally, np.zeros(streams - len(self.tally), _TALLY)])

    def add(self, rows: Rows) -> None:
        rows = rows.take(np.argsort(rows["source"], kind="stable"))
        sources, starts, counts = np.unique(rows["source"], return_index=True, return_counts=True)
        tally = self.tally[sources]
        ordinal = np.arange(len(rows)) + np.repeat(tally["count"] - starts, counts)
        kept = rows[["source", "time", "stamp"]][ordinal % _THINNING == 0]
        self.thinned.append(kept.astype([("source", "i4"), ("time", "f8"), ("stamp", "f8")]))

        change = {}
        for name in ("time", "stamp", "position"):
            before = np.roll(rows[name], 1, axis=0)
            before[starts] = tally[name]
            change[name] = rows[name] - before
            tally[name] = rows[name][starts + counts - 1]
        step = np.where(ordinal > 0, change["stamp"], np.nan)
        events = {
            "zero": rows["stamp"] == 0,
            "advancing": step > 0,
            "stuck": (step == 0) & change["position"].any(axis=1),
            "backward": step < 0,
            "leaps": step - np.abs(change["time"]) > LEAP,
        }
        for name, happened in events.items():
            tally[name] += np.add.reduceat(happened, starts, dtype=np.int64)

        _measure_steps(tally, starts, rows["position"], change, ordinal > 0)
        new = tally["count"] == 0
        for name in ("first", "lower", "upper"):
            tally[name][new] = rows["position"][starts[new]]
        tally["lower"] = np.minimum(tally["lower"], np.minimum.reduceat(rows["position"], starts))
        tally["upper"] = np.maximum(tally["upper"], np.maximum.reduceat(rows["position"], starts))
        tally["count"] += counts
        self.tally[sources] = tally

    def starts_at_origin(self) -> Flags:
        """The streams that begin at exactly 0, 0, 0 and leave it, as a simulator's may."""
        tally = self.tally
        has_moved = (tally["lower"] < tally["upper"]).any(axis=1)
        return np.logical_and(has_moved, ~tally["first"].any(axis=1))

    def hides_at_origin(self) -> Flags:
        """The streams that leap to exactly 0, 0, 0 or back: how many trackers say "not seen"."""
        tally = self.tally
        usual_step = tally["path"] / np.maximum(tally["moves"], 1)
        is_long = tally["origin_step"] > np.maximum(_LEAP_STEPS * usual_step, _LEAST_LEAP)
        is_fast = tally["origin_speed"] * tally["moving_time"] >= _LEAP_STEPS * tally["path"]
        return is_long & is_fast & (tally["count"] > 2)


def _measure_steps(
    tally: Rows, starts: Integers, position: Floats, change: dict[str, Floats], has_step: Flags
) -> None:
    length, elapsed = np.linalg.norm(change["position"], axis=1) * has_step, np.abs(change["time"])
    touches_origin = ~position.any(axis=1) | (position == change["position"]).all(axis=1)
    moves, to_origin = (length > 0) & ~touches_origin, length * touches_origin
    for name, values in {"moves": 1.0, "path": length, "moving_time": elapsed}.items():
        tally[name] += np.add.reduceat(moves * values, starts)
    speed = to_origin / np.maximum(elapsed, 1e-6)
    for name, values in {"origin_step": to_origin, "origin_speed": speed}.items():
        tally[name] = np.maximum(tally[name], np.maximum.reduceat(values, starts))


class Clock:
    """The clock that most robots' stamps are on."""

    def __init__(self, health: StampHealth, used: Flags) -> None:
        tally = health.tally
        frozen = (tally["advancing"] == 0) & ((tally["count"] > 1) | (tally["zero"] > 0))
        zero = (tally["zero"] > 1) | (tally["zero"] > 0) & (frozen | (tally["leaps"] > 0))
        self._faults = {
            "are zero": used & zero,
            "repeat": used & ~zero & (frozen | (tally["stuck"] > 0)),
            "go backward": used & ~zero & (tally["backward"] > 0),
            "leap forward": used & ~zero & (tally["leaps"] > 0),
        }
        self._sound = used & ~np.any(list(self._faults.values()), axis=0)
        self._skew = np.zeros(len(tally))
        # How far the stamps are ahead of the recorder's clock, against that clock. It drifts
        # when simulated time was recorded in real time.
        self._lead: tuple[Floats, Floats] = np.zeros(1), np.zeros(1)
        if self._sound.any():
            self._compare(np.concatenate(health.thinned), tally)

    def of_arrivals(self, time: Floats) -> Floats:
        return time + np.interp(time, *self._lead)

    def of_poses(self, rows: Rows) -> Floats:
        source = rows["source"]
        stamped = rows["stamp"] - self._skew[source]
        return np.where(self._sound[source], stamped, self.of_arrivals(rows["time"]))

    def notes(self, names: Sequence[str], robot_of: Integers) -> list[str]:
        notes = [
            f"The stamps of {listing([names[robot] for robot in robot_of[found]])} {fault}, "
            "so the times at which the poses were recorded are used."
            for fault, found in self._faults.items()
            if found.any()
        ]
        if self._skew.any():
            skewed = np.flatnonzero(self._skew)
            clocks = listing([f"{names[robot_of[at]]} ({self._skew[at]:+.2f} s)" for at in skewed])
            notes.append(f"Skewed clocks were brought in line with the other robots': {clocks}.")
        if self._lead[1].any():
            notes.append(
                f"The stamps are {self._lead[1][0]:+.2f} s from the recorder's clock at the start, "
                "as with simulated time or unsynchronised computers. Times follow the stamps."
            )
        return notes

    def _compare(self, thinned: Rows, tally: Rows) -> None:
        thinned = thinned[self._sound[thinned["source"]]]
        source, time = thinned["source"], thinned["time"]
        lead = thinned["stamp"] - time
        # The stream that is heard longest is the yardstick for the others.
        longest = np.argmax(np.where(self._sound, tally["count"], 0))
        own = source == longest
        times = np.append(time[own], tally["time"][longest])
        leads = np.append(lead[own], tally["stamp"][longest] - tally["time"][longest])
        order = np.argsort(times)
        times, leads = times[order], leads[order]
        # Outside the yardstick's lifetime there is nothing to compare with, if the clocks drift.
        weight = np.where((time >= times[0]) & (time <= times[-1]), 1, 1e-9)
        difference = weight * (lead - np.interp(time, times, leads))
        skew = np.bincount(source, difference, len(tally))[self._sound]
        skew /= np.bincount(source, weight, len(tally))[self._sound]
        # With an even count there are two medians: take the one nearer the recorder's clock.
        middle = np.sort(skew)[[(len(skew) - 1) // 2, len(skew) // 2]]
        common = middle[np.abs(middle + leads[0]).argmin()]
        self._skew[self._sound] = np.where(np.abs(skew - common) > SKEW, skew - common, 0)
        if np.median(np.abs(leads + common)) > SKEW:
            self._lead = times, leads + common
