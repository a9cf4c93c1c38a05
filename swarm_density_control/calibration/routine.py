"""The course of a calibration. It reads no clock and knows no ROS.

A marker may face any way, so nothing is assumed until it has been measured. First each robot turns
on the spot, which needs no room, and shows where its centre is and whose poses are whose. Then each
creeps a distance that is clear in every direction, which shows where its front is. Only then does
it turn towards free floor and drive there and back.
"""

from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.calibration.driver import (
    SCALES,
    SETTLING,
    STRAY,
    Driver,
    Manoeuvre,
    Unfit,
)
from swarm_density_control.calibration.fitting import Drive, fit_drive, fit_turn
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import Commands, Obstacles, PoseSamples
from swarm_density_control.phrases import listing
from swarm_density_control.platforms.table import platforms_of
from swarm_density_control.scenario.schema import Scenario

# Metres: a robot's first move, and its drive.
_CREEP, _SHORTEST_RUN, _LONGEST_RUN = 0.03, 0.08, 0.15
REACH = _CREEP + _LONGEST_RUN
# Radians that a robot turns, each way.
_SWING = 2.0
# Seconds at rest before the start, and the fewest poses in them.
_LISTENING, _FEWEST_POSES = 2.0, 8
# The most that is accepted: of delay, in seconds, of noise, and of error besides noise, in metres.
_LONGEST_DELAY, _MOST_NOISE, _MOST_ERROR = 0.8, 0.02, 0.004
_DISOBEYS = "it does not drive as told. Check its wheels, its tracking and robot.can_reverse."


class Measurement(NamedTuple):
    """`offset` is the robot's row of `tracker.offsets`. The units are m, rad and s."""

    offset: tuple[float, float, float]
    latency: float
    noise: float
    speed_scale: float
    dead_band: float


@dataclass
class Measurements:
    """By robot: what was measured, or why nothing was."""

    measured: dict[int, Measurement] = field(default_factory=dict)
    problems: dict[int, str] = field(default_factory=dict)


def check_calibratable(scenario: Scenario) -> None:
    lack = ""
    if scenario.pose_dimension != 2:
        lack = "robots on a floor, with two numbers in arena.size"
    elif not all(part.scenario.needs_heading for part in scenario.parts):
        lack = "robots that are tracked with a heading, with robot.command_frame: body"
    elif not all(platform.turns_on_the_spot for platform in platforms_of(scenario)):
        lack = "robots that can turn on the spot"
    elif not scenario.bulkiest.radius:
        lack = "robot.radius, to know where the floor is clear"
    if lack:
        raise InputError(f"Calibration needs {lack}.")


