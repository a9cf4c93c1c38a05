"""Finds the streams that follow the same robot under different names, by how they move."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.recording.spool import Rows
from swarm_density_control.recording.streams import ODOMETRY_KINDS, Stream, Streams

_POSES_KEPT = 1000  # of each stream
_INSTANTS = 64
_SAME_BODY = 0.08  # m; the mean distance between a robot's marker and its own estimate.
_LAGS = (1, 2, 4, 8, 16)  # instants; over longer ones, odometry may have drifted.
_SAME_MOTION = 0.15  # The share by which two sources' chords may differ.
_PARKED = 0.1  # m


def twins_among(
    streams: Streams, chosen: Mapping[Stream, str], local: Collection[Stream]
) -> dict[Stream, Stream]:
    """Each stream that repeats an earlier one from another sort of source, with that one.

    `local` streams are known to be in frames of their own, and any odometry may be.
    """
    sorts: dict[tuple[int, str], list[Stream]] = defaultdict(list)
    for stream, name in chosen.items():
        form = f"{stream.topic} {stream.root}".replace(name, "")
        sorts[stream.kind, re.sub(r"\d", "", form)].append(stream)
    if len(sorts) < 2:
        return {}
    tracks, twins = _tracks(streams, chosen), dict[Stream, Stream]()
    for pair in combinations(sorts.values(), 2):
        better, worse = ([stream for stream in sort if stream not in twins] for sort in pair)
        if not (better and worse):
            continue
        is_local = [any(s in local or s.kind in ODOMETRY_KINDS for s in sort) for sort in pair]
        if all(is_local) and better[0].kind == worse[0].kind:
            continue  # Two makes of robot look alike on odometry, since all start at the origin.
        matches = _matches([tracks[s] for s in better], [tracks[s] for s in worse], any(is_local))
        twins |= {worse[second]: better[first] for first, second in matches}
    return twins


def _tracks(streams: Streams, wanted: Collection[Stream]) -> dict[Stream, Rows]:
    """A thinned copy of each stream's poses, in the order of their arrival."""
    stride = np.maximum(streams.health.tally["count"] // _POSES_KEPT, 1)
    kept = []
    for block in streams.poses.blocks():
        rows = block.take(np.argsort(block["source"], kind="stable"))
        ordinal = np.arange(len(rows)) - np.searchsorted(rows["source"], rows["source"])
        kept.append(rows.compress(ordinal % stride[rows["source"]] == 0))
    rows = np.concatenate(kept)
    rows = rows.take(np.lexsort([rows["time"], rows["source"]]))
    parts = np.split(rows, np.searchsorted(rows["source"], np.arange(1, len(stride))))
    return {stream: _without_dropouts(parts[streams.indices[stream]]) for stream in wanted}


def _without_dropouts(track: Rows) -> Rows:
    """A tracker may put a hidden body at the origin. Odometry really stands there at first."""
    is_off_origin = track["position"].any(axis=1)
    return track.compress(is_off_origin | (is_off_origin.cumsum() == 0))


def _matches(ours: list[Rows], theirs: list[Rows], has_own_frame: bool) -> list[tuple[int, int]]:
    start = max(np.median([track["time"][0] for track in sort]) for sort in (ours, theirs))
    end = min(np.median([track["time"][-1] for track in sort]) for sort in (ours, theirs))
    times = np.linspace(start, end, _INSTANTS)
    first, second = (np.array([_at(times, track) for track in sort]) for sort in (ours, theirs))
    # Wheel odometry has no height, and a marker is on top of its robot.
    axes = 3 if first[..., 2].any() and second[..., 2].any() and not has_own_frame else 2
    distance = np.zeros((len(ours), len(theirs)))
    for at in range(_INSTANTS):
        distance += cdist(first[:, at, :axes], second[:, at, :axes])
    together = list(_paired(distance / _INSTANTS, _SAME_BODY))
    if not has_own_frame or start >= end:
        return together

    # The distance covered between two instants is the same in any frame.
    chords = _chords(first), _chords(second)
    total = chords[0].sum(axis=1)[:, None] + chords[1].sum(axis=1)
    difference = 2 * cdist(*chords, "cityblock") / np.maximum(total, 1e-9)
    parked = _is_parked(first), _is_parked(second)
    difference[parked[0]] = difference[:, parked[1]] = np.inf
    moving = list(_paired(difference, _SAME_MOTION))
    if moving:  # The two sources follow one fleet, so its parked robots are in both as well.
        moving += zip(np.flatnonzero(parked[0]), np.flatnonzero(parked[1]), strict=False)
    return max(together, moving, key=len)


def _paired(cost: Floats, limit: float) -> Iterator[tuple[int, int]]:
    rows, columns = linear_sum_assignment(np.minimum(cost, limit))
    return (pair for pair in zip(rows, columns, strict=True) if cost[pair] < limit)


def _at(times: Floats, track: Rows) -> Floats:
    return np.column_stack([np.interp(times, track["time"], axis) for axis in track["position"].T])


def _chords(paths: Floats) -> Floats:
    return np.hstack([np.linalg.norm(paths[:, lag:] - paths[:, :-lag], axis=2) for lag in _LAGS])


def _is_parked(paths: Floats) -> Flags:
    return np.asarray(np.ptp(paths, axis=1).max(axis=1) < _PARKED)
