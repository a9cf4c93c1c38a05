"""From a recording to the same result that a live run leaves."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from swarm_density_control.analysis import what_if
from swarm_density_control.analysis.circumstances import Circumstances
from swarm_density_control.analysis.dynamics import SECONDS_THAT_COUNT, RecordedDynamics
from swarm_density_control.analysis.first_pass import FirstPass, first_pass_over, outside_message
from swarm_density_control.analysis.readings import survey_of
from swarm_density_control.analysis.recorded_scenario import (
    box_around,
    for_these_robots,
    live_changes,
)
from swarm_density_control.analysis.steps import TIME_SLACK, steps_of
from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.track import world_of
from swarm_density_control.laws.roles import initial_roles
from swarm_density_control.recording.sanity import Doubt
from swarm_density_control.recording.source import Recording
from swarm_density_control.results.history import Result
from swarm_density_control.results.monitor import RunMonitor
from swarm_density_control.scenario.keys import values_of, with_values, without_team
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.control import ControlSettings
from swarm_density_control.scenario.teams import seating

_HOW_TO_READ = ("metrics.", "tracker.", "topics.reading")
_FASTEST_STEP_RATE = 50.0
_INTERVALS_TO_BE_OVERDUE = 1.5

Progress = Callable[[float], None]


def analyze(
    recording: Recording,
    scenario: Scenario | None = None,
    settings: Mapping[str, Any] | None = None,
    on_progress: Progress = lambda share: None,
) -> Result:
    """Analyse an open recording, with `scenario` in place of its own, if any.

    `settings` change scenario keys. Any but `metrics`, `tracker` and `topics.reading` asks for a
    what-if, and those of `control` and `seed` apply to nothing else. `on_progress` is given the
    share done.
    """
    return _Analysis(recording, scenario, settings or {}, on_progress).result()


class _Analysis:
    def __init__(
        self,
        recording: Recording,
        scenario: Scenario | None,
        settings: Mapping[str, Any],
        on_progress: Progress,
    ) -> None:
        self._recording, self._settings, self._on_progress = recording, settings, on_progress
        self._notes = list(recording.notes)
        self._asks_what_if = any(not key.startswith(_HOW_TO_READ) for key in settings)
        self._is_own = scenario is None and recording.scenario is not None
        given = scenario or recording.scenario
        self._has_target = given is not None
        if given:
            self._tried = for_these_robots(with_values(given, settings), recording, self._notes)
            self._scenario = replace(_with_control_of(given, self._tried), seed=given.seed)
        else:
            self._scenario = box_around(recording, settings, self._notes)

    def result(self) -> Result:
        recording, first_pass = self._recording, first_pass_over(self._recording, self._scenario)
        self._check_arena(first_pass.poses_outside)
        if not self._has_target:
            interval = np.fmin.reduce(first_pass.health.usual_interval(), initial=1.0)
            control = ControlSettings(rate=min(1 / interval, _FASTEST_STEP_RATE))
            self._scenario = replace(self._scenario, control=control)
        result = self._follow(first_pass)
        result.summary.update(recording=recording.path.absolute().name, what_if=None)
        result.tracking = {**first_pass.health.columns(), "pose_noise": first_pass.noise}
        if any(recording.sources) and not recording.scenario:
            result.summary["sources"] = dict(zip(recording.names, recording.sources, strict=True))
        result.notes = self._notes + [doubt.note for doubt in recording.doubts]
        # In our own recording, these poses are what the controller went by.
        _withhold(result, [] if recording.scenario else recording.doubts)
        if not recording.has_roles:
            _forget_roles(result)
        if self._asks_what_if:
            self._add_what_if(result)
        return result

    def _check_arena(self, outside: int) -> None:
        share, is_periodic = (
            outside / self._recording.samples.sum(),
            world_of(self._scenario).periodic,
        )
        if share > 0.5:
            message = outside_message(self._recording, self._scenario, share)
            # In our own recording it is what happened, and periodic poses need not be wrapped.
            if not (self._is_own or is_periodic):
                causes = [doubt.note for doubt in self._recording.doubts]
                raise InputError(" ".join([message, *causes]))
            self._notes.append(message)
        elif outside and not is_periodic:
            self._notes.append(f"Poses outside the arena, scored as at its walls: {outside:,}.")

    def _follow(self, first_pass: FirstPass) -> Result:
        """Each robot's newest pose and role, once per control period."""
        scenario, duration = self._scenario, self._recording.duration
        world, patience = world_of(scenario), first_pass.health.patience()
        noise = np.nan_to_num(first_pass.noise)
        monitor = RunMonitor(scenario, duration, noise, self._has_target, first_pass.health)
        fixed = [key for key in self._settings if not without_team(key).startswith("control.")]
        pending = deque(self._changes(scenario, fixed, self._notes))
        # A robot has moved on from a pose that has no successor in time, and another may pass
        # through it.
        due = _INTERVALS_TO_BE_OVERDUE * np.nan_to_num(first_pass.health.usual_interval())
        newest, seen_at = first_pass.start.copy(), np.zeros(len(due))
        is_measured, is_last = np.zeros((2, len(due)), bool)
        resets = deque(self._recording.resets)
        role = initial_roles(scenario) if self._is_own else np.zeros(len(newest), np.uint8)
        around = Circumstances(self._recording, scenario)
        has_recorded_teams = _have_same_teams(scenario, self._recording.scenario)
        can_estimate = self._has_target and self._recording.has_commands
        dynamics = RecordedDynamics(scenario) if can_estimate else None
        survey = survey_of(self._recording, scenario, self._settings, self._notes)
        for step in steps_of(self._recording, scenario.period, world.dimension, patience.max()):
            time, seen = min(step.number * scenario.period, duration), step.poses.robot
            while pending and pending[0][0] <= time:
                monitor.score_against(pending.popleft()[1])
            while resets and resets[0] <= time + TIME_SLACK:
                resets.popleft()
                newest[:] = np.nan
                monitor.skip()
            is_last[seen] = step.lifetimes > due[seen]
            newest[seen], seen_at[seen], is_measured[seen] = step.poses.position, time, True
            if len(step.roles.robot):
                role = role.copy()
                role[step.roles.robot] = step.roles.role
            age = time - seen_at
            # Our controller keeps a lost robot where it was last seen, and so do a run's scores.
            present = _only(newest, (age <= patience) | self._is_own)
            around.advance(time)
            status = around.status
            if status and status.teams is not None and not has_recorded_teams:
                status = replace(status, teams=None)
            monitor.step(time, present, role, status, around.charge)
            is_fresh = is_measured & (age <= np.where(is_last, 0, due))
            monitor.look_for_contacts(time, _only(newest, is_fresh))
            if around.has_sightings:
                around.look_around(time)
                around.perception.follow(monitor.scenario)
                around.perception.observe_poses(step.poses, time)
                obstacles = around.perception.state(time).obstacles
                monitor.saw(time, _only(newest, is_fresh), obstacles, around.walkers)
            if dynamics and time > duration - SECONDS_THAT_COUNT:
                is_held = around.status.holds > 0 if around.status else age > patience
                dynamics.add(step, present, age, is_measured & ~is_held, role)
            if survey:
                monitor.mapped(
                    time, survey.add(step.number * scenario.period, step, monitor.scenario)
                )
            self._progress(time)
        if survey:
            monitor.mapped(duration, survey.finish(self._notes))
        self._notes += around.problems
        result = monitor.result(duration, names=self._recording.names)
        result.summary["estimates"] = dynamics.estimates if dynamics else None
        return result

    def _add_what_if(self, result: Result) -> None:
        recording, scenario = self._recording, self._tried
        summary, columns = what_if.compare(
            recording,
            scenario,
            self._changes(scenario, list(self._settings), []),
            result.metrics["time"],
            lambda time: self._progress(recording.duration + time),
        )
        settings = {key: str(value) for key, value in self._settings.items()}
        result.summary["what_if"] = {**summary, "settings": settings}
        result.metrics.update(columns)
        if not recording.has_commands:
            result.notes.append("The recording holds no commands to compare the what-if's with.")

    def _changes(
        self, scenario: Scenario, fixed: list[str], notes: list[str]
    ) -> list[tuple[float, Scenario]]:
        fixed = fixed if self._is_own else list(values_of(scenario))
        return live_changes(self._recording, scenario, fixed, notes)

    def _progress(self, seconds: float) -> None:
        self._on_progress(seconds / ((self._recording.duration or 1) * (1 + self._asks_what_if)))


