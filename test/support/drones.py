"""Crazyswarm2's interfaces, and flights over them between our own nodes."""

import sys
import time
from contextlib import contextmanager, nullcontext

import numpy as np
from rclpy.qos import QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from support.interfaces import interfaces

from swarm_density_control.links.realms import REAL, SIMULATED
from swarm_density_control.messages.cdr import Reader
from swarm_density_control.messages.clouds import POINT_CLOUD
from swarm_density_control.messages.crazyflie import DEFINITIONS, FULL_STATE
from swarm_density_control.messages.poses import decode_poses
from swarm_density_control.ros.io.drone_radio import HANDOVER
from swarm_density_control.ros.io.transport import RELIABLE, Inbox
from swarm_density_control.scenario.files import load_scenario, save_scenario
from swarm_density_control.scenario.pose_types import POSE_STAMPED

_PACKAGE = "crazyflie_interfaces"
_MANOEUVRE = "uint8 group_mask\nfloat32 height\nbuiltin_interfaces/Duration duration\n---\n"
_SERVICES = {
    "srv/Takeoff.srv": _MANOEUVRE,
    "srv/Land.srv": _MANOEUVRE,
    "srv/Arm.srv": "bool arm\n---\n",
    "srv/NotifySetpointsStop.srv": "uint8 group_mask\nuint32 remain_valid_millisecs\n---\n",
}
# One above the other, so that a landing straight down would end in a contact.
PAIR = {
    "swarm.names": ["cf1", "cf2"],
    "control.rate": 10,
    "robot.max_speed": 0.8,
    "robot.max_acceleration": 2,
    "target.centers": [0, 0, 0.5, 0, 0, 1.6],
    "target.sigma": 0.1,
    "metrics.bandwidth": 0.9,  # Scores on a fine grid would cost more than the flight.
    "simulator.start_positions": [0.5, 0, 0, -0.5, 0.1, 0],
}
# The simulator then waits for the set-points, so a busy computer cuts no motor.
PAIR_ON_A_CLOCK = PAIR | {"simulator.publish_clock": True, "simulator.speed": 2}


@contextmanager
def crazyflie_interfaces(named_poses=False):
    mocap = "motion_capture_tracking_interfaces"
    more = interfaces(mocap, _messages(mocap)) if named_poses else nullcontext()
    with interfaces(_PACKAGE, _messages(_PACKAGE) | _SERVICES), more:
        yield


def _messages(package):
    return {
        f"{name.partition('/')[2]}.msg": text
        for name, text in DEFINITIONS.items()
        if name.startswith(package)
    }


class Hall:
    """Starts the nodes, and watches the poses and set-points from outside.

    In the `REAL` realm, the simulator speaks Crazyswarm2's own types.
    """

    def __init__(self, lab, keys, nodes=("simulator", "controller"), realm=SIMULATED):
        self.lab, self.file = lab, lab.folder / "flight.yaml"
        scenario = load_scenario("crazyflie", keys)
        save_scenario(scenario, self.file)
        self._has_clock = scenario.simulator.publish_clock
        self.position = np.full((scenario.robot_count, 3), np.nan)
        self.setpoint_times = [[] for _ in scenario.robot_names]
        # As raw bytes: a callback for each message would fall behind, and miss some.
        self._watcher = watcher = lab.add_node("hall", "")
        watcher.realm = realm
        topics = scenario.robot_topics("{name}/cmd_full_state")
        self._setpoints = Inbox(watcher, topics, FULL_STATE, QoSProfile(depth=400))
        topics = scenario.robot_topics("{name}/pose")
        self._poses = Inbox(watcher, topics, POSE_STAMPED, QoSProfile(depth=1))
        lab.node.create_timer(0.05, self._listen)
        self.nodes = {name: self._start(name, realm) for name in nodes}

    @property
    def simulator(self):
        return self.lab.status("/swarm_simulator")

    @property
    def longest_gap(self):
        return max(np.diff(times).max() for times in self.setpoint_times if times)

    def take_off(self, count):
        self.lab.wait_for(lambda: self.lab.status().get("unreachable_robots") == "", 180)
        self.lab.wait_for(lambda: self.lab.status()["unseen_robots"] == "")
        assert self.lab.arm().success
        self.lab.wait_for(lambda: self.lab.status()["flying"] == str(count))

    def wait_until_landed(self):
        """A drone that fell, or entered another's downwash, has counted as a contact."""
        self.lab.wait_for(lambda: self.simulator["airborne"] == "0")
        self.lab.spin(1)
        assert self.position[:, 2].max() < 0.03
        assert self.simulator["contacts"] == self.simulator["motor_cuts"] == "0", self.simulator

    def _start(self, name, realm, *arguments):
        file = "--params-file", self.file, *arguments
        if self._has_clock and name != "simulator":
            file += "-p", "use_sim_time:=true"
        if name == "simulator" and realm == REAL:
            stand_in = sys.executable, "-m", "support.as_real_robots"
            return self.lab.spawn(*stand_in, "--ros-args", *file)
        return self.lab.start(name, *file)

    def _listen(self):
        for drone, payload, _ in zip(*self._setpoints.take(), strict=True):
            self.setpoint_times[drone].append(Reader(payload).header()[0])
        drones, payloads, _ = self._poses.take()
        if drones:
            self.position[drones] = decode_poses(POSE_STAMPED, payloads).position


class SteppedHall(Hall):
    """Its nodes follow its clock, which waits for every node that spoke in the last period.

    So no node is late by that clock, however busy the computer is, unless it has really ended.
    """

    PATIENCE = 3.0

    def __init__(self, lab, keys, nodes):
        super().__init__(lab, keys, nodes)
        handovers = Inbox(self._watcher, [HANDOVER], POINT_CLOUD, RELIABLE)
        self._streams = self._poses, self._setpoints, handovers
        self._counts, self._awaited = np.zeros(3), np.zeros(3, bool)
        self._clock = lab.node.create_publisher(Clock, "/clock", 10)
        self._period = round(1e9 / keys["control.rate"])
        self._now, self._ticked_at = 1000 * self._period, time.monotonic()

    def _start(self, name, realm):
        return super()._start(name, realm, "-p", "use_sim_time:=true", "--simulated")

    def _listen(self):
        super()._listen()
        self._streams[-1].take()
        counts = np.array([stream.received for stream in self._streams])
        has_spoken, waited = counts > self._counts, time.monotonic() - self._ticked_at
        if has_spoken[self._awaited].all() or waited > self.PATIENCE:
            self._counts, self._awaited = counts, has_spoken
            self._now, self._ticked_at, waited = self._now + self._period, time.monotonic(), 0
        # It creeps meanwhile, or the controller would take it as paused.
        self._clock.publish(Clock(clock=Time(nanoseconds=self._now + round(1e3 * waited)).to_msg()))
