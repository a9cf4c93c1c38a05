"""Stand-ins for the docking action servers, in plain rclpy, with the true interfaces.

The definitions are those of iRobot's irobot_create_msgs (BSD-3-Clause) and of Nav2's nav2_msgs in
Jazzy (Apache-2.0), without comments and constants, which are not part of a type.
"""

import importlib
import math

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import qos_profile_sensor_data
from rclpy.task import Future
from sensor_msgs.msg import BatteryState
from support.hazards import HAZARD_MSGS

IROBOT_CREATE_MSGS = {
    **HAZARD_MSGS,
    "msg/DockStatus.msg": "std_msgs/Header header\nbool dock_visible\nbool is_docked\n",
    "action/Dock.action": "---\nbool is_docked\n---\nbool sees_dock\n",
    "action/Undock.action": "---\nbool is_docked\n---\n",
}
NAV2_MSGS = {
    "action/DockRobot.action": """bool use_dock_id True
string dock_id
geometry_msgs/PoseStamped dock_pose
string dock_type
float32 max_staging_time 1000.0
bool navigate_to_staging_pose True
---
bool success True
uint16 error_code 0
uint16 num_retries 0
string error_msg
---
uint16 state
builtin_interfaces/Duration docking_time
uint16 num_retries 0
""",
    "action/UndockRobot.action": """string dock_type
float32 max_undocking_time 30.0
---
bool success True
uint16 error_code 0
string error_msg
---
""",
}
_ACTIONS = {
    "create3": {"dock": "Dock", "undock": "Undock"},
    "nav2": {"dock_robot": "DockRobot", "undock_robot": "UndockRobot"},
}
_FAILED_TO_DETECT_DOCK = 904


class DockServer:
    """Drives one of the plain fleet's robots onto the nearest dock and off it, and has its battery.

    script: what to do with each goal in turn: "reject", "abort", "hang", or as by default "obey".
        Behind a TurtleBot4's republisher, a rejected goal hangs.
    has_slipped: the robot has lost contact, until it leaves the dock.
    log: the name of each goal's action, with how it ended.
    """

    def __init__(self, node, robot, kind, package, docks, charge):
        self.robot, self.kind, self.docks, self.charge = robot, kind, docks, charge
        self.script, self.log, self.goals = [], [], []
        self.active, self.has_slipped, self.is_backwards = None, False, False
        self.battery = node.create_publisher(BatteryState, f"{robot.name}/battery_state", 10)
        if kind == "create3":
            status = importlib.import_module(f"{package}.msg").DockStatus
            topic = f"{robot.name}/dock_status"
            self._status = node.create_publisher(status, topic, qos_profile_sensor_data)
        for name, type_name in _ACTIONS[kind].items():
            self._serve(
                node, name, getattr(importlib.import_module(f"{package}.action"), type_name)
            )

    @property
    def dock(self):
        return min(self.docks, key=lambda dock: math.dist(dock[:2], self._place))

    @property
    def is_docked(self):
        return math.dist(self.dock[:2], self._place) < 0.01 and not self.has_slipped

    def tick(self, dt):
        self.has_slipped &= math.dist(self.dock[:2], self._place) < 0.05
        if self.kind == "create3":
            self._status.publish(self._status.msg_type(is_docked=self.is_docked))
        self.charge = min(self.charge + 0.02 * dt * self.is_docked, 1)
        self.battery.publish(BatteryState(percentage=float(self.charge)))
        if not self.active:
            return
        name, handle, ended = self.active
        if handle.is_cancel_requested:
            ending = "canceled"
        elif self._manner in ("abort", "return"):
            ending = "abort"
        else:
            ending = self._manner == "obey" and self._drive(name, dt) and "succeed"
        if ending:
            self.active = None
            self.log.append((name, ending))
            ended.set_result(ending)

    @property
    def _place(self):
        return self.robot.x, self.robot.y

    def _drive(self, name, dt):
        x, y, yaw = self.dock
        back = 0.4 * name.startswith("undock")
        aim = x - back * math.cos(yaw), y - back * math.sin(yaw)
        share = min(0.2 * dt / max(math.dist(aim, self._place), 1e-9), 1)
        self.robot.x += share * (aim[0] - self.robot.x)
        self.robot.y += share * (aim[1] - self.robot.y)
        return share == 1

    def _serve(self, node, name, action):
        def on_goal(goal):
            self.goals.append(goal)
            self._manner = self.script.pop(0) if self.script else "obey"
            # As iRobot's simulator does.
            x, y, yaw = self.dock
            facing = math.cos(yaw + math.pi * self.is_backwards - self.robot.yaw)
            sees = math.dist((x, y), self._place) < 0.84 and facing > 0.65
            can = self.is_docked if name.startswith("undock") else sees and not self.is_docked
            if self.kind == "nav2" and not can:  # It takes every goal.
                self._manner, can = "return" if name.startswith("undock") else "abort", True
            if self._manner == "reject" or self.active or not can:
                self.log.append((name, "reject"))
                return GoalResponse.REJECT
            return GoalResponse.ACCEPT

        async def execute(handle):
            self.active = name, handle, (ended := Future(executor=node.executor))
            await ended
            getattr(handle, ended.result())()
            if self.kind == "create3":
                return action.Result(is_docked=self.is_docked)
            if self._manner == "return":  # With no result, the defaults are sent.
                return action.Result()
            error = _FAILED_TO_DETECT_DOCK * (ended.result() == "abort")
            return action.Result(success=ended.result() == "succeed", error_code=error)

        ActionServer(
            node, action, f"{self.robot.name}/{name}", execute_callback=execute,
            goal_callback=on_goal, cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )  # fmt: skip
