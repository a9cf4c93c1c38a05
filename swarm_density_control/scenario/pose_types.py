"""The message types that poses may come in, and what sets each apart."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PoseType:
    """is_shared: one topic carries every robot.

    has_own_origin: each robot's poses are in a frame that began where the robot did.
    is_tree: poses are links between frames, on one topic for all or on one for each robot.
    """

    is_shared: bool = False
    has_own_origin: bool = False
    is_tree: bool = False


POSE_STAMPED = "geometry_msgs/msg/PoseStamped"
POSE_WITH_COVARIANCE = "geometry_msgs/msg/PoseWithCovarianceStamped"
ODOMETRY = "nav_msgs/msg/Odometry"
POSE_ARRAY = "geometry_msgs/msg/PoseArray"
TRANSFORM_STAMPED = "geometry_msgs/msg/TransformStamped"
TF_MESSAGE = "tf2_msgs/msg/TFMessage"
NAMED_POSES = "motion_capture_tracking_interfaces/msg/NamedPoseArray"

POSE_TYPES = {
    POSE_STAMPED: PoseType(),
    POSE_WITH_COVARIANCE: PoseType(),
    ODOMETRY: PoseType(has_own_origin=True),
    POSE_ARRAY: PoseType(is_shared=True),
    TRANSFORM_STAMPED: PoseType(),
    TF_MESSAGE: PoseType(is_tree=True),
    NAMED_POSES: PoseType(is_shared=True),
}
