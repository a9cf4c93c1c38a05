"""Crazyswarm2's interfaces, and flights over them between our own nodes."""

from contextlib import contextmanager, nullcontext

import numpy as np
from geometry_msgs.msg import PoseStamped
from support.interfaces import interfaces

from swarm_density_control.messages.crazyflie import DEFINITIONS
from swarm_density_control.scenario.files import load_scenario, save_scenario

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
    "simulator.start_positions": [0.5, 0, 0, -0.5, 0.1, 0],
}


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
    """Starts the nodes, and watches the poses and set-points from outside."""

    def __init__(self, lab, keys, nodes=("simulator", "controller")):
        from crazyflie_interfaces.msg import FullState

        self.lab, self.file = lab, lab.folder / "flight.yaml"
        scenario = load_scenario("crazyflie", keys)
        save_scenario(scenario, self.file)
        self.position = np.full((scenario.robot_count, 3), np.nan)
        self.setpoint_times = [[] for _ in scenario.robot_names]
        for drone, name in enumerate(scenario.robot_names):
            subscribe, times = lab.node.create_subscription, self.setpoint_times[drone]
            subscribe(PoseStamped, f"{name}/pose", lambda m, at=drone: self._on_pose(at, m), 1)
            subscribe(
                FullState, f"{name}/cmd_full_state", lambda m, to=times: to.append(_stamp(m)), 5000
            )
        self.nodes = {name: lab.start(name, "--params-file", self.file) for name in nodes}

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
        assert self.simulator["contacts"] == "0"

    def _on_pose(self, drone, message):
        point = message.pose.position
        self.position[drone] = point.x, point.y, point.z


def _stamp(message):
    return message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
