"""How fresh the robots on patrol keep their places, judged from their positions alone."""

from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.layer import Layer
from swarm_density_control.fields.track import to_arena, without_landed
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.errands import on_shape
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.laws.patrol.watch import Watch, is_patrol
from swarm_density_control.results.history import Result, in_last_third, late_mean
from swarm_density_control.results.layers import LayerLog
from swarm_density_control.results.series import Series
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.team_labels import label_of, members_in, score_key
from swarm_density_control.scenario.teams import teams_of
from swarm_density_control.targets.target import Target

AGE_SCORES = ("mean_age", "longest_age", "ideal_age")
_COLOUR = "#6A51A3"
# The age that gets the full colour, in ideal mean ages.
_DARKEST = 4


_Ages = tuple[float, float, float]


class _Patrol(NamedTuple):
    number: int
    scenario: Scenario
    watch: Watch


class Watches:
    """A watch for each team on patrol, by its label. A swarm without teams is one team."""

    def __init__(self, scenario: Scenario) -> None:
        self.patrols: dict[str, _Patrol] = {}
        self._working: dict[str, Integers] = {}
        self._time, self._darkest = 0.0, 1.0
        self.follow(scenario)

    def follow(self, scenario: Scenario) -> None:
        """Take in a live change. The ages go on."""
        self._scenario = scenario
        for team in teams_of(scenario):
            if is_patrol(own := team.scenario):
                _, old, watch = self.patrols.get(label_of(team), (0, None, None))
                if not (old and watch and (old.target, old.arena) == (own.target, own.arena)):
                    earlier, watch = watch, Watch(own, Target.of(own))
                    watch.begin(earlier)
                self.patrols[label_of(team)] = _Patrol(team.number, own, watch)
                self._present = Fleet(scenario).present

    def see(self, time: float, position: Floats, status: ControlStatus | None) -> None:
        """A robot on its way to a dock watches too. One at NaN, or a landed drone, does not."""
        target_time, errands = (status.time, status.errands) if status else (time, None)
        self._time, members = time, members_in(self._scenario, status.teams if status else None)
        for label, (number, scenario, watch) in self.patrols.items():
            own = without_landed(scenario, position[:, : scenario.pose_dimension])
            watches = finite_rows(own) & self._present & (members is None or members == number)
            rows = np.flatnonzero(watches)
            watch.see(rows, to_arena(scenario, own[rows]), time, target_time)
            self._working[label] = np.flatnonzero(watches & finite_rows(on_shape(own, errands)))

    def ages(self, label: str) -> tuple[float, float]:
        """A team's mean and longest age, now."""
        return self.patrols[label].watch.mean_and_longest(self._time)

    def ideal_age(self, label: str) -> float:
        """For the team's robots that are at work now. NaN if none is."""
        _, scenario, watch = self.patrols[label]
        return watch.ideal_age(scenario, self._working[label])

    def layer(self) -> Layer:
        """Where two teams keep watch, it shows the older age. Drones hide the floor's."""
        watches = [patrol.watch for patrol in self.patrols.values()]
        shape = max((watch.sight.grid.shape for watch in watches), key=len)
        ages = [
            np.where(watch.matters, self._time - watch.seen_at, np.nan).reshape(shape)
            for watch in watches
            if watch.sight.grid.shape == shape
        ]
        ideal = np.fmax.reduce([self.ideal_age(label) for label in self.patrols])
        self._darkest = float(f"{_DARKEST * ideal:.2g}") if ideal > 0 else self._darkest
        return Layer("Time since watched", "s", _COLOUR, np.fmax.reduce(ages), 0, self._darkest)


class WatchLog:
    """Takes every step of a run, and adds the ages to its result."""

    def __init__(self, watches: Watches, duration: float, sample_period: float) -> None:
        self.watches, self._layers = watches, LayerLog(duration)
        self._rows: Series[tuple[float, dict[str, _Ages]]] = Series(sample_period)
        self._longest: dict[str, float] = {}

    def add(self, time: float, position: Floats, status: ControlStatus | None) -> None:
        """The longest age is followed between the rows too."""
        if not self.watches.patrols:
            return
        self._time = time
        self.watches.see(time, position, status)
        for label in self.watches.patrols:
            longest = self.watches.ages(label)[1]
            self._longest[label] = np.fmax(longest, self._longest.get(label, np.nan))
        if self._rows.is_due(time):
            self._sample()
        if self._layers.is_due(time):
            self._layers.keep(time, self.watches.layer())

    def add_to(self, result: Result) -> None:
        if not self._rows.samples:
            return
        if self._longest:
            self._sample()
        self._layers.keep(self._time, self.watches.layer())
        result.layers.append(list(self._layers.samples))
        owners = {
            label: result.teams.get(label) if result.scenario.teams else result
            for label in self.watches.patrols
        }
        columns = {label: self._columns(label, result) for label in owners}
        for label, own in owners.items():
            if own:
                self._add_team(label, own)
        if result.teams:  # The run is as good as its worst team.
            for name in AGE_SCORES[:2]:
                result.metrics[name] = np.fmax.reduce([each[name] for each in columns.values()])
                result.metrics |= {score_key(k, name): each[name] for k, each in columns.items()}
                known = (own.summary[name] for own in owners.values() if own)
                result.summary[name] = max((x for x in known if x is not None), default=None)

    def _add_team(self, label: str, own: Result) -> None:
        metrics, summary, watch = own.metrics, own.summary, self.watches.patrols[label].watch
        metrics |= self._columns(label, own)
        summary |= {name: late_mean(metrics, name) for name in AGE_SCORES}
        longest = np.fmax.reduce(metrics["longest_age"][in_last_third(metrics["time"])])
        summary["longest_age"] = float(longest) if np.isfinite(longest) else None
        summary["never_watched"] = float(watch.weight[watch.matters & ~watch.was_seen].sum())
        summary["out_of_sight"] = float(watch.wanted[~watch.is_visible].sum())

    def _columns(self, label: str, result: Result) -> dict[str, Floats]:
        times = np.array([time for time, _ in self._rows.samples])
        rows = np.array([row.get(label, (np.nan,) * 3) for _, row in self._rows.samples])
        nearest = np.minimum(times.searchsorted(result.metrics["time"] - 1e-6), len(times) - 1)
        return dict(zip(AGE_SCORES, rows[nearest].T, strict=True))

    def _sample(self) -> None:
        watches = self.watches
        row = {
            label: (watches.ages(label)[0], longest, watches.ideal_age(label))
            for label, longest in self._longest.items()
        }
        self._rows.add(self._time, (self._time, row))
        self._longest = {}
