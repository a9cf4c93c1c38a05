"""Moves one robot at a time, and ends a move as soon as any robot does what it should not."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.calibration.fitting import Points, Trial, Turn
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.kinematics import wrap_angle
from swarm_density_control.fleet.state import Obstacles, PoseSamples
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.robot import RobotSettings

_STRIDE = 0.005
PERIOD = 0.05
# Seconds for the wheels to stop.
SETTLING = 0.4
# Radians by which a robot may stray from a straight line.
STRAY = 0.15
# The true speed over the commanded one. Beyond these, something is broken.
SCALES = (0.4, 1.6)
# The most that is commanded, in m/s and rad/s.
_SPEED, _TURN_RATE = 0.1, 1.5
# Metres around a robot: the least for it to be moved at all, and the gap at which it is stopped.
_LEAST_GAP, _LAST_GAP = 0.03, 0.01
# Metres: what is added around a person, and how far a marker at rest may seem to move, noise aside.
_BERTH, _SLACK = 0.15, 0.015
_LONGEST_SILENCE = 1.0

# The speed and the turn rate of the robot that is driven, period by period.
Manoeuvre = Iterator[tuple[float, float]]


@dataclass(frozen=True)
class ClearFloor:
    """The scenario's walls and floor plan, and discs at `centres`."""

    scenario: Scenario
    body_radius: float
    centres: Points
    radii: Floats

    def gap(self, places: Points) -> Floats:
        """The room around a body at each of these places."""
        world, plan = world_of(self.scenario), FloorPlan.of(self.scenario)
        position = np.column_stack([places.real, places.imag])
        to_walls = (world.size / 2 - np.abs(position - world.center)).min(axis=1)
        to_discs = np.abs(places[:, None] - self.centres) - self.radii
        nearest = np.minimum(to_walls, to_discs.min(axis=1, initial=np.inf))
        if plan:
            nearest = np.minimum(nearest, plan.clearance(position))
        return nearest - self.body_radius

    def run(self, start: complex, heading: float, longest: float, spread: float) -> float:
        """How far a robot can drive that may stray by `spread` metres in each metre.

        It keeps `safety.margin`, or most of its present gap if that is less.
        """
        distance = np.linspace(0, longest, round(longest / _STRIDE) + 1)
        gap = self.gap(start + distance * np.exp(1j * heading))
        kept = min(0.8 * gap[0], self.scenario.safety.margin)
        is_clear = np.logical_and.accumulate(gap - spread * distance >= max(kept, 0))
        return float(distance[is_clear].max(initial=0))


class PoseLog:
    """`marker`, `heading` and `arrived` are of each robot's newest pose."""

    def __init__(self, count: int) -> None:
        self.marker = np.full(count, np.nan, complex)
        self.heading = np.full(count, np.nan)
        self.arrived = np.full(count, -np.inf)
        self.restart()

    def add_poses(self, samples: PoseSamples, time: float | Floats) -> None:
        """Poses that are not finite are dropped."""
        times = np.broadcast_to(time, len(samples.robot))
        rows = np.column_stack([samples.robot, times, samples.position, samples.heading])
        rows = rows[np.isfinite(rows).all(axis=1)]
        self._poses.append(rows)
        robot, times, x, y, heading = rows.T
        at = robot.astype(np.intp)
        self.arrived[at], self.marker[at], self.heading[at] = times, x + 1j * y, heading

    def add_command(self, time: float, speed: float, turn_rate: float) -> None:
        self._commands.append((time, speed, turn_rate))

    def restart(self) -> None:
        """Begin a new trial."""
        self._poses = [np.zeros((0, 5))]
        self._commands: list[tuple[float, float, float]] = []

    def trial(self, robot: int) -> Trial:
        self._poses = [rows := np.concatenate(self._poses)]
        _, arrived, x, y, heading = rows[rows[:, 0] == robot].T
        return Trial(arrived, x + 1j * y, heading, *np.transpose(self._commands))


class Unfit(Exception):
    """This robot cannot be measured, for the reason given."""


def speed_limits(robot: RobotSettings) -> tuple[float, float]:
    """The highest speed and turn rate that are commanded: half the robot's own, at most."""
    speed = min(_SPEED, robot.max_speed / 2, robot.max_wheel_speed / 2)
    by_wheels = robot.max_wheel_speed / robot.track_width if robot.track_width else math.inf
    return speed, min(_TURN_RATE, robot.max_turn_rate / 2, by_wheels)


