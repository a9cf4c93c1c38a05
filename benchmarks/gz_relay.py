"""Stands in for `ros_gz_bridge`, which has no wheel: it relays the topics in a bridge's file.

It takes the bridge's `config_file` parameter. Gazebo's Python bindings are beside the `gz` on
the PATH, and `gz_transport.py` runs on them.
"""

import json
import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from geometry_msgs.msg import PoseStamped, Twist
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from swarm_density_control.ros.nodes.runtime import ros_session

TYPES = {
    "rosgraph_msgs/msg/Clock": Clock,
    "geometry_msgs/msg/PoseStamped": PoseStamped,
    "geometry_msgs/msg/Twist": Twist,
}


class Relay(Node):
    def __init__(self) -> None:
        super().__init__("ros_gz_bridge")
        file = Path(self.declare_parameter("config_file", "").value)
        entries = yaml.safe_load(file.read_text())
        python = Path(shutil.which("gz") or "gz").with_name("python")
        # The libraries of ROS's wheels must not reach another environment's Python.
        ours = ("LD_LIBRARY_PATH", "PYTHONPATH")
        self.gazebo = subprocess.Popen(
            [python, "-I", Path(__file__).with_name("gz_transport.py")],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1,
            env={key: value for key, value in os.environ.items() if key not in ours},
            start_new_session=True,
        )  # fmt: skip
        print(json.dumps(entries), file=self.gazebo.stdin)
        self._outlets = {}
        for number, entry in enumerate(entries):
            kind, topic = TYPES[entry["ros_type_name"]], entry["ros_topic_name"]
            if entry["direction"] == "GZ_TO_ROS":
                self._outlets[number] = self.create_publisher(kind, topic, 10)
            else:
                self.create_subscription(kind, topic, partial(self._to_gazebo, number), 10)
        self.reader = threading.Thread(target=self._from_gazebo)
        self.reader.start()

    def _to_gazebo(self, number: int, twist: Twist) -> None:
        values = [number, twist.linear.x, twist.linear.y, twist.angular.z]
        print(json.dumps(values), file=self.gazebo.stdin)

    def _from_gazebo(self) -> None:
        for line in self.gazebo.stdout:
            number, *values = json.loads(line)
            self._outlets[number].publish(_message(*values))


def _message(sec: int, nanosec: int, frame: str | None = None, *pose: float) -> Any:
    if frame is None:
        message = Clock()
        stamp = message.clock
    else:
        message = PoseStamped()
        stamp, place, turn = message.header.stamp, message.pose.position, message.pose.orientation
        message.header.frame_id = frame
        place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = pose
    stamp.sec, stamp.nanosec = sec, nanosec
    return message


def main() -> None:
    with ros_session(sys.argv) as session:
        session.executor.add_node(relay := Relay())
        try:
            session.spin_until(lambda: relay.gazebo.poll() is not None)
        finally:
            relay.gazebo.kill()
            relay.reader.join()


if __name__ == "__main__":
    main()