def _with_control_of(given: Scenario, tried: Scenario) -> Scenario:
    """What was tried, but with the control keys that the run had, in its teams too."""
    had = values_of(given)
    keys = [key for key in values_of(tried) if key.startswith("teams.")]
    keys = [key for key in keys if without_team(key).startswith("control.")]
    scenario = replace(tried, control=given.control)
    return with_values(scenario, {key: had.get(key) for key in keys}) if keys else scenario


def _have_same_teams(scenario: Scenario, recorded: Scenario | None) -> bool:
    """Only then do the recorded team numbers mean this scenario's teams."""
    return (
        recorded is not None
        and [team.name for team in scenario.teams] == [team.name for team in recorded.teams]
        and np.array_equal(seating(scenario), seating(recorded))
    )


def _only(position: Floats, robots: Flags) -> Floats:
    return np.where(robots[:, None], position, np.nan)


def _withhold(result: Result, doubts: list[Doubt]) -> None:
    """Figures in doubt are listed, and left out unless they describe the input itself."""
    figures = {figure for doubt in doubts for figure in doubt.figures}
    figures = {figure for figure in figures if result.summary.get(figure, 0) is not None}
    result.summary["in_doubt"] = sorted(figures)
    for figure in figures - {"robots", "duration", "distance"}:
        result.summary[figure] = None
        if figure in result.metrics:
            result.metrics[figure][:] = np.nan
    for doubt in doubts:
        if "distance" in doubt.figures:
            result.distance[slice(None) if doubt.robots is None else doubt.robots] = np.nan


def _forget_roles(result: Result) -> None:
    result.has_roles = False
    result.summary.update(leaders=None, leader_ratio=None, switches_per_robot_second=None)
    for column in ("leaders", "followers", "non_plastic", "switches"):
        result.metrics[column][:] = np.nan
    result.leading_time[:] = np.nan
    result.role[:] = 0
