"""Holonomic robots on Cyclone DDS, with no ROS: cyclone_fleet.py X Y [X Y ...]

It prints their positions at every step.
"""

import os
import sys
import time
from dataclasses import dataclass

from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.idl import IdlStruct, types
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic

PERIOD = 0.05
CONFIG = """<CycloneDDS><Domain>
  <General>
    <Interfaces><NetworkInterface name="lo"/></Interfaces><AllowMulticast>false</AllowMulticast>
  </General>
  <Discovery>
    <ParticipantIndex>auto</ParticipantIndex><Peers><Peer address="127.0.0.1"/></Peers>
  </Discovery>
  <Compatibility><IgnoreTypeInformation>1.15</IgnoreTypeInformation></Compatibility>
</Domain></CycloneDDS>"""


@dataclass
class PoseStamped(IdlStruct, typename="geometry_msgs::msg::dds_::PoseStamped_"):
    sec: types.int32
    nanosec: types.uint32
    frame_id: str
    pose: types.array[types.float64, 7]


@dataclass
class TwistStamped(IdlStruct, typename="geometry_msgs::msg::dds_::TwistStamped_"):
    sec: types.int32
    nanosec: types.uint32
    frame_id: str
    twist: types.array[types.float64, 6]


def main(*numbers):
    domain = int(os.environ["ROS_DOMAIN_ID"])
    _configured = Domain(domain, CONFIG)
    participant = DomainParticipant(domain)
    reliable = Qos(Policy.Reliability.Reliable(10**8), Policy.History.KeepLast(1))

    def end(kind, robot, topic, message):
        name = f"rt/robot_{robot}/{topic}"
        return kind(participant, Topic(participant, name, message), reliable)

    places = [[float(x), float(y)] for x, y in zip(numbers[::2], numbers[1::2], strict=True)]
    robots = range(len(places))
    writers = [end(DataWriter, robot, "pose", PoseStamped) for robot in robots]
    readers = [end(DataReader, robot, "cmd_vel", TwistStamped) for robot in robots]
    while True:
        for place, writer, reader in zip(places, writers, readers, strict=True):
            for command in reader.take():
                if isinstance(command, TwistStamped):
                    place[0] += PERIOD * command.twist[0]
                    place[1] += PERIOD * command.twist[1]
            stamp = divmod(time.time_ns(), 10**9)
            writer.write(PoseStamped(*stamp, "world", [*place, 0, 0, 0, 0, 1]))
        print(*(number for place in places for number in place), flush=True)
        time.sleep(PERIOD)


if __name__ == "__main__":
    main(*sys.argv[1:])
