"""Gazebo's end of `gz_relay`. It runs on Gazebo's own Python, and speaks JSON on its pipes.

The first line that it reads is the bridge's configuration.
"""

import json
import os
import sys
import threading
from functools import partial
from typing import Any

from gz.msgs11.clock_pb2 import Clock
from gz.msgs11.pose_pb2 import Pose
from gz.msgs11.twist_pb2 import Twist
from gz.transport14 import Node

TYPES = {kind.DESCRIPTOR.full_name: kind for kind in (Clock, Pose, Twist)}
_writing = threading.Lock()


def forward(entry: int, message: Any) -> None:
    if isinstance(message, Clock):
        values = [message.sim.sec, message.sim.nsec]
    else:
        header, place, turn = message.header, message.position, message.orientation
        frame = next(pair.value[0] for pair in header.data if pair.key == "frame_id")
        values = [header.stamp.sec, header.stamp.nsec, frame]
        values += [place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w]
    with _writing:
        print(json.dumps([entry, *values]), flush=True)


def main() -> None:
    node, publishers = Node(), {}
    for number, entry in enumerate(json.loads(sys.stdin.readline())):
        topic, kind = entry["gz_topic_name"], TYPES[entry["gz_type_name"]]
        if entry["direction"] == "GZ_TO_ROS":
            node.subscribe(kind, topic, partial(forward, number))
        else:
            publishers[number] = node.advertise(topic, kind)
    for line in sys.stdin:
        number, x, y, turn_rate = json.loads(line)
        publishers[number].publish(Twist(linear={"x": x, "y": y}, angular={"z": turn_rate}))
    # A callback that is under way would keep the node from closing.
    os._exit(0)


if __name__ == "__main__":
    main()
