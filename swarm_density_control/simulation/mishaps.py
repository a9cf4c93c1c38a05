"""Faults of tracking, wiring and wheels, staged between any plant and the controller."""

from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.bodies import Fleet, column, start_poses
from swarm_density_control.fleet.kinematics import lengths, rotate, wrap_angle
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.platforms.table import platform_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.simulator import LIDAR_MISHAPS

# What the left and the right wheel do, in terms of what the two were asked for.
_WIRING = {
    "reversed_wheel": [[-1, 0], [0, 1]],
    "swapped_wheels": [[0, 1], [1, 0]],
    "dead_wheel": [[0, 0], [0, 1]],
}
_GAINS = {"reversed_motors": -1, "stalled": 0, "double_speed": 2}
# The reported heading is the true one times the first number, plus the second.
_HEADINGS = {
    "reversed_marker": (1, np.pi),
    "turned_marker": (1, np.pi / 2),
    "mirrored_heading": (-1, 0),
}
_DISTANT_ORIGIN = np.array([26.0, 14.0, 0.0])
_GLITCH = np.array([0.6, 0.5, 0.0])
# A queue grows by this many seconds per second, up to this length.
_QUEUE_GROWTH, _LONGEST_QUEUE = 0.5, 2.5
_CLOCK_STEP = -30.0

# The fields of `PoseSamples`, in order.
_Columns = list[Any]


