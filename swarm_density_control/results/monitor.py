"""The one observer of a run, whether it is simulated, live or recorded."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.design.charging import NO_WAY, charging_of, unreachable_docks
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.airspace import bounds_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.state import ControlStatus, Obstacles
from swarm_density_control.perception.readings.field import Field
from swarm_density_control.phrases import listing
from swarm_density_control.platforms.base import part
from swarm_density_control.platforms.table import platforms_of
from swarm_density_control.results.charge_log import ChargeLog
from swarm_density_control.results.contact_log import ContactLog
from swarm_density_control.results.control_log import ControlLog, names_in
from swarm_density_control.results.errand_log import ErrandLog
from swarm_density_control.results.field_log import FieldLog
from swarm_density_control.results.formation import add_formation
from swarm_density_control.results.history import History, Result, has_closest_approach
from swarm_density_control.results.jobs import has_shape
from swarm_density_control.results.own_scores import OwnScores, UserScores
from swarm_density_control.results.people_log import PeopleLog
from swarm_density_control.results.proximity import Proximity
from swarm_density_control.results.radio_log import RadioLog
from swarm_density_control.results.real_robots import add_real_robots
from swarm_density_control.results.teams import add_teams
from swarm_density_control.results.tracking_health import TrackingHealth
from swarm_density_control.results.watches import AGE_SCORES, Watches, WatchLog
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import real_part

_OFTEN_UNKNOWN = (
    "holds",
    "time_at_rest",
    "mean_charge",
    "least_charge",
    "time_to_first_flat",
    "robots_on_shape",
    "dock_visits",
    "people",
    "flat_robots",
    "failed_docks",
    "docks_missing",
    "drones",
)
FLAT_BATTERY = "flat battery"


class RunMonitor:
    """Takes each step of a run, and gives its `Result`.

    `pose_noise` and `has_target` are as for `History`. Give `health` where every pose's time is
    known in advance, as in a recording; otherwise report the poses to `heard`.
    """

    def __init__(
        self,
        scenario: Scenario,
        duration: float,
        pose_noise: float | Floats = 0,
        has_target: bool = True,
        health: TrackingHealth | None = None,
        scores: UserScores | None = None,
    ) -> None:
        self._own_scores = OwnScores(scenario, scores)
        self._scenario = scenario
        self._history = History(scenario, duration, pose_noise, has_target)
        count, timeout = scenario.robot_count, scenario.safety.pose_timeout
        platforms = platforms_of(scenario)
        self._may_land = any("land" in platform.stop_services for platform in platforms)
        self._control = ControlLog(
            world_of(scenario),
            count,
            timeout + scenario.simulator.latency,
            self._may_land,
        )
        self._last_scored = -np.inf, -np.inf
        self._charge = ChargeLog(count, self._history.sample_period)
        self._errands = ErrandLog(count, self._history.sample_period)
        self._contacts, self._field_log = ContactLog(), FieldLog(duration)
        self._radio = RadioLog(scenario, self._history.sample_period)
        self._platform_logs = [part(__package__, each.log)() for each in platforms if each.log]
        self._people: PeopleLog | None = None
        if scenario.has_scans or scenario.obstacle_topic:
            noise = float(np.max(pose_noise))
            self._people = PeopleLog(real_part(scenario), self._history.sample_period, noise)
        self._watch_log = WatchLog(Watches(scenario), duration, self._history.sample_period)
        self._proximity: Proximity | None = None
        self._health = health
        if not health and (scenario.simulator.dropout or scenario.simulator.dead_robots):
            self._health = TrackingHealth(count, timeout)

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    def step(
        self,
        time: float,
        position: Floats,
        role: Integers,
        status: ControlStatus | None = None,
        charge: Floats | None = None,
    ) -> None:
        """Robots with no position are NaN. The arrays must not change afterwards."""
        position = self._of_present(position)
        charge = None if charge is None else self._of_present(charge)
        if status and status.teams is not None:
            self._history.regroup(status.teams)
        target_time, errands = (status.time, status.errands) if status else (None, None)
        if self._is_landing(time, status):
            self._history.add_landing(time, position, role)
        else:
            self._history.add(time, position, role, target_time, charge, errands)
            self._watch_log.add(time, position, status)
        self._radio.add(time, position, status)
        if charge is not None:
            self._charge.add(time, charge, self._scenario.missing_rows)
        if status and status.errands is not None and status.docks is not None:
            self._errands.add(time, status, self._charge.is_flat)
        if status:
            self._control.add(time, status, position)
        if status:
            for log in self._platform_logs:
                log.add(time, status.causes)

    def landing(self, time: float, position: Floats, role: Integers) -> None:
        """A step after the run's end, while its drones come down."""
        self._history.add_landing(time, self._of_present(position), role)

    def notes_from(self, warnings: Sequence[str]) -> list[str]:
        """The controller's last warnings, but none that blames a flat robot's wheels or pose."""
        names, is_flat = self._scenario.robot_names, self._charge.is_flat
        flat = [names[robot] for robot in np.flatnonzero(is_flat)]
        notes = []
        for warning in warnings:
            others = [name for name in names_in(warning) if name not in flat]
            if others == names_in(warning):
                notes.append(warning)
            elif others:
                notes.append(f"{', '.join(others)}: {warning.partition(': ')[2]}")
        return notes + [f"{listing(flat, 20)}: the battery is flat."] * bool(flat)

    def saw(
        self, time: float, position: Floats, seen: Obstacles | None, walkers: Floats | None
    ) -> None:
        """What robots kept off, and where simulated people really were."""
        if self._people:
            self._people.add(time, self._of_real(position), seen, walkers)

    def mapped(self, time: float, field: Field | None) -> None:
        """The newest map of the readings."""
        self._field_log.add(time, field)

    def skip(self) -> None:
        """A simulator was reset, so the robots do not drive to their next positions."""
        self._history.odometer.skip()

    def heard(self, time: float, robots: Integers) -> None:
        """A pose has arrived from each of these robots."""
        if self._health:
            self._health.add(robots, np.full(len(robots), time))

    def touched(self, time: float, pairs: Iterable[tuple[int, int]]) -> None:
        """Contacts that have begun, as a plant's `contacts.begun` gives them."""
        self._contacts.add(time, pairs)

    def look_for_contacts(self, time: float, position: Floats) -> None:
        """For a run with no plant to count them. Give only the positions that are fresh."""
        scenario = self._scenario
        if has_closest_approach(scenario):
            if not self._proximity:
                plan, real = FloorPlan.of(scenario), real_part(scenario)
                self._proximity = Proximity(bounds_of(real), Fleet(real).radius, plan)
            self._proximity.add(time, self._of_real(position))
            self.touched(time, self._proximity.contacts.begun)

    def score_against(self, scenario: Scenario) -> None:
        """Score the steps to come by this live change, which the result also keeps."""
        if scenario is not self._scenario:
            self._scenario = scenario
            self._history.retarget(scenario)
            self._watch_log.watches.follow(scenario)
            if self._proximity:
                self._proximity.contacts.floor_plan = FloorPlan.of(scenario)

    def result(self, end: float, contacts: int = 0, names: Sequence[str] = ()) -> Result:
        """`contacts` is the plant's count, and `names` are the robots' own in a recording."""
        result, proximity = self._history.result(), self._proximity
        result.recorded_names = tuple(names)
        if people := self._people:
            result.people, result.marks = people.people_at(result.time), people.marks
        if result.scenario.teams and result.has_target:
            add_teams(result)
        else:
            add_formation(result)
            if not has_shape(result.scenario):
                for name in ("kl", "shape_error"):
                    result.summary[name] = None
                    result.metrics[name] = np.full(len(result.metrics["time"]), np.nan)
        add_real_robots(result)
        result.summary.update(dict.fromkeys(AGE_SCORES))
        self._watch_log.add_to(result)
        self._field_log.add_to(result)
        self._radio.add_to(result)
        self._own_scores.add_to(result)
        if proximity:
            contacts = proximity.contacts.count
            result.metrics["closest_approach"] = proximity.closest_until(result.metrics["time"])
            result.summary["closest_approach"] = proximity.closest
        has_bodies = real_part(self._scenario).bulkiest.radius > 0
        result.summary["contacts"] = contacts if has_bodies else None
        result.summary["contact_events"] = self._contacts.summary(result.names)
        health = self._health.summary(result.names, end) if self._health else {"dropouts": []}
        result.summary.update(_unexplained(health, result))
        result.summary.update(dict.fromkeys(_OFTEN_UNKNOWN))
        times = result.metrics["time"]
        if not self._control.is_empty:
            result.summary.update(self._control.summary(result.names, end))
            result.metrics["resting"] = self._control.is_resting(times).astype(float)
        if not self._charge.is_empty:
            result.summary.update(self._charge.summary(result.names))
            result.metrics.update(self._charge.metrics(times))
            result.batteries = self._charge.columns()
            self._blame_flat_batteries(result)
        if not self._errands.is_empty:
            docks = [dock.name for dock in self._scenario.docks.listed]
            result.summary.update(self._errands.summary(docks))
            if docks:
                _add_dock_design(result.summary, self._scenario)
            result.metrics.update(self._errands.metrics(times))
            result.batteries |= self._errands.columns()
        for log in self._platform_logs:
            result.summary[log.key] = log.summary(result)
        if people:
            result.summary["people"] = people.clearance.summary(result.names)
            result.metrics["people_clearance"] = people.clearance.least_until(times)
        return result

    def _blame_flat_batteries(self, result: Result) -> None:
        """The controller only sees that a flat robot does not move."""
        rows = {name: row for row, name in enumerate(result.names)}
        for hold in result.summary["holds"] or ():
            if self._charge.was_flat(rows[hold["robot"]], hold["start"]):
                hold.update(reason=FLAT_BATTERY, cause="its battery was flat.")

    def _is_landing(self, time: float, status: ControlStatus | None) -> bool:
        """A landing is no attempt at the shape. It shows in the controller's time, which stands."""
        if not (status and self._may_land):
            return False
        then, target_time = self._last_scored
        if status.time - target_time < min(time - then, 1) / 2:
            return True
        self._last_scored = time, status.time
        return False

    def _of_real(self, position: Floats) -> Floats:
        """Only real robots can touch anything."""
        return self._of_present(position)[: self._scenario.real_count]

    def _of_present(self, values: Floats) -> Floats:
        if missing := self._scenario.missing_rows:
            values = values.copy()
            values[missing] = np.nan
        return values


