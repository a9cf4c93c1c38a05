"""The robots' bodies."""

# fmt: off

import math
from dataclasses import dataclass

from swarm_density_control.scenario.setting import Numbers, setting

# In m/s². No real robot stops at once, and the gentlest of the presets brakes like this.
CAUTIOUS_BRAKING = 0.5


@dataclass(frozen=True)
class RobotSettings:
    """One robot's body and limits."""

    # Its choices are the names in the table of platforms.
    model: str = setting(
        str, "holonomic", "The sort of vehicle. `holonomic` moves in any direction, and `unicycle` "
        "is a two-wheeled base. `airborne` is a drone that takes off and lands by itself.")
    radius: float = setting(
        float, 0.0, "Radius of a disc around the turning centre that holds the whole robot. "
        "0 means points, with no collision filter. Real robots are not driven until you set it.",
        "m", minimum=0)
    max_speed: float = setting(
        float, 0.2, "Speed limit.", "m/s", above=0, may_be_infinite=True)
    max_turn_rate: float = setting(
        float, 3.0, "Turn rate limit. A car's least turning radius is `robot.max_speed` divided by "
        "this.", "rad/s", above=0, may_be_infinite=True)
    max_acceleration: float = setting(
        float, math.inf, "Acceleration limit. It yields only to a hold, a stop of the whole swarm, "
        f"or an imminent contact. With no limit, the filter assumes {CAUTIOUS_BRAKING} m/s² of "
        "braking.", "m/s²", above=0, may_be_infinite=True)
    can_reverse: bool = setting(bool, True, "Whether a robot on wheels may drive backwards.")
    command_frame: str = setting(
        str, "body", "Frame of the commanded velocity. `world` suits holonomic robots "
        "that are tracked without a heading.", choices=("body", "world"))
    track_width: float | None = setting(
        float, None, "Distance between a unicycle's two wheels.", "m", above=0)
    max_wheel_speed: float = setting(
        float, math.inf, "Speed limit of each wheel. It needs `robot.track_width`.", "m/s",
        above=0, may_be_infinite=True)
    vertical_radius: float | None = setting(
        float, None, "In 3D, half the height of each robot's ellipsoid, which no other may "
        "overlap. Unset, or if smaller: `robot.radius`.", "m", above=0)
    lidar_pose: Numbers | None = setting(
        float, None, "x, y and yaw of the lidar in the body frame. If it hangs upside down, add a "
        "roll of 3.14. Unset: from `/tf_static`.",
        "m, m, rad", is_list=True)
    lidar_range: float = setting(
        float, 3.5, "How far the lidar sees, for `check` and the simulator.", "m", above=0.12,
        maximum=100)
    sensor_range: float = setting(
        float, 0.5, "How far a robot on patrol watches. Walls block it.", "m", above=0)

    @property
    def braking(self) -> float:
        """The deceleration that the robot can be trusted with."""
        return CAUTIOUS_BRAKING if math.isinf(self.max_acceleration) else self.max_acceleration