class Mishaps:
    """Stages `simulator.mishap`, and the slip and dead band that healthy wheels have too."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._settings = scenario, scenario.simulator
        self._kind = scenario.simulator.mishap or ""
        self._victims = np.array(victims_of(scenario), int)
        fleet = Fleet(scenario)
        track = fleet.each(lambda kind: kind.robot.track_width or 1.5 * kind.robot.radius or 0.1)
        self._half_track = track / 2
        self._has_wheels = fleet.each(lambda kind: platform_of(kind).has_two_wheels)
        # Each victim's pose and stamp when the mishap struck, and the last command before it.
        self._struck: dict[int, tuple[Floats, float, float]] = {}
        self._last_command = np.zeros((len(self._victims), scenario.pose_dimension + 1))
        self._queue: deque[tuple[float, _Columns]] = deque()

    def commands(self, velocity: Floats, turn_rate: Floats, time: float) -> tuple[Floats, Floats]:
        """What the motors try to do, given what the robots were sent."""
        settings, kind, victims = self._settings, self._kind, self._victims
        if not (kind or settings.slip or settings.dead_band):
            return velocity, turn_rate
        command = np.column_stack([velocity, turn_rate]) * (1 - settings.slip)
        if time < settings.mishap_time:
            self._last_command = command[victims]
        elif kind == "runaway":
            command[victims] = self._last_command
        elif kind == "swapped_commands":
            command[victims] = command[np.roll(victims, 1)]
        elif kind in _GAINS:
            command[victims] *= _GAINS[kind]
        least = settings.dead_band * (1 - settings.slip)
        asked = command.copy()
        command[lengths(command[:, :-1]) < least, :-1] = 0
        if np.any(self._has_wheels):
            wheels = asked[:, :1] + asked[:, 2:] * column(self._half_track) * (-1, 1)
            if kind in _WIRING and time >= settings.mishap_time:
                wheels[victims] = wheels[victims] @ np.transpose(_WIRING[kind])
            left, right = np.where(np.abs(wheels) < least, 0, wheels).T
            asked[:, 0], asked[:, 2] = (left + right) / 2, (right - left) / 2 / self._half_track
            command = np.where(column(self._has_wheels), asked, command)
        return command[:, :-1], command[:, -1]

    def poses(self, samples: PoseSamples, time: float) -> PoseSamples:
        """What the controller gets, given what was measured. Stamps are on the clock of `time`."""
        if not self._kind:
            return samples
        stamp = np.full(len(samples.robot), time)
        if time < self._settings.mishap_time:
            return replace(samples, stamp=stamp)
        robot, position, heading = (
            values.copy() for values in (samples.robot, samples.position, samples.heading)
        )
        arrives = np.ones(len(robot), bool)
        for row in np.flatnonzero(np.isin(robot, self._victims)):
            victim, kind = int(robot[row]), self._kind
            then = self._struck.setdefault(victim, (position[row].copy(), heading[row], time))
            if kind in _HEADINGS:
                heading[row] = wrap_angle(_HEADINGS[kind][0] * heading[row] + _HEADINGS[kind][1])
            elif kind == "frozen_pose":
                position[row], heading[row] = then[:2]
            elif kind == "repeated_message":
                position[row], heading[row], stamp[row] = then
            elif kind == "restarted_odometry":
                start = start_poses(self._scenario)[victim]
                turn = start[2:] - then[1]
                position[row] = rotate(position[None, row] - then[0], turn)[0]
                position[row, :2] += start[:2]
                heading[row] = wrap_angle(heading[row] + turn[0])
            elif kind == "distant_origin":
                position[row] += _DISTANT_ORIGIN[: position.shape[1]]
            elif kind == "clock_step":
                stamp[row] += _CLOCK_STEP
            elif kind == "glitch":
                position[row] += _GLITCH[: position.shape[1]]
                arrives[row] = time == then[2]
            elif kind == "swapped_poses":
                robot[row] = np.roll(self._victims, 1)[self._victims == victim][0]
            elif kind in ("hidden", "queued_poses"):
                arrives[row] = False
        columns: _Columns = [robot, position, heading, stamp]
        parts = [[values[arrives] for values in columns]]
        if self._kind == "queued_poses":
            parts += self._through_queue([values[~arrives] for values in columns], time)
        return PoseSamples(*map(np.concatenate, zip(*parts, strict=True)))

    def _through_queue(self, poses: _Columns, time: float) -> list[_Columns]:
        """Put poses in the queue, and take out those that are due."""
        lasted = time - self._settings.mishap_time
        wait = min(lasted * _QUEUE_GROWTH / (1 - _QUEUE_GROWTH), _LONGEST_QUEUE)
        self._queue.append((time + wait, poses))
        due = []
        while self._queue and self._queue[0][0] <= time:
            due.append(self._queue.popleft()[1])
        return due


def victims_of(scenario: Scenario) -> list[int]:
    """The robots that the mishap strikes. Raises InputError if it cannot be staged."""
    kind = scenario.simulator.mishap
    if not kind:
        return []
    needed = 2 if kind in ("swapped_poses", "swapped_commands") else 1
    first = map(scenario.robot_name, range(min(needed, scenario.robot_count)))
    names = list(dict.fromkeys(scenario.simulator.mishap_robots or first))
    for name in names:
        if name not in scenario.robot_names:
            raise InputError(
                f"simulator.mishap_robots names {name!r}, which is not in the swarm. "
                f"Use a name such as {scenario.robot_name(0)}."
            )
    kinds = [part.scenario for part in scenario.parts if {*names} & {*part.scenario.robot_names}]
    lack = ""
    if len(names) < needed:
        lack = "two robots. Name them in simulator.mishap_robots"
    elif kind in _WIRING and not all(platform_of(each).has_two_wheels for each in kinds):
        lack = "two wheels. Set robot.model to unicycle"
    elif kind == "restarted_odometry" and not all(
        each.topics.pose_kind.has_own_origin for each in kinds
    ):
        lack = "odometry. Use a scenario such as turtlebot3"
    elif kind in LIDAR_MISHAPS and not all(each.topics.scan for each in kinds):
        lack = "a lidar. Set topics.scan to {name}/scan"
    if lack:
        raise InputError(f"simulator.mishap is {kind}, which needs {lack}.")
    return [scenario.robot_names.index(name) for name in names]
