"""From a recording to the same result that a live run leaves."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from swarm_density_control.analysis import recorded_scenario, what_if
from swarm_density_control.analysis.history import History, Result, has_closest_approach
from swarm_density_control.analysis.proximity import Proximity
from swarm_density_control.analysis.steps import steps_of
from swarm_density_control.analysis.tracking_health import NoiseGauge, TrackingHealth
from swarm_density_control.arrays import Floats
from swarm_density_control.control.switching import initial_roles
from swarm_density_control.errors import InputError
from swarm_density_control.fields.track import world_of
from swarm_density_control.recording.source import Recording
from swarm_density_control.scenario.keys import check_value, with_values
from swarm_density_control.scenario.schema import ControlSettings, Scenario

_FASTEST_STEP_RATE = 50.0
_SCORES = ("kl", "shape_error")
_ROLE_COLUMNS = ("leaders", "followers", "non_plastic", "switches")
_ROLE_ENTRIES = ("leaders", "leader_ratio", "switches_per_robot_second")

Progress = Callable[[float], None]


def analyze(
    recording: Recording,
    scenario: Scenario | None = None,
    settings: Mapping[str, Any] | None = None,
    on_progress: Progress = lambda share: None,
) -> Result:
    """Analyse an open recording, with `scenario` in place of its own, if any.

    `settings` change scenario keys. Any outside `metrics` asks for a what-if, and those of
    `control` and `seed` apply to nothing else. `on_progress` is given the share that is done.
    """
    settings, notes = dict(settings or {}), list(recording.notes)
    asks_what_if = any(not key.startswith("metrics.") for key in settings)
    passes = max(recording.duration, 1e-9) * (1 + asks_what_if)
    is_own = scenario is None and recording.scenario is not None
    given = scenario or recording.scenario
    if given is None:
        _check_needs_no_scenario(settings)
        base = recorded_scenario.box_around(recording, notes)
        if bandwidth := settings.get("metrics.bandwidth"):
            base = replace(base, metrics=replace(base.metrics, bandwidth=float(bandwidth)))
    else:
        tried = with_values(given, settings)
        kept = {"control": given.control, "seed": given.seed}
        base = recorded_scenario.for_these_robots(replace(tried, **kept), recording, notes)

    health, noise = _survey(recording, base, is_own, notes)
    if given is None:
        interval = np.fmin.reduce(health.usual_interval(), initial=1.0)
        base = replace(base, control=ControlSettings(rate=min(1 / interval, _FASTEST_STEP_RATE)))
    scored = {key: value for key, value in settings.items() if not key.startswith("control.")}
    changes = recorded_scenario.live_changes(recording, base, scored, notes) if is_own else []
    result = _follow(
        recording, base, changes, health, noise, is_own, lambda time: on_progress(time / passes)
    )
    result.summary.update(health.summary(recording.names, recording.duration), what_if=None)
    result.notes, result.tracking = notes, {**health.columns(), "pose_noise": noise}
    _blank_what_is_unknown(result, given is not None, recording.has_roles)

    if asks_what_if:
        tried = replace(base, control=tried.control, seed=tried.seed)
        changes = recorded_scenario.live_changes(recording, tried, settings, []) if is_own else []
        summary, columns = what_if.compare(
            recording, tried, changes, result.metrics["time"],
            lambda time: on_progress((recording.duration + time) / passes),
        )  # fmt: skip
        shown = {key: str(value) for key, value in settings.items()}
        result.summary["what_if"] = {**summary, "settings": shown}
        result.metrics.update(columns)
        if not recording.has_commands:
            notes.append("The recording holds no commands to compare the what-if's with.")
    return result


def _check_needs_no_scenario(settings: Mapping[str, Any]) -> None:
    for key, value in settings.items():
        check_value(key, value)
        if key != "metrics.bandwidth":
            raise InputError(
                f"{key} cannot be set, because the recording holds no scenario. Add --scenario."
            )


def _survey(
    recording: Recording, scenario: Scenario, is_own: bool, notes: list[str]
) -> tuple[TrackingHealth, Floats]:
    """A first pass: each robot's tracking and noise, and whether the poses fit the arena."""
    count, world = len(recording.names), world_of(scenario)
    health, gauge = TrackingHealth(count, scenario.safety.pose_timeout), NoiseGauge(world, count)
    outside = 0
    for chunk in recording.chunks():
        poses, position = chunk.poses, chunk.poses.position[:, : world.dimension]
        health.add(poses.robot, poses.time)
        gauge.add(poses.robot, poses.time, position)
        outside += recorded_scenario.outside_arena(scenario, position)
    if (share := outside / recording.samples.sum()) > 0.5:
        message = recorded_scenario.outside_message(scenario, recording, share)
        # In our own recording it is what happened, and periodic poses need not be wrapped.
        if not (is_own or world.periodic):
            raise InputError(message)
        notes.append(message)
    elif outside and not world.periodic:
        notes.append(f"{outside:,} poses are outside the arena. The scores put them at its walls.")
    # Robots that jitter by themselves cannot be told from a tracker that does.
    jitters = scenario.swarm.diffusion and scenario.swarm.follower_motion == "onboard"
    return health, np.full(count, np.nan) if jitters else gauge.noise()


def _follow(
    recording: Recording,
    scenario: Scenario,
    changes: list[tuple[float, Scenario]],
    health: TrackingHealth,
    noise: Floats,
    is_own: bool,
    on_progress: Progress,
) -> Result:
    """The second pass: each robot's newest pose and role, once per control period."""
    count, world, patience = len(recording.names), world_of(scenario), health.patience()
    history = History(scenario, recording.duration, np.nan_to_num(noise))
    proximity, pending = Proximity(world, scenario.robot.radius), deque(changes)
    newest, lost_at = np.full((count, world.dimension), np.nan), np.full(count, -np.inf)
    role = initial_roles(scenario) if is_own else np.zeros(count, np.uint8)
    for step in steps_of(recording, scenario.period, world.dimension, patience.max()):
        time, seen = min(step.number * scenario.period, recording.duration), step.poses.robot
        while pending and pending[0][0] <= time:
            history.retarget(pending.popleft()[1])
        newest[seen], lost_at[seen] = step.poses.position, time + patience[seen]
        if len(step.roles.robot):
            role = role.copy()
            role[step.roles.robot] = step.roles.role
        fresh = np.where((time <= lost_at)[:, None], newest, np.nan)
        # Our controller keeps a lost robot where it was last seen, and so do a run's scores.
        history.add(time, newest.copy() if is_own else fresh, role)
        if has_closest_approach(scenario):
            proximity.add(time, fresh)
        on_progress(time)

    result = history.result(
        contacts=proximity.contacts if scenario.robot.radius else None,
        recording=recording.path.absolute().name,
    )
    closest = result.metrics["closest_approach"] = proximity.closest_until(result.metrics["time"])
    least = float(np.fmin.reduce(closest))
    result.summary["closest_approach"] = least if np.isfinite(least) else None
    result.recorded_names = recording.names
    return result


def _blank_what_is_unknown(result: Result, has_target: bool, has_roles: bool) -> None:
    result.has_target, result.has_roles = has_target, has_roles
    for is_known, columns, entries in (
        (has_target, _SCORES, _SCORES),
        (has_roles, _ROLE_COLUMNS, _ROLE_ENTRIES),
    ):
        if not is_known:
            result.summary.update(dict.fromkeys(entries))
            for column in columns:
                result.metrics[column][:] = np.nan
    if not has_roles:
        result.leading_time[:] = np.nan
        result.role[:] = 0
