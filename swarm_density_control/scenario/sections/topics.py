"""The swarm's topics."""

# fmt: off

from dataclasses import dataclass

from swarm_density_control.scenario.pose_types import POSE_STAMPED, POSE_TYPES, PoseType
from swarm_density_control.scenario.reading_types import READING_TYPES
from swarm_density_control.scenario.setting import Numbers, setting

MAX_ROBOTS_WITH_OWN_TOPICS = 2_000
COMMAND_TYPES = ("geometry_msgs/msg/TwistStamped", "geometry_msgs/msg/Twist")


@dataclass(frozen=True)
class TopicSettings:
    """Where poses come from and commands go."""

    layout: str = setting(
        str, "per_robot", "`per_robot`: each robot has its own topics. `batched`: one point cloud "
        "holds all poses, and one all commands. `crazyswarm2`: drones, through Crazyswarm2's "
        "server.", choices=("per_robot", "batched", "crazyswarm2"))
    pose: str = setting(
        str, "{name}/pose", "Pose topic. With PoseArray it is one topic, without `{name}`. "
        "With TFMessage it is `/tf` or `{name}/tf`.", of_kind=True)
    command: str = setting(str, "{name}/cmd_vel", "Command topic.", of_kind=True)
    role: str = setting(str, "{name}/role", "Role topic.", of_kind=True)
    pose_type: str = setting(
        str, POSE_STAMPED, "Type of the poses.", choices=tuple(POSE_TYPES), of_kind=True)
    command_type: str = setting(
        str, COMMAND_TYPES[0], "Type of the commands.", choices=COMMAND_TYPES, of_kind=True)
    stamp_commands: bool = setting(
        bool, True, "Stamp commands with our time. False sends zero, which a ros2_control base "
        "reads as its own time.", of_kind=True)
    frame: str = setting(
        str, "", "The arena's frame. A robot with poses in another one stops. "
        "Empty: the frame that most robots use.")
    start_poses: Numbers | None = setting(
        float, None, "For Odometry: x, y and yaw of each robot where its odometry began.",
        "m, m, rad", is_list=True, of_kind=True)
    odometry_drift: float = setting(
        float, 1.0, "How fast odometry may drift. With 1, the controller allows for 2% of each "
        "distance and turn, and 1° for each metre. Use 0 if the Odometry comes from a tracker.",
        minimum=0, maximum=10, of_kind=True)
    body_frame: str = setting(
        str, "{name}/base_link", "For `/tf`: each robot's own frame, whose pose is looked up in "
        "`topics.frame`.", of_kind=True)
    battery: str = setting(
        str, "", "Each robot's `BatteryState` topic. Empty: none.", of_kind=True)
    map: str = setting(str, "", "An `OccupancyGrid` that replaces the map. Empty: none.")
    target: str = setting(str, "", "An `OccupancyGrid` that replaces the target. Empty: none.")
    obstacles: str = setting(
        str, "", "A `PoseArray` of moving things to keep clear of. Empty: none.")
    scan: str = setting(str, "", "Each robot's `LaserScan` topic. Empty: none.", of_kind=True)
    hazards: str = setting(
        str, "", "Each robot's `HazardDetectionVector` topic, with a Create 3's bumper and cliff "
        "sensors. Empty: none.", of_kind=True)
    reading: str = setting(
        str, "", "Each robot's sensor, whose readings are mapped. Empty: none.", of_kind=True)
    reading_type: str = setting(
        str, "std_msgs/msg/Float64", "Type of the readings.", choices=tuple(READING_TYPES),
        of_kind=True)

    @property
    def may_drift(self) -> bool:
        """Whether the poses may come from odometry alone."""
        return self.odometry_drift > 0 and (self.pose_kind.has_own_origin or self.pose_kind.is_tree)

    @property
    def pose_kind(self) -> PoseType:
        return POSE_TYPES[self.pose_type]
