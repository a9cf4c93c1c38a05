"""The manoeuvres of a calibration. It reads no clock and knows no ROS.

A marker may face any way, so nothing is assumed until it has been measured. First each robot turns
on the spot, which needs no room, and shows where its centre is and whose poses are whose. Then each
creeps a distance that is clear in every direction, which shows where its front is. Only then does
it turn towards free floor and drive there and back.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.phrases import listing
from swarm_density_control.robots.calibration.clear_floor import ClearFloor
from swarm_density_control.robots.calibration.fitting import Drive, Turn, fit_drive, fit_turn
from swarm_density_control.robots.calibration.pose_log import PoseLog
from swarm_density_control.robots.kinematics import wrap_angle
from swarm_density_control.robots.state import Commands, Obstacles, PoseSamples
from swarm_density_control.scenario.schema import Scenario

PERIOD = 0.05
# The most that is commanded, in m/s and rad/s, and never above half of the robot's own limit.
_SPEED, _TURN_RATE = 0.1, 1.5
# Metres: the least gap around a robot that is moved at all, its first move, and its drive.
_LEAST_GAP, _CREEP, _SHORTEST_RUN, _LONGEST_RUN = 0.03, 0.03, 0.08, 0.15
REACH = _CREEP + _LONGEST_RUN
# Radians: how far a robot turns, and how far it may stray from a straight line.
_SWING, _STRAY = 2.0, 0.15
# Seconds: at rest before the start, the longest delay that is accepted, and for wheels to stop.
_LISTENING, _LONGEST_DELAY, _SETTLING = 2.0, 0.8, 0.4
# Metres that a marker at rest may seem to move, besides its noise, and the most noise accepted.
_SLACK, _MOST_NOISE = 0.015, 0.02
# The true speed over the commanded one. Beyond these, something is broken.
_SCALES = (0.4, 1.6)
_DISOBEYS = "it does not drive as told. Check its wheels, its tracking and robot.can_reverse."

# The speed and the turn rate of the one robot that is driven, period by period.
Manoeuvre = Iterator[tuple[float, float]]


class Measurement(NamedTuple):
    """`offset` is the robot's row of `tracker.offsets`. The units are m, rad and s."""

    offset: tuple[float, float, float]
    latency: float
    noise: float
    speed_scale: float
    dead_band: float


@dataclass
class Findings:
    """By robot: what was measured, or why nothing was."""

    measured: dict[int, Measurement] = field(default_factory=dict)
    problems: dict[int, str] = field(default_factory=dict)


class _Unfit(Exception):
    """This robot cannot be measured, for the reason given."""


def check_calibratable(scenario: Scenario) -> None:
    lack = ""
    if scenario.pose_dimension != 2:
        lack = "robots on a floor, with two numbers in arena.size"
    elif not scenario.needs_heading:
        lack = "robots that are tracked with a heading, with robot.command_frame: body"
    elif not scenario.robot.radius:
        lack = "robot.radius, to know where the floor is clear"
    if lack:
        raise InputError(f"Calibration needs {lack}.")


def speed_limits(scenario: Scenario) -> tuple[float, float]:
    """The highest speed and turn rate that a calibration commands."""
    robot = scenario.robot
    speed = min(_SPEED, robot.max_speed / 2, robot.max_wheel_speed / 2)
    by_wheels = robot.max_wheel_speed / robot.track_width if robot.track_width else math.inf
    return speed, min(_TURN_RATE, robot.max_turn_rate / 2, by_wheels)