class Driver:
    """Drives `robot`. Its owner keeps `now`, `scenario` and `obstacles` up to date.

    `turns` has the robots whose centre is known. The noises are standard deviations, by robot.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.obstacles: Obstacles | None = None
        self.now = 0.0
        self.robot = 0
        self.log = PoseLog(scenario.robot_count)
        self.noise = self.heading_noise = np.zeros(scenario.robot_count)
        self.turns: dict[int, Turn] = {}
        kinds = [part.scenario for part in scenario.parts]
        self._bodies = [kind.robot for kind in kinds for _ in range(kind.robot_count)]
        self._radii = np.array([body.radius for body in self._bodies])

    @property
    def body(self) -> RobotSettings:
        return self._bodies[self.robot]

    @property
    def centre(self) -> complex:
        return self._centre_of(self.robot)

    @property
    def heading(self) -> float:
        """The marker's, which need not be the body's."""
        return float(self.log.heading[self.robot])

    def floor(self) -> ClearFloor:
        others = [robot for robot in range(self.scenario.robot_count) if robot != self.robot]
        centres = np.array([self._centre_of(robot) for robot in others], complex)
        # Before a drive, allow for a marker at the very edge of a robot that could not be turned.
        is_doubtful = [self.robot in self.turns and robot not in self.turns for robot in others]
        radii = self._radii[others] * np.where(is_doubtful, 2, 1)
        if self.obstacles:
            centres = np.append(centres, self.obstacles.position @ (1, 1j))
            radii = np.append(radii, self.obstacles.radius + _BERTH)
        return ClearFloor(self.scenario, self.body.radius, centres, radii)

    def room(self, least: float = _LEAST_GAP) -> float:
        """The gap all round the robot. Raises Unfit if it is too small."""
        gap = float(self.floor().gap(np.array([self.centre]))[0])
        if not gap >= least:
            raise Unfit("it is too near a wall, an obstacle or a robot. Give it more room.")
        return gap

    def hold(self, seconds: float, turn_rate: float = 0.0) -> Manoeuvre:
        """With no check at all."""
        end = self.now + seconds - PERIOD / 2
        while self.now < end:
            yield 0.0, turn_rate

    def turn(self, *angles: float, then_wait: float) -> Manoeuvre:
        """On the spot, by each of these commanded angles."""
        self.room(_LAST_GAP if self.robot in self.turns else _LEAST_GAP)
        rate = speed_limits(self.body)[1]
        swings = (self.hold(abs(angle) / rate, math.copysign(rate, angle)) for angle in angles)
        yield from self._watched(chain(*swings, self.hold(then_wait)))

    def drive(self, length: float, is_gradual: bool = False) -> Manoeuvre:
        """Straight on, or back. No more than `length` is commanded, whatever the poses say."""
        start, heading = self.centre, self.heading
        farthest = abs(length) * SCALES[1] + self._tolerance()[self.robot]

        def check() -> None:
            strayed = abs(wrap_angle(np.array(self.heading - heading)))
            if strayed > 3 * STRAY + 6 * self.heading_noise[self.robot]:
                raise Unfit("it does not drive straight. Check that both wheels turn.")
            if abs(self.centre - start) > farthest:
                raise Unfit("it drives further than told. Check its driver, and tracker.scale.")
            self.room(_LAST_GAP)

        speeds = self._speeds(abs(length), is_gradual)
        moving = ((math.copysign(speed, length), 0.0) for speed in speeds)
        stopping = self.hold(self.turns[self.robot].latency + SETTLING)
        yield from self._watched(chain(moving, stopping), check)

    def _speeds(self, length: float, is_gradual: bool) -> Iterator[float]:
        """A gradual start spends long at low speeds, which shows the dead band."""
        acceleration, top = self.body.max_acceleration, speed_limits(self.body)[0]
        began, rise, speed = self.now, 3 * length / top, 0.0
        while length > speed * PERIOD / 2:
            before = self.now
            share = ((before - began + PERIOD) / rise) ** 2 if is_gradual else 1
            braking = math.sqrt(acceleration * length)
            speed = min(top * min(share, 1), speed + acceleration * PERIOD, braking)
            yield speed
            length -= speed * (self.now - before)

    def _watched(self, moves: Manoeuvre, check: Callable[[], None] | None = None) -> Manoeuvre:
        """The others must stay still. This robot must pass `check`, or else stay on its spot."""
        log, scenario = self.log, self.scenario
        marker, heading = log.marker.copy(), log.heading.copy()
        is_other = np.arange(len(marker)) != self.robot
        timeout = min(scenario.safety.pose_timeout, _LONGEST_SILENCE)
        for command in moves:
            if self.now - log.arrived[self.robot] > timeout:
                raise Unfit("its poses stopped. Check that the tracker sees it from every side.")
            turned = np.abs(wrap_angle(log.heading - heading))
            # As far as turning on the spot could take a marker that is anywhere on the body.
            swept = 2 * self._radii * np.sin(turned / 2)
            has_left = np.abs(log.marker - marker) > swept + self._tolerance()
            has_moved = has_left | (turned > 2 * STRAY + 8 * self.heading_noise)
            for other in np.flatnonzero(has_moved & is_other).tolist():
                raise Unfit(
                    f"{scenario.robot_name(other)} moved when this robot was commanded. If nobody "
                    "touched it, their pose or command topics are swapped."
                )
            if check:
                check()
            elif has_left[self.robot]:
                raise Unfit(
                    "it left its place when told to turn. Check that no motor is reversed, and "
                    "that its marker is within robot.radius of its centre."
                )
            yield command

    def _tolerance(self) -> Floats:
        return _SLACK + 8 * self.noise

    def _centre_of(self, robot: int) -> complex:
        lever = self.turns[robot].lever if robot in self.turns else 0
        return complex(self.log.marker[robot] - lever * np.exp(1j * self.log.heading[robot]))
