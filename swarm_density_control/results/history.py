"""Following a run in bounded memory, and the result that it leaves."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.layer import Layer
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.contacts import neighbour_tree
from swarm_density_control.fleet.errands import on_shape
from swarm_density_control.fleet.state import Role
from swarm_density_control.perception.readings.field import Field
from swarm_density_control.results.odometer import Odometer
from swarm_density_control.results.series import Series
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.team_labels import members_in
from swarm_density_control.targets.scores import Scorer

_SAMPLE_PERIOD = 0.1
_MAX_SAMPLES = 1000
_MAX_STORED_POSITIONS = 4_000_000
_MAX_POINTS_TO_SEARCH = 2000
_METRICS = (
    "time", "kl", "shape_error", "leaders", "followers", "non_plastic", "switches",
    "closest_approach",
)  # fmt: skip
# The time, positions, roles, the target's time, charges, errands and teams.
_Frame = tuple[float, Floats, Integers, float, Floats | None, Integers, Integers | None]


@dataclass(repr=False)
class Result:
    """What a run leaves behind. NaN, and None in the summary, stand for "cannot tell".

    summary: the contents of summary.json.
    metrics: the columns of metrics.csv.
    time, position, role: the thinned trajectory, with shapes (T,), (T, N, d) and (T, N).
        That of drones goes on past the metrics, until they have landed.
    distance, leading_time: per robot, in metres and seconds.
    notes: what a reader should know about the input, as sentences.
    batteries: the columns of robots.csv on charge, if any was known.
    target_time: (T,), the controller's own time, which a moving target follows. None: `time`.
    charge: (T, N), each battery along the trajectory, if any was known.
    errands: (T, N), which is 0 for the robots that count for the shape, if any had another task.
    team: (T, N), each robot's team number, if there are teams.
    teams: each team's own result by its name, in which the other robots are at NaN.
    people: (T, P, d), the people in view, if there were any.
    marks: times, each with the points where lidars then saw things that stay.
    field: the last map of the readings, if there were any.
    layers: for each picture over the map, times with how it then looked. Films show the first.
    changes: the time of each live change, and the scenario from then on.

    The rest describes a recording, which need not have a scenario or roles.

    recorded_names: the robots' names in it.
    tracking: further columns of robots.csv.
    has_target: if false, `scenario` is only a box around the poses, and there are no scores.
    has_roles: if false, `role` means nothing.
    """

    scenario: Scenario
    summary: dict[str, Any]
    metrics: dict[str, Floats]
    time: Floats
    position: Floats
    role: Integers
    distance: Floats
    leading_time: Floats
    notes: list[str] = field(default_factory=list)
    changes: list[tuple[float, Scenario]] = field(default_factory=list)
    recorded_names: tuple[str, ...] = ()
    tracking: dict[str, Floats | Integers] = field(default_factory=dict)
    has_target: bool = True
    has_roles: bool = True
    batteries: dict[str, Floats] = field(default_factory=dict)
    target_time: Floats | None = None
    charge: Floats | None = None
    errands: Integers | None = None
    people: Floats | None = None
    marks: list[tuple[float, Floats]] = field(default_factory=list)
    team: Integers | None = None
    teams: dict[str, "Result"] = field(default_factory=dict)
    layers: list[list[tuple[float, Layer]]] = field(default_factory=list)
    field: Field | None = None  # It must stay last, because it hides the function of that name.

    def __repr__(self) -> str:
        keys = ("robots", "duration", "placement_error", "shape_error", "mean_age", "contacts")
        known = (key for key in keys if self.summary.get(key) is not None)
        return f"Result({', '.join(f'{key}={self.summary[key]:.6g}' for key in known)})"

    @property
    def names(self) -> tuple[str, ...]:
        return self.recorded_names or self.scenario.robot_names

    def before_landing(self) -> "Result":
        """Without the frames after the last score. It shares the summary and the metrics."""
        end = int(self.time.searchsorted(self.metrics["time"][-1], side="right"))
        names = ("time", "position", "role", "target_time", "charge", "errands", "people", "team")
        series = {name: getattr(self, name) for name in names}
        return replace(self, **{name: v[:end] for name, v in series.items() if v is not None})

    def target_time_at(self, time: float) -> float:
        if self.target_time is None:
            return float(np.clip(time, self.time[0], self.time[-1]))
        return float(np.interp(time, self.time, self.target_time))

    def scenario_at(self, time: float) -> Scenario:
        """The scenario with the live changes that came before `time`."""
        return next((new for when, new in reversed(self.changes) if when < time), self.scenario)


class History:
    """Takes every step of a run, scores some, and stores fewer.

    `pose_noise` is the standard deviation of the positions, in metres: one, or one per robot.
    Without `has_target` nothing is scored.
    """

    def __init__(
        self,
        scenario: Scenario,
        duration: float,
        pose_noise: float | Floats = 0,
        has_target: bool = True,
    ) -> None:
        self._scenario = scenario
        self._world = world_of(scenario)
        self._scorer = Scorer(scenario) if has_target else None
        count = scenario.robot_count
        is_endless = duration == np.inf
        period = max(_SAMPLE_PERIOD, scenario.period, 0 if is_endless else duration / _MAX_SAMPLES)
        self._rows: Series[tuple[float, ...]] = Series(period)
        samples = Series.MOST if is_endless else duration / period
        self._samples_per_frame = 1 + int(samples * count / _MAX_STORED_POSITIONS)
        # Single precision halves the trajectory, but cannot hold map coordinates such as UTM.
        is_far_off = np.abs(self._world.center).max() > 1000 * self._world.size.max()
        self._precision = np.float64 if is_far_off else np.float32
        self._frames: list[_Frame] = []
        self._landing: Series[_Frame] = Series(period * self._samples_per_frame)
        self._last_landing: _Frame | None = None
        self._charge: Floats | None = None
        self._last: tuple[float, Floats, Integers] | None = None
        self._errands: Integers | None = None
        self._team = members_in(scenario, None)
        self._switches = 0
        self._target_time = 0.0
        self._changes: list[tuple[float, Scenario]] = []
        self.odometer = Odometer(self._world, count, pose_noise)
        self._leading_time = np.zeros(count)
        self._present = Fleet(scenario).present

    @property
    def sample_period(self) -> float:
        return self._rows.period

    def add(
        self,
        time: float,
        position: Floats,
        role: Integers,
        target_time: float | None = None,
        charge: Floats | None = None,
        errands: Integers | None = None,
    ) -> None:
        """One step. Robots with no position are NaN. The arrays must not change afterwards."""
        self._target_time = time if target_time is None else target_time
        self._charge, self._errands = charge, errands
        if self._last:
            last_time, _, last_role = self._last
            self._switches += int(np.count_nonzero(role != last_role))
            has_led = (last_role == Role.LEADER.value) & self._present
            self._leading_time += (time - last_time) * has_led
        self.odometer.add(position)
        self._last = (time, position, role)
        if self._rows.is_due(time):
            self._sample(time, position, role)

    def regroup(self, team: Integers) -> None:
        """Each robot's team number in the steps to come."""
        self._team = members_in(self._scenario, team)

    def add_landing(self, time: float, position: Floats, role: Integers) -> None:
        """A step in which drones come down or wait. It is stored, but not scored."""
        self.odometer.add(position)
        self._last_landing = self._frame(time, position, role)
        if self._landing.is_due(time):
            self._landing.add(time, self._last_landing)

    def retarget(self, scenario: Scenario) -> None:
        """Score the steps to come against a scenario that was changed while running."""
        current = self._changes[-1][1] if self._changes else self._scenario
        if self._scorer and (scenario.targets, scenario.arena) != (current.targets, current.arena):
            self._scorer = Scorer(scenario)
        if scenario.missing_rows != current.missing_rows:
            self._present = Fleet(scenario).present
            self.odometer.skip()
        if scenario != current:
            self._changes.append((self._last[0] if self._last else -np.inf, scenario))

    def result(self) -> Result:
        """The run so far."""
        assert self._last is not None
        time, position, role = self._last
        if self._rows.samples[-1][0] < time:
            self._sample(time, position, role)
        if self._frames[-1][0] < time:
            self._frames.append(self._frame(time, position, role))
        metrics = dict(zip(_METRICS, np.array(self._rows.samples).T, strict=True))
        frames = (*self._landing.samples, self._last_landing, *self._frames)
        by_time = {frame[0]: frame for frame in frames if frame}
        *columns, charges, errands, teams = zip(
            *(by_time[at] for at in sorted(by_time)), strict=True
        )
        times, positions, roles, target_times = map(np.array, columns)
        charge, unknown = None, np.full(len(role), np.nan, np.float32)
        if any(each is not None for each in charges):
            charge = np.array([unknown if each is None else each for each in charges])
        summary = {
            "robots": self._scenario.robot_count,
            "robots_at_end": int(self._present.sum()),
            **_summarise(metrics),
            "trajectory_rate": 1 / (self.sample_period * self._samples_per_frame),
        }
        return Result(
            self._scenario, summary, metrics, times, positions, roles,
            self.odometer.distance, self._leading_time,
            changes=list(self._changes), has_target=self._scorer is not None,
            target_time=target_times, charge=charge,
            errands=np.array(errands) if np.any(errands) else None,
            team=np.array(teams) if self._scenario.teams else None,
        )  # fmt: skip

    def _frame(self, time: float, position: Floats, role: Integers) -> _Frame:
        charge = None if self._charge is None else self._charge.astype(np.float32)
        position = position.astype(self._precision)
        errands = np.zeros(len(role), np.uint8) if self._errands is None else self._errands.copy()
        return time, position, role, self._target_time, charge, errands, self._team

    def _sample(self, time: float, position: Floats, role: Integers) -> None:
        if self._rows.is_full:
            self._frames = self._frames[::2]
        if len(self._rows.samples) % self._samples_per_frame == 0:
            self._frames.append(self._frame(time, position, role))
        counts = np.bincount(role[self._present], minlength=len(Role))
        self._rows.add(
            time,
            (
                time,
                *(
                    self._scorer.score(on_shape(position, self._errands), self._target_time)
                    if self._scorer
                    else (np.nan, np.nan)
                ),
                *counts[[Role.LEADER, Role.FOLLOWER, Role.NON_PLASTIC]],
                self._switches,
                self._closest_approach(position),
            ),
        )

    def _closest_approach(self, position: Floats) -> float:
        if not has_closest_approach(self._scenario):
            return np.nan
        position = position[: self._scenario.real_count]
        known = position[np.isfinite(position).all(axis=1)]
        if len(known) < 2:
            return np.nan
        tree = neighbour_tree(self._world, known)
        return float(tree.query(tree.data, k=[2])[0].min())


