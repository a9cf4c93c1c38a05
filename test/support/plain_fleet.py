"""Robots in plain rclpy that import nothing from the package under test.

As a script, it is one unicycle in a process of its own: plain_fleet.py NAME X Y YAW
"""

import math
import sys
import time

import rclpy
from geometry_msgs.msg import Pose, PoseArray, PoseStamped, TwistStamped
from rclpy.publisher import PublisherEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.subscription import SubscriptionEventCallbacks
from std_msgs.msg import UInt8
from transforms3d.euler import euler2quat


class Robot:
    """Follows its last command until `command_timeout`, and reports its pose when asked to.

    With no `pose_type`, it hands a PoseStamped to whatever the test has made `send`.
    """

    def __init__(
        self,
        node,
        name,
        start,
        pose_topic="{name}/pose",
        pose_type=PoseStamped,
        pose_qos=qos_profile_sensor_data,
        command_topic="{name}/cmd_vel",
        command_type=TwistStamped,
        command_qos=10,
        frame="world",
        is_odometry=False,
        obeys_world_frame=False,
        command_timeout=math.inf,
        clock=time.monotonic,
    ):
        self.name, self.frame, self.pose_type = name, frame, pose_type
        self.start = start
        self.x, self.y, self.yaw = start
        self.is_odometry, self.obeys_world_frame = is_odometry, obeys_world_frame
        self.command_timeout, self.commanded_at, self._clock = command_timeout, clock(), clock
        self.is_silent = False
        self.skew = 0
        self.tamper = lambda pose: pose
        self.send = lambda message: self.publisher.publish(message)
        self.distance = 0.0
        self.role = None
        self.commands = []
        self.command_stamps = []
        self.publisher = None
        # Each handler of an event would make every wait of the executor slower.
        unheeded = {"event_callbacks": SubscriptionEventCallbacks(use_default_callbacks=False)}
        if pose_type not in (PoseArray, None):
            self.publisher = node.create_publisher(
                pose_type,
                pose_topic.format(name=name),
                pose_qos,
                event_callbacks=PublisherEventCallbacks(use_default_callbacks=False),
            )
        node.create_subscription(
            command_type, command_topic.format(name=name), self._on_command, command_qos, **unheeded
        )
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(UInt8, f"{name}/role", self._on_role, latched, **unheeded)

    @property
    def command(self):
        is_fresh = self._clock() - self.commanded_at < self.command_timeout
        return self.commands[-1] if self.commands and is_fresh else (0.0, 0.0, 0.0)

    @property
    def is_moving(self):
        return any(self.command)

    def drive(self, dt):
        forward, sideways, turn = self.command
        facing = 0.0 if self.obeys_world_frame else self.yaw + turn * dt / 2
        self.x += dt * (forward * math.cos(facing) - sideways * math.sin(facing))
        self.y += dt * (forward * math.sin(facing) + sideways * math.cos(facing))
        self.yaw += dt * turn
        self.distance += dt * math.hypot(forward, sideways)

    def pose(self):
        x, y, yaw = self.x, self.y, self.yaw
        if self.is_odometry:
            x0, y0, yaw0 = self.start
            cos, sin = math.cos(yaw0), math.sin(yaw0)
            x, y, yaw = (x - x0) * cos + (y - y0) * sin, (y - y0) * cos - (x - x0) * sin, yaw - yaw0
        pose = Pose()
        pose.position.x, pose.position.y = float(x), float(y)
        facing = pose.orientation
        facing.w, facing.x, facing.y, facing.z = map(float, euler2quat(0, 0, yaw))
        return self.tamper(pose)

    def report(self, stamp):
        if self.is_silent or self.pose_type is PoseArray:
            return
        message = (self.pose_type or PoseStamped)()
        message.header.stamp.sec = stamp.sec + self.skew
        message.header.stamp.nanosec = stamp.nanosec
        message.header.frame_id = self.frame.format(name=self.name)
        (message if isinstance(message, PoseStamped) else message.pose).pose = self.pose()
        self.send(message)

    def _on_command(self, message):
        self.commanded_at = self._clock()
        twist = getattr(message, "twist", message)
        self.commands.append((twist.linear.x, twist.linear.y, twist.angular.z))
        if hasattr(message, "header"):
            self.command_stamps.append(
                message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
            )

    def _on_role(self, message):
        self.role = message.data


def main(name, *start):
    rclpy.init()
    node = rclpy.create_node(name, start_parameter_services=False, enable_rosout=False)
    robot = Robot(node, name, tuple(map(float, start)))
    last = node.get_clock().now()

    def tick():
        nonlocal last
        now = node.get_clock().now()
        robot.drive((now - last).nanoseconds * 1e-9)
        robot.report(now.to_msg())
        last = now

    node.create_timer(0.05, tick)
    rclpy.spin(node)


if __name__ == "__main__":
    main(*sys.argv[1:])