def _add_dock_design(summary: dict[str, Any], scenario: Scenario) -> None:
    """No robot sets out for a dock that is cut off or missing, so no step tells of those."""
    summary["failed_docks"] += [
        {"dock": name, "time": None, "cause": NO_WAY} for name in unreachable_docks(scenario)
    ]
    if charging := charging_of(scenario):
        summary["docks_missing"] = max(charging.docks_needed - len(scenario.docks.listed), 0)


def _unexplained(health: dict[str, Any], result: Result) -> dict[str, Any]:
    """A robot that was absent at some time in a gap of its poses did not drop out."""
    moments = [(-np.inf, result.scenario), *result.changes]
    ends = [time for time, _ in result.changes] + [np.inf]

    def was_absent(robot: str, start: float, end: float) -> bool:
        return any(
            robot in (scenario.swarm.absent or ()) and since < end and start < until
            for (since, scenario), until in zip(moments, ends, strict=True)
        )

    spans: dict[str, Callable[[Any], tuple[str, float, float]]] = {
        "dropouts": lambda gap: (gap["robot"], gap["start"], gap["start"] + gap["length"]),
        "late_starts": lambda event: (event["robot"], -np.inf, event["time"]),
        "early_ends": lambda event: (event["robot"], event["time"], np.inf),
        "never_seen": lambda robot: (robot, -np.inf, np.inf),
    }
    return health | {
        key: [each for each in health[key] if not was_absent(*spans[key](each))]
        for key in spans.keys() & health.keys()
    }
