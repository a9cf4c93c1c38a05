"""The controller run over recorded poses, in open loop, beside what was recorded."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from swarm_density_control.analysis.circumstances import Circumstances, Pauses
from swarm_density_control.analysis.readings import RecordedReadings
from swarm_density_control.analysis.steps import as_sent, steps_of
from swarm_density_control.arrays import Floats
from swarm_density_control.control.stand_ins import OpenLoopStep
from swarm_density_control.control.step import Orders, Step
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Role
from swarm_density_control.messages.readings import reading_topics
from swarm_density_control.recording.source import Recording
from swarm_density_control.scenario.keys import is_live, values_of
from swarm_density_control.scenario.received import with_received_map
from swarm_density_control.scenario.schema import Scenario

_UNKNOWN = -1
_SUMS = (
    "steps", "own_speed", "leaders", "commands", "speed", "velocity", "turn_rate",
    "same_role_commands", "same_role_velocity", "roles", "same_roles",
)  # fmt: skip


def compare(
    recording: Recording,
    scenario: Scenario,
    changes: list[tuple[float, Scenario]],
    times: Floats,
    on_progress: Callable[[float], None],
) -> tuple[dict[str, Any], dict[str, Floats]]:
    """The summary of the differences, and columns of means since each of `times`' predecessor.

    The controller draws its own roles, from the scenario's seed.
    """
    control, pending = OpenLoopStep(scenario), deque(changes)
    period, dimension = scenario.period, scenario.pose_dimension
    # A simulation's own clock, to the last bit, so that a pose goes stale at the same step.
    first_step = round(recording.start / period)
    recorded_role = np.full(scenario.robot_count, _UNKNOWN)
    sums, largest = np.zeros((len(times), len(_SUMS))), 0.0
    around = Circumstances(recording, scenario, first_step * period, control.perception)
    readings = RecordedReadings(recording, reading_topics(scenario))
    pauses = Pauses(recording, period)
    last_sent = control.halt()
    if recording.had_motion_check and first_step:  # It was running before the first pose came.
        control.written(last_sent, (first_step - 1) * period)
    for step in steps_of(recording, period, dimension, scenario.safety.pose_timeout):
        time, clock = step.number * period, (first_step + step.number) * period
        while pending and pending[0][0] <= time + period / 2:
            _follow(control, pending.popleft()[1])
        around.advance(time)
        around.look_around(time)
        control.perception.observe_poses(step.poses, clock)
        if readings.is_recorded:
            values, arrivals = readings.until(time)
            control.perception.observe_readings(values, arrivals + clock - time)
        if status := around.status:
            control.follow(status, clock)
        is_paused = status and pauses.covers(time, status)
        control.follow_arming(step.commands.robot, was_driving=not is_paused)
        ours = control.update(clock).commands
        if recording.had_motion_check:
            # The robots did follow the recorded commands, so their motion can be checked by those.
            last_sent = Orders(as_sent(step, last_sent.commands))
            control.written(last_sent, clock)

        recorded_role[step.roles.robot] = step.roles.role
        agrees = ours.role == recorded_role
        sent = step.commands
        robot, velocity = sent.robot, sent.velocity[:, :dimension]
        miss = lengths(ours.velocity[robot] - velocity)
        largest = max(largest, miss.max(initial=0))
        sums[min(int(np.searchsorted(times, time)), len(times) - 1)] += (
            1,
            np.square(ours.velocity).sum() / len(agrees),
            np.count_nonzero(ours.role == Role.LEADER.value),
            len(robot),
            np.square(velocity).sum(),
            np.square(miss).sum(),
            np.square(ours.turn_rate[robot] - sent.turn_rate).sum(),
            np.count_nonzero(agrees[robot]),
            np.square(miss[agrees[robot]]).sum(),
            np.count_nonzero(recorded_role != _UNKNOWN),
            np.count_nonzero(agrees),
        )
        on_progress(time)
    return _summary(sums.sum(axis=0), largest), _columns(sums)


def _follow(control: Step, new: Scenario) -> None:
    """Only what can change live is taken, because the controller has resolved the rest."""
    controller = control.controller
    changed = controller.changed({k: v for k, v in values_of(new).items() if is_live(k)})
    changed = with_received_map(replace(changed, target=new.target), new.arena.received)
    control.adopt(controller.prepare(changed))


def _summary(totals: Floats, largest: float) -> dict[str, Any]:
    total = dict(zip(_SUMS, totals.tolist(), strict=True))

    def rms(squares: str, count: str = "commands") -> float | None:
        return (total[squares] / total[count]) ** 0.5 if total[count] else None

    return {
        "open_loop": True,
        "commands_compared": int(total["commands"]),
        "velocity_rms_difference": rms("velocity"),
        "velocity_rms_difference_same_role": rms("same_role_velocity", "same_role_commands"),
        "velocity_max_difference": float(largest) if total["commands"] else None,
        "turn_rate_rms_difference": rms("turn_rate"),
        "role_agreement": total["same_roles"] / total["roles"] if total["roles"] else None,
    }


def _columns(sums: Floats) -> dict[str, Floats]:
    column = dict(zip(_SUMS, sums.T, strict=True))

    def mean(name: str, count: str) -> Floats:
        return column[name] / np.where(column[count] > 0, column[count], np.nan)

    return {
        "recorded_speed": np.sqrt(mean("speed", "commands")),
        "what_if_speed": np.sqrt(mean("own_speed", "steps")),
        "what_if_difference": np.sqrt(mean("velocity", "commands")),
        "what_if_leaders": mean("leaders", "steps"),
    }
