"""The real controller and stand-in action servers, over DDS."""

import json
import math
import sys
import time
from types import SimpleNamespace

import pytest
import yaml
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String
from support.dock_servers import IROBOT_CREATE_MSGS, NAV2_MSGS, DockServer
from support.docks import DOCKS, WITH_DOCKS
from support.interfaces import interfaces

from swarm_density_control.ros.io.dock_actions import _action_types

pytestmark = pytest.mark.ros
SCENARIO = {
    **{key: value for key, value in WITH_DOCKS.items() if not key.startswith("simulator")},
    "swarm.count": 1, "safety.start_armed": True,
    "topics.battery": "{name}/battery_state", "battery.resume": 0.5, "robot.max_speed": 0.5,
    # While an action runs, the clock waits for no command, and a short hiccup lasts seconds on it.
    "safety.pose_timeout": 60,
}  # fmt: skip
STAGING = (-0.69, -0.4, math.pi)
NAMES = {"create3": ("dock", "undock"), "nav2": ("dock_robot", "undock_robot")}


PACKAGES = {
    "create3": ("irobot_create_msgs", IROBOT_CREATE_MSGS),
    "nav2": ("nav2_msgs", NAV2_MSGS),
}


@pytest.fixture
def kind(request):
    with interfaces(*PACKAGES[request.param]):
        yield request.param


def start(lab, kind, script=(), pose=STAGING, values=None):
    lab.period = 0.2
    (robot,) = lab.add_robots([pose])
    server = DockServer(lab.node, robot, kind, PACKAGES[kind][0], DOCKS, charge=0.16)
    server.script = list(script)
    lab.server = server
    scenario = {**SCENARIO, "docks.kind": kind, **(values or {})}
    process = lab.start_controller({key: value for key, value in scenario.items() if value})
    lab.wait_for_commands()
    return server, process


def run_until(lab, condition):
    """`Lab.step` waits for commands, and a robot that docks itself gets none."""
    server, deadline = lab.server, time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, (server.log, lab.status().get("message"))
        server.tick(lab.period)
        heard, patience = len(server.robot.commands), 0.003 if server.active else 0.1
        lab.tick()
        end = time.monotonic() + patience
        lab.wait_for(lambda: len(server.robot.commands) > heard or time.monotonic() > end)  # noqa: B023


def run_for(lab, seconds):
    end = lab.time + seconds
    run_until(lab, lambda: lab.time >= end)


@pytest.mark.parametrize("kind", ["create3"], indirect=True)
def test_a_rejected_goal_a_timeout_and_then_a_whole_visit(kind, lab):
    dock, undock = NAMES[kind]
    server, _ = start(lab, kind, ["reject", "hang"])
    run_until(lab, lambda: server.active)
    run_for(lab, 2)
    heard = len(server.robot.commands)
    run_for(lab, 2)
    assert len(server.robot.commands) == heard  # Zeros would fight Nav2's own commands.

    run_for(lab, 13)
    assert server.active
    # The controller counts its own steps, so a busy computer makes the timeout later.
    run_until(lab, lambda: not server.active)
    run_until(lab, lambda: server.is_docked)
    assert server.dock == DOCKS[1]
    lab.wait_for(
        lambda: "dock_0 is avoided: the action did not move the robot" in lab.status()["causes"]
    )
    run_until(lab, lambda: server.robot.x > -0.3)
    assert server.log == [
        (dock, "reject"),
        (dock, "canceled"),
        (dock, "succeed"),
        (undock, "succeed"),
    ]
    assert server.charge > 0.5


@pytest.mark.parametrize("kind", NAMES, indirect=True)
def test_a_stop_and_disarming_cancel_the_action_and_a_restart_goes_on(kind, lab):
    dock, undock = NAMES[kind]
    server, process = start(lab, kind, ["hang", "hang", "hang"])
    for stop in (lab.emergency_stop, lambda: lab.arm(False)):
        run_until(lab, lambda: server.active)
        stop()
        # With the clock standing still, no step of the controller can have done it.
        lab.wait_for(lambda: server.active[1].is_cancel_requested)
        goals = len(server.goals)
        run_for(lab, 3)
        assert len(server.goals) == goals and not server.robot.is_moving
        assert lab.arm().success

    run_until(lab, lambda: server.active)
    process.popen.kill()
    server.robot.x, server.robot.y, _ = DOCKS[0]
    heard = len(server.robot.commands)
    lab.start_controller(lab.folder / "scenario.yaml", "-p", "safety.start_armed:=false")
    run_until(lab, lambda: len(server.robot.commands) > heard + 10)
    lab.emergency_stop()
    run_until(lab, lambda: not server.active)
    run_until(lab, lambda: lab.arm().success)
    run_until(lab, lambda: server.robot.x > -0.9)
    assert server.log == [*[(dock, "canceled")] * 3, (undock, "succeed")]