class Calibration:
    """Give it the markers' own poses, with no `tracker.offsets`, and call `step` every PERIOD.

    `progress` goes from 0 to 1, which means that it is done.
    """

    def __init__(self, scenario: Scenario) -> None:
        check_calibratable(scenario)
        self.findings = Measurements()
        self.progress = 0.0
        self._count = scenario.robot_count
        self._driver = Driver(scenario)
        self._script = self._measure_all()

    def observe(self, samples: PoseSamples, time: float | Floats) -> None:
        """Take in poses that arrived at `time`."""
        self._driver.log.add_poses(samples, time)

    def keep_off(self, scenario: Scenario, obstacles: Obstacles | None) -> None:
        """The scenario with its newest map, and what else there is on the floor now."""
        self._driver.scenario, self._driver.obstacles = scenario, obstacles

    def step(self, now: float) -> Commands:
        """Everyone's commands. Raises InputError, before any motion, if tracking is unfit."""
        driver = self._driver
        driver.now = now
        speed, turn_rate = next(self._script, (0.0, 0.0))
        driver.log.add_command(now, speed, turn_rate)
        commands = Commands.stop(np.zeros(self._count, np.uint8), 2)
        commands.velocity[driver.robot, 0], commands.turn_rate[driver.robot] = speed, turn_rate
        return commands

    def _measure_all(self) -> Manoeuvre:
        driver = self._driver
        yield from self._listen()
        for number, stage in enumerate((self._find_centre, self._find_front)):
            for robot in range(self._count):
                driver.robot = robot
                driver.log.restart()
                try:
                    if robot not in self.findings.problems:
                        yield from driver.turn(then_wait=SETTLING)
                        yield from stage()
                except Unfit as reason:
                    self.findings.problems[robot] = str(reason)
                    yield from driver.hold(_LONGEST_DELAY + SETTLING)
                self.progress = (number + (robot + 1) / self._count) / 2

    def _listen(self) -> Manoeuvre:
        driver = self._driver
        yield from driver.hold(_LISTENING)
        trials = [driver.log.trial(robot) for robot in range(self._count)]
        is_rare = np.array([len(trial.arrived) < _FEWEST_POSES for trial in trials])
        self._refuse(is_rare, "too few poses with a heading arrive. Run `swarm-density doctor`")
        driver.noise = np.array([trial.marker.std() / np.sqrt(2) for trial in trials])
        driver.heading_noise = np.array([np.unwrap(trial.heading).std() for trial in trials])
        is_restless = (driver.noise > _MOST_NOISE) | (driver.heading_noise > STRAY)
        self._refuse(is_restless, "the poses move. Stop the robots, or mend the tracking")

    def _refuse(self, robots: Flags, reason: str) -> None:
        if names := list(compress(self._driver.scenario.robot_names, robots)):
            raise InputError(f"{listing(names)}: {reason}. Nothing was moved.")

    def _find_centre(self) -> Manoeuvre:
        driver = self._driver
        yield from driver.turn(_SWING, -_SWING, then_wait=_LONGEST_DELAY + SETTLING)
        turn = fit_turn(driver.log.trial(driver.robot))
        if abs(turn.scale) < SCALES[0]:
            raise Unfit("it does not turn. Check its power, and topics.command and its type.")
        if turn.scale < 0:
            raise Unfit("it turns the wrong way. Check its motors' wires, and tracker.up_axis.")
        if turn.scale > SCALES[1]:
            raise Unfit(f"it turns {turn.scale:.1f} times as fast as told. Check its driver.")
        if turn.latency > _LONGEST_DELAY:
            raise Unfit(f"it answers over {_LONGEST_DELAY:g} s late. Check the network.")
        if turn.error > STRAY + 2 * driver.heading_noise[driver.robot]:
            raise Unfit("its heading does not follow its commands. Check its markers.")
        driver.turns[driver.robot] = turn

    def _find_front(self) -> Manoeuvre:
        driver = self._driver
        turn, can_reverse = driver.turns[driver.robot], driver.body.can_reverse
        yield from driver.drive(min(_CREEP, driver.room() / 2) / max(turn.scale, 1))
        creep = self._fit_drive()
        scale, wait = max(turn.scale, creep.scale, 1), turn.latency + SETTLING

        def clear_run(angle: float, spread: float = STRAY) -> float:
            heading = driver.heading - creep.yaw + angle
            return driver.floor().run(driver.centre, heading, _LONGEST_RUN, spread)

        # The least turn after which the way is longest, with room for an error in that turn.
        angles = sorted(np.linspace(-np.pi, np.pi, 37), key=abs)
        if angle := max(angles, key=lambda angle: clear_run(angle, 2 * STRAY)):
            yield from driver.turn(angle / turn.scale, then_wait=wait)
        start, length = driver.centre, clear_run(0)
        if length < _SHORTEST_RUN:
            raise Unfit(f"it has no clear way of {_SHORTEST_RUN:g} m. Give it more room.")
        yield from driver.drive(length / scale, is_gradual=True)
        driven = abs(driver.centre - start)
        if driven < length / scale / 4:
            raise Unfit(_DISOBEYS)
        if not can_reverse:
            yield from driver.turn(np.pi / turn.scale, then_wait=wait)
        length = min(driven, clear_run(np.pi if can_reverse else 0)) / scale
        yield from driver.drive(-length if can_reverse else length)

        drive = self._fit_drive()
        shift, noise = turn.lever * np.exp(1j * drive.yaw), driver.noise[driver.robot]
        self.findings.measured[driver.robot] = Measurement(
            (shift.real, shift.imag, drive.yaw), turn.latency, noise, drive.scale, drive.dead_band
        )

    def _fit_drive(self) -> Drive:
        driver, robot = self._driver, self._driver.robot
        turn = driver.turns[robot]
        drive = fit_drive(driver.log.trial(robot), turn)
        noise = driver.noise[robot] + abs(turn.lever) * driver.heading_noise[robot]
        if not SCALES[0] < drive.scale < SCALES[1] or drive.error > _MOST_ERROR + 2 * noise:
            raise Unfit(_DISOBEYS)
        return drive
