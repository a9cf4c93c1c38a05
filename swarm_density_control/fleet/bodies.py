"""Each robot's body and limits, whatever its kind."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.scenario.schema import Scenario


class Fleet:
    """A value is one scalar where all kinds agree, which is faster, and else one for each row."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.radius: float | Floats = self.each(lambda kind: kind.robot.radius)
        self.max_speed: float | Floats = self.each(lambda kind: kind.robot.max_speed)
        self.max_turn_rate: float | Floats = self.each(lambda kind: kind.robot.max_turn_rate)
        self.max_acceleration: float | Floats = self.each(lambda kind: kind.robot.max_acceleration)
        self.braking: float | Floats = self.each(lambda kind: kind.robot.braking)
        self.needs_heading: bool | Flags = self.each(lambda kind: kind.needs_heading)

    def each(self, value_of: Callable[[Scenario], Any]) -> Any:
        """Any other value, from the scenario of each kind."""
        parts = self._scenario.parts
        values = [value_of(part.scenario) for part in parts]
        if len(set(values)) == 1:
            return values[0]
        return np.repeat(values, [part.scenario.robot_count for part in parts])

    def can_steer(self, heading: Floats) -> Flags:
        """Which robots have a heading, or need none."""
        return ~among(~np.isfinite(heading), self.needs_heading)

    @property
    def present(self) -> Flags:
        present = np.ones(self._scenario.robot_count, bool)
        present[self._scenario.missing_rows] = False
        return present


def pick(value: Any, rows: Any) -> Any:
    """These robots' share of one of the fleet's values."""
    return value[rows] if isinstance(value, np.ndarray) else value


def among(flags: Flags, which: bool | Flags) -> Flags:
    """`flags & which`. NumPy is slow to combine many flags with a single one."""
    return flags & which if isinstance(which, np.ndarray) or not which else flags


def column(value: Any) -> Any:
    """One of the fleet's values, shaped to combine with a vector for each robot."""
    return value[:, None] if isinstance(value, np.ndarray) else value


def largest(value: float | Floats) -> float:
    return float(value.max()) if isinstance(value, np.ndarray) else value


def start_poses(scenario: Scenario) -> Floats:
    """x, y and yaw of each robot where its odometry began. NaN where they are not given."""
    return _poses(scenario, lambda kind: kind.topics.start_poses, np.nan)


def marker_offsets(scenario: Scenario) -> Floats:
    """x, y and yaw of each robot's marker in its body frame."""
    return _poses(scenario, lambda kind: kind.tracker.offsets, 0)


def starting_places(scenario: Scenario) -> Floats:
    """`start_poses`, except where a kind gives only zeros, to say that it shares a frame."""
    starts = start_poses(scenario)
    for part in scenario.parts:
        if not any(part.scenario.topics.start_poses or ()):
            starts[part.rows] = np.nan
    return starts


def _poses(scenario: Scenario, numbers_of: Callable[[Scenario], Any], missing: float) -> Floats:
    poses = np.full((scenario.robot_count, 3), missing, float)
    for part in scenario.parts:
        given = np.reshape(numbers_of(part.scenario) or (), (-1, 3))
        poses[part.rows][: len(given)] = given
    return poses