def has_closest_approach(scenario: Scenario) -> bool:
    """Points cannot collide, so theirs is only found while that is cheap."""
    return scenario.bulkiest.radius > 0 or scenario.real_count <= _MAX_POINTS_TO_SEARCH


def in_last_third(time: Floats) -> Flags:
    """Which of a run's times the summary is taken over."""
    return time >= time[-1] - (time[-1] - time[0]) / 3 - 1e-9


def late_mean(metrics: dict[str, Floats], name: str) -> float | None:
    """A column's mean over the last third of the run."""
    return _mean(metrics[name][in_last_third(metrics["time"])])


def _summarise(metrics: dict[str, Floats]) -> dict[str, float | None]:
    """The scores over the last third of the run."""
    time = metrics["time"]
    late = {name: column[in_last_third(time)] for name, column in metrics.items()}
    approaches = metrics["closest_approach"][np.isfinite(metrics["closest_approach"])]
    plastic_seconds = (late["leaders"] + late["followers"]).mean() * np.ptp(late["time"])
    return {
        "duration": float(time[-1] - time[0]),
        "kl": _mean(late["kl"]),
        "shape_error": _mean(late["shape_error"]),
        "leaders": _mean(late["leaders"]),
        "leader_ratio": _ratio(late["leaders"].mean(), late["followers"].mean()),
        "switches_per_robot_second": _ratio(float(np.ptp(late["switches"])), plastic_seconds),
        "closest_approach": float(approaches.min()) if len(approaches) else None,
    }


def _mean(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None


def _ratio(numerator: float, denominator: float) -> float | None:
    return float(numerator / denominator) if denominator > 0 else None