class Calibration:
    """Give it the markers' own poses, with no `tracker.offsets`, and call `step` every PERIOD.

    `scenario` may be replaced by one with a newer map. `robot` is the one being measured.
    """

    def __init__(self, scenario: Scenario) -> None:
        check_calibratable(scenario)
        self.scenario = scenario
        self.findings = Findings()
        self.robot = 0
        self.stages_done = 0
        count = scenario.robot_count
        self._speed, self._turn_rate = speed_limits(scenario)
        self._log = PoseLog(count)
        self._noise, self._heading_noise = np.zeros(count), np.zeros(count)
        self._turns: dict[int, Turn] = {}
        self._now = 0.0
        self._obstacles: Obstacles | None = None
        self._script = self._measure_all()

    @property
    def is_done(self) -> bool:
        """Each robot has two stages: it turns, and it drives."""
        return self.stages_done == 2 * self.scenario.robot_count

    def observe(self, samples: PoseSamples, time: float | Floats) -> None:
        """Take in poses that arrived at `time`."""
        self._log.add_poses(samples, time)

    def step(self, now: float, obstacles: Obstacles | None = None) -> Commands:
        """Everyone's commands. Raises InputError, before any motion, if tracking is unfit."""
        self._now, self._obstacles = now, obstacles
        speed, turn_rate = next(self._script, (0.0, 0.0))
        self._log.add_command(now, speed, turn_rate)
        commands = Commands.stop(np.zeros(self.scenario.robot_count, np.uint8), 2)
        commands.velocity[self.robot, 0], commands.turn_rate[self.robot] = speed, turn_rate
        return commands

    def _measure_all(self) -> Manoeuvre:
        yield from self._listen()
        for stage in (self._find_centre, self._find_front):
            for robot in range(self.scenario.robot_count):
                self.robot = robot
                self._log.restart()
                try:
                    if robot not in self.findings.problems:
                        yield from self._watched(self._hold(0, 0, _SETTLING))
                        yield from stage()
                except _Unfit as reason:
                    self.findings.problems[robot] = str(reason)
                    yield from self._hold(0, 0, _LONGEST_DELAY + _SETTLING)
                self.stages_done += 1

    def _listen(self) -> Manoeuvre:
        yield from self._hold(0, 0, _LISTENING)
        trials = [self._log.trial(robot) for robot in range(self.scenario.robot_count)]
        is_rare = [len(trial.arrived) < 4 * _LISTENING for trial in trials]
        self._refuse(is_rare, "too few poses with a heading arrive. Run `swarm-density doctor`")
        self._noise = np.array([trial.marker.std() / np.sqrt(2) for trial in trials])
        self._heading_noise = np.array([np.unwrap(trial.heading).std() for trial in trials])
        is_restless = (self._noise > _MOST_NOISE) | (self._heading_noise > _STRAY)
        self._refuse(list(is_restless), "the poses move. Stop the robots, or mend the tracking")

    def _refuse(self, flags: list[bool], reason: str) -> None:
        if names := [self.scenario.robot_name(robot) for robot in np.flatnonzero(flags)]:
            raise InputError(f"{listing(names)}: {reason}. Nothing was moved.")

    def _find_centre(self) -> Manoeuvre:
        self._room()
        swing = _SWING / self._turn_rate
        yield from self._watched(
            self._hold(0, self._turn_rate, swing),
            self._hold(0, -self._turn_rate, swing),
            self._hold(0, 0, _LONGEST_DELAY + _SETTLING),
        )
        self._turns[self.robot] = self._judge_turn()

    def _find_front(self) -> Manoeuvre:
        turn, can_reverse = self._turns[self.robot], self.scenario.robot.can_reverse
        yield from self._drive(turn, min(_CREEP, self._room() / 2) / max(turn.scale, 1))
        creep = self._judge_drive(turn)

        def clear_run(behind: bool = False) -> float:
            heading = self._heading() - creep.yaw + np.pi * behind
            return self._floor().run(self._centre(), heading, _LONGEST_RUN, _STRAY)

        yield from self._turn(turn, self._towards_free_floor(self._heading() - creep.yaw))
        start, length, scale = self._centre(), clear_run(), max(turn.scale, creep.scale, 1)
        if length < _SHORTEST_RUN:
            raise _Unfit(f"it has no clear way of {_SHORTEST_RUN:g} m. Give it more room.")
        yield from self._drive(turn, length / scale, is_gradual=True)
        if abs(self._centre() - start) < length / scale / 4:
            raise _Unfit(_DISOBEYS)
        yield from self._turn(turn, 0 if can_reverse else np.pi)
        length = min(clear_run(behind=can_reverse), abs(self._centre() - start)) / scale
        yield from self._drive(turn, -length if can_reverse else length)

        drive = self._judge_drive(turn)
        shift, noise = turn.lever * np.exp(1j * drive.yaw), self._noise[self.robot]
        offset = (shift.real, shift.imag, drive.yaw)
        self.findings.measured[self.robot] = Measurement(
            offset, turn.latency, noise, drive.scale, drive.dead_band
        )

    def _judge_turn(self) -> Turn:
        trial = self._log.trial(self.robot)
        turn = fit_turn(trial)
        if abs(turn.scale) < _SCALES[0]:
            raise _Unfit("it does not turn. Check its power, and topics.command and its type.")
        if turn.scale < 0:
            raise _Unfit("it turns the wrong way. Check its motors' wires, and tracker.up_axis.")
        if turn.scale > _SCALES[1]:
            raise _Unfit(f"it turns {turn.scale:.1f} times as fast as told. Check its driver.")
        if turn.latency > _LONGEST_DELAY:
            raise _Unfit(f"it answers over {_LONGEST_DELAY:g} s late. Check the network.")
        if turn.error > _STRAY + 2 * self._heading_noise[self.robot]:
            raise _Unfit("its heading does not follow its commands. Check its markers.")
        return turn

    def _judge_drive(self, turn: Turn) -> Drive:
        drive = fit_drive(self._log.trial(self.robot), turn)
        noise = self._noise[self.robot] + abs(turn.lever) * self._heading_noise[self.robot]
        if not _SCALES[0] < drive.scale < _SCALES[1] or drive.error > _SLACK / 4 + 2 * noise:
            raise _Unfit(_DISOBEYS)
        return drive

    def _towards_free_floor(self, heading: float) -> float:
        """The least turn after which the way is longest, with room for an error in that turn."""
        floor, centre = self._floor(), self._centre()
        turns = sorted(np.linspace(-np.pi, np.pi, 37), key=abs)
        return max(turns, key=lambda by: floor.run(centre, heading + by, _LONGEST_RUN, 2 * _STRAY))

    def _hold(self, speed: float, turn_rate: float, seconds: float) -> Manoeuvre:
        end = self._now + seconds - PERIOD / 2
        while self._now < end:
            yield speed, turn_rate

    def _turn(self, turn: Turn, angle: float) -> Manoeuvre:
        if abs(angle) > 0.01:
            rate = math.copysign(self._turn_rate, angle)
            yield from self._watched(
                self._hold(0, rate, angle / rate / turn.scale),
                self._hold(0, 0, turn.latency + _SETTLING),
            )

    def _drive(self, turn: Turn, length: float, is_gradual: bool = False) -> Manoeuvre:
        """Straight on, or back. No more than `length` is commanded, whatever the poses say."""
        start, heading = self._centre(), self._heading()
        farthest = abs(length) * _SCALES[1] + self._tolerance()[self.robot]

        def check() -> None:
            strayed = abs(wrap_angle(self._heading() - heading))
            if strayed > 3 * _STRAY + 6 * self._heading_noise[self.robot]:
                raise _Unfit("it does not drive straight. Check that both wheels turn.")
            if abs(self._centre() - start) > farthest:
                raise _Unfit("it drives further than told. Check its driver, and tracker.scale.")
            self._room(_LEAST_GAP / 3)

        speeds = self._speeds(abs(length), is_gradual)
        yield from self._watched(
            ((math.copysign(speed, length), 0.0) for speed in speeds),
            self._hold(0, 0, turn.latency + _SETTLING),
            check_driver=check,
        )

    def _speeds(self, length: float, is_gradual: bool) -> Iterator[float]:
        """A gradual start spends long at low speeds, which shows the dead band."""
        acceleration = self.scenario.robot.max_acceleration
        began, rise, speed = self._now, 3 * length / self._speed, 0.0
        while length > speed * PERIOD / 2:
            before = self._now
            share = ((before - began + PERIOD) / rise) ** 2 if is_gradual else 1
            braking = math.sqrt(acceleration * length)
            speed = min(self._speed * min(share, 1), speed + acceleration * PERIOD, braking)
            yield speed
            length -= speed * (self._now - before)

    def _watched(
        self, *parts: Manoeuvre, check_driver: Callable[[], None] | None = None
    ) -> Manoeuvre:
        """End the manoeuvre as soon as any robot does what it should not."""
        log, scenario = self._log, self.scenario
        marker, heading = log.marker.copy(), log.heading.copy()
        is_other = np.arange(len(marker)) != self.robot
        for command in (command for part in parts for command in part):
            if self._now - log.arrived[self.robot] > scenario.safety.pose_timeout:
                raise _Unfit("its poses stopped. Check that the tracker sees it from every side.")
            turned = np.abs(wrap_angle(log.heading - heading))
            # As far as turning on the spot could take a marker that is anywhere on the body.
            swept = 2 * scenario.robot.radius * np.sin(turned / 2)
            has_left = np.abs(log.marker - marker) > swept + self._tolerance()
            has_moved = has_left | (turned > 2 * _STRAY + 8 * self._heading_noise)
            for other in np.flatnonzero(has_moved & is_other):
                raise _Unfit(
                    f"{scenario.robot_name(other)} moved when this robot was commanded. If nobody "
                    "touched it, their pose or command topics are swapped."
                )
            if check_driver:
                check_driver()
            elif has_left[self.robot]:
                raise _Unfit(
                    "it left its place when told to turn. Check that no motor is reversed, and "
                    "that its marker is within robot.radius of its centre."
                )
            yield command

    def _tolerance(self) -> Floats:
        return _SLACK + 8 * self._noise

    def _room(self, least: float = _LEAST_GAP) -> float:
        gap = float(self._floor().gap(np.array([self._centre()]))[0])
        if not gap >= least:
            raise _Unfit("it is too near a wall, an obstacle or a robot. Give it more room.")
        return gap

    def _floor(self) -> ClearFloor:
        others = [robot for robot in range(self.scenario.robot_count) if robot != self.robot]
        centres = np.array([self._centre(robot) for robot in others], complex)
        # Before a drive, allow for a marker at the very edge of a robot that could not be turned.
        is_doubtful = [self.robot in self._turns and robot not in self._turns for robot in others]
        radii = self.scenario.robot.radius * np.where(is_doubtful, 2, 1)
        if self._obstacles:
            centres = np.append(centres, self._obstacles.position @ (1, 1j))
            radii = np.append(radii, self._obstacles.radius + _LONGEST_RUN)
        return ClearFloor(self.scenario, centres, radii)

    def _centre(self, robot: int | None = None) -> complex:
        robot = self.robot if robot is None else robot
        lever = self._turns[robot].lever if robot in self._turns else 0
        return complex(self._log.marker[robot] - lever * np.exp(1j * self._log.heading[robot]))

    def _heading(self) -> float:
        return float(self._log.heading[self.robot])
