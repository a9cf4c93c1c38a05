"""How fast a person may walk at a robot, and still find it out of the way."""

from typing import NamedTuple

from swarm_density_control.platforms.table import platform_of
from swarm_density_control.scenario.schema import Scenario

# Seconds until a person who has come into view has a heading.
_NOTICING = 0.6


class Escape(NamedTuple):
    """The seconds that a robot needs, the metres from which a person is seen, and their speed."""

    time: float
    sight: float
    speed: float

    def sentence(self) -> str:
        return (
            f"A robot needs {self.time:.1f} s to get out of a person's way. That is enough for a "
            f"person who is seen from {self.sight:.3g} m and walks at up to {self.speed:.2f} m/s."
        )


def escape_of(scenario: Scenario) -> Escape | None:
    """For the slowest kind, standing in the middle of the path with free floor beside it."""
    if scenario.pose_dimension < 2 or not scenario.safety.collision_filter:
        return None
    kinds = [part.scenario for part in scenario.parts if part.scenario.robot.radius]
    ranges = [kind.robot.lidar_range for kind in kinds if kind.topics.scan]
    sight = min(ranges) if ranges and not scenario.topics.obstacles else max(scenario.arena.size)
    return min((_escape(kind, sight) for kind in kinds), key=lambda e: e.speed, default=None)


def _escape(kind: Scenario, sight: float) -> Escape:
    robot, person = kind.robot, kind.safety.obstacle_radius
    time = _NOTICING + kind.reaction_time + (robot.radius + person) / robot.max_speed
    time += robot.max_speed / robot.max_acceleration / 2
    time += platform_of(kind).turning_time(robot)
    return Escape(time, sight, max(sight - robot.radius - person, 0) / time)
