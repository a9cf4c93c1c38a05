"""How the robots' network held together, and what they sent over it."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.radio.links import group_count, links
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.results.history import Result
from swarm_density_control.results.series import Series
from swarm_density_control.scenario.schema import Scenario

RADIO_SCORES = ("split_share", "splits", "bytes_sent", "bytes_per_robot_second")


class RadioLog:
    """The network is looked at once in each `sample_period`. Bytes are counted in every step."""

    def __init__(self, scenario: Scenario, sample_period: float) -> None:
        self._scenario = scenario
        self._samples = Series[tuple[float, int, int, float]](sample_period)
        self._bytes = self._robot_seconds = 0.0
        self._last: tuple[float, float, int] | None = None

    def add(self, time: float, position: Floats, status: ControlStatus | None) -> None:
        if not self._scenario.radio.is_on:
            return
        rate = np.nan if status is None or status.radio_rate is None else status.radio_rate
        if self._last and np.isfinite(self._last[1]):
            then, last_rate, robots = self._last
            self._bytes += last_rate * (time - then)
            self._robot_seconds += robots * (time - then)
        self._last = time, rate, int(np.isfinite(position[:, 0]).sum())
        if self._samples.is_due(time):
            pairs = links(self._scenario, position)
            self._samples.add(time, (time, len(pairs), group_count(position, pairs), rate))

    def add_to(self, result: Result) -> None:
        result.summary.update(dict.fromkeys(RADIO_SCORES))
        if not self._samples.samples:
            return
        time, *columns = np.transpose(self._samples.samples)
        newest = np.maximum(time.searchsorted(result.metrics["time"], "right") - 1, 0)
        for name, column in zip(
            ("radio_links", "radio_groups", "radio_rate"), columns, strict=True
        ):
            result.metrics[name] = column[newest]
        is_split = columns[1] > 1
        result.summary["split_share"] = float(is_split.mean())
        result.summary["splits"] = int((np.diff(is_split, prepend=0) > 0).sum())
        if self._robot_seconds:
            result.summary["bytes_sent"] = round(self._bytes)
            result.summary["bytes_per_robot_second"] = self._bytes / self._robot_seconds
