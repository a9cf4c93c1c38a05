"""Starts RViz in the frame of the poses, which only the running controller may know.

The arguments are the frame, or an empty one, and then RViz's own command line.
"""

import math
import os
import sys
import time
from collections.abc import Sequence
from typing import Any

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from swarm_density_control.messages.layout import DEFAULT_FRAME
from swarm_density_control.ros.nodes.runtime import ros_session

_SECONDS_FOR_CONTROLLER = 30
_SECONDS_FOR_POSES = 5


def frame_of_poses(ros_arguments: Sequence[str]) -> str | None:
    """The frame of the first markers that show a robot. Empty if none comes; None on Ctrl-C."""
    frames: list[str] = []
    first_heard, started = math.inf, time.monotonic()

    def on_markers(message: Any) -> None:
        nonlocal first_heard
        first_heard = min(first_heard, time.monotonic())
        robots = [each for each in message.markers if each.type == each.SPHERE_LIST and each.points]
        frames.extend(each.header.frame_id for each in robots)

    def is_done() -> bool:
        deadline = min(started + _SECONDS_FOR_CONTROLLER, first_heard + _SECONDS_FOR_POSES)
        return bool(frames) or time.monotonic() > deadline

    with ros_session(ros_arguments) as session:
        node = Node("swarm_rviz", start_parameter_services=False)
        node.create_subscription(MarkerArray, "swarm/markers", on_markers, 1)
        session.executor.add_node(node)
        session.spin_until(is_done)
        return None if session.is_stopping else next(iter(frames), "")


def main(frame: str, program: str, *arguments: str) -> None:
    found = frame or frame_of_poses(arguments)
    if found == "":
        print(
            f"No pose has come, so RViz opens in the frame {DEFAULT_FRAME!r}. "
            "If the poses are in another, set topics.frame.",
            flush=True,
        )
    if found is not None:
        os.execv(program, [program, "-f", found or DEFAULT_FRAME, *arguments])


if __name__ == "__main__":
    main(*sys.argv[1:])