@pytest.mark.parametrize("kind", ["create3"], indirect=True)
def test_a_robot_that_says_it_has_lost_contact_docks_again(kind, lab):
    server, _ = start(lab, kind, pose=DOCKS[0])
    run_until(lab, lambda: server.charge > 0.2)
    server.has_slipped = True
    run_for(lab, 15)
    assert not server.has_slipped
    run_until(lab, lambda: server.log)
    assert server.log == [("dock", "succeed")]


@pytest.mark.parametrize("kind", ["nav2"], indirect=True)
def test_a_robot_backs_on_and_is_driven_off_if_nav2_finds_it_undocked(kind, lab):
    server, _ = start(lab, kind, values={"docks.backwards": True})
    server.is_backwards = True
    run_until(lab, lambda: server.charge > 0.55)
    server.has_slipped = True
    run_until(lab, lambda: server.robot.x > -1.1)
    assert server.log == [("dock_robot", "succeed"), ("undock_robot", "abort")]


@pytest.mark.parametrize("kind", ["nav2"], indirect=True)
def test_a_dock_from_the_database_is_called_by_name_and_its_error_is_told(kind, lab):
    file = lab.folder / "docks.yaml"
    file.write_text(yaml.safe_dump({"docks": {"left": {"type": "nova", "pose": list(DOCKS[0])}}}))
    values = {"docks.poses": None, "docks.file": str(file)}
    server, _ = start(lab, kind, ["abort", "abort"], values=values)
    told = "left is avoided: /robot_0/dock_robot failed with error 904"
    run_until(lab, lambda: told in lab.status().get("causes", ""))
    assert [(goal.use_dock_id, goal.dock_id) for goal in server.goals] == [(True, "left")] * 2
    lab.release()
    run_until(lab, lambda: server.is_docked)


@pytest.mark.parametrize("kind", ["nav2"], indirect=True)
def test_a_robot_is_stopped_before_its_action_takes_over(kind, lab):
    """A Burger keeps its last command, and a server may be slow to send one of its own."""
    server, _ = start(lab, kind, ["hang"], pose=(*STAGING[:2], 2.0))
    run_until(lab, lambda: server.active)
    run_for(lab, 1)
    assert any(map(any, server.robot.commands)) and not any(server.robot.commands[-1])
    (goal,) = server.goals
    assert not goal.use_dock_id and not goal.navigate_to_staging_pose
    pose, frame = goal.dock_pose.pose, goal.dock_pose.header.frame_id
    assert (pose.position.x, pose.position.y, pose.orientation.z) == (*DOCKS[0][:2], 1)
    assert frame == "world"


def test_on_humble_the_actions_come_from_the_package_that_nav2_later_took_in(monkeypatch):
    actions = SimpleNamespace(DockRobot="dock", UndockRobot="undock")
    monkeypatch.setitem(sys.modules, "nav2_msgs.action", SimpleNamespace())
    monkeypatch.setitem(sys.modules, "opennav_docking_msgs.action", actions)
    assert list(_action_types("nav2")) == ["dock", "undock"]


@pytest.mark.parametrize("kind", ["create3"], indirect=True)
def test_a_simulation_plays_the_actions_itself_and_calls_no_real_one(kind, lab):
    (robot,) = lab.add_robots([STAGING], pose_type=None, command_topic="elsewhere")
    server = DockServer(lab.node, robot, kind, PACKAGES[kind][0], DOCKS, charge=0.16)
    lab.node.destroy_publisher(server.battery)
    values = {
        "simulator.start_positions": list(STAGING[:2]), "simulator.start_charge": 0.16,
        "simulator.publish_clock": True, "simulator.speed": 10.0, "docks.kind": kind,
        "simulator.gauge": "percent", "simulator.charge_rate": 0.05,
    }  # fmt: skip
    readings = []
    lab.node.create_subscription(
        BatteryState, "/simulated/robot_0/battery_state", readings.append, 9
    )
    # At this speed a visit can pass between two diagnostics, so every step's message is kept.
    undockings, docked = set(), []
    for topic, note in {
        "goals": lambda goals: undockings.update(goal[2] for goal in goals.values()),
        "news": lambda news: docked.append(news["docked"]["robot_0"]),
    }.items():
        name = f"/simulated/swarm/dock_{topic}"
        lab.node.create_subscription(
            String, name, lambda text, note=note: note(json.loads(text.data)), 999
        )
    lab.start_controller({**SCENARIO, **values})
    lab.start("simulator", "--params-file", lab.folder / "scenario.yaml")
    lab.wait_for(lambda: undockings == {False, True} and any(docked) and not docked[-1])
    lab.wait_for(lambda: lab.status().get("charging_robots") == "")
    assert not server.goals and 50 < lab.wait_for(lambda: readings)[-1].percentage <= 100
