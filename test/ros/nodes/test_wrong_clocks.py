"""Bases whose clocks are wrong, and a /clock that is coarse, fast or only seems to stand."""

import time

import pytest
from nav_msgs.msg import Odometry
from support.lab import CORNERS, RESTLESS
from support.plain_fleet import Robot

from swarm_density_control import load_scenario
from swarm_density_control.ros.nodes.timing import ClockWatch

pytestmark = pytest.mark.ros
TIMEOUT = 0.5


class DiffDriveBase(Robot):
    """Treats stamps as ros2_control's diff_drive_controller does, on a clock `offset` s ahead."""

    offset = 0

    def _on_command(self, message):
        stamp, now = message.header.stamp, time.time() + self.offset
        age = now - (stamp.sec + 1e-9 * stamp.nanosec or now)
        if age < TIMEOUT:
            super()._on_command(message)
            self.command_timeout = TIMEOUT - age


@pytest.mark.parametrize("poses", ["own clock", "a tracker", "a tracker and a multiplexer"])
def test_a_base_drives_and_stops_within_its_timeout_whatever_its_clock_says(lab, poses):
    for index, offset in enumerate([-60, 2, -1, 0]):
        lab.robots.append(base := DiffDriveBase(lab.node, f"robot_{index}", CORNERS[index]))
        base.offset, base.skew = offset, offset * (poses == "own clock")
    if poses == "a tracker":
        lab.node.create_publisher(Odometry, "wheels/odom", 1)
    lab.drive_in_real_time()
    keys = {"topics.stamp_commands": False} if "multiplexer" in poses else {}
    controller = lab.start_controller({**RESTLESS, **keys}, sim_time=False)
    lab.wait_for(lambda: all(lab.moving))
    lab.spin(0.3)
    lab.wait_for(lambda: all(lab.moving))
    controller.popen.kill()
    controller.popen.wait()
    lab.spin(0.2)
    lab.spin(TIMEOUT)
    assert not any(lab.moving)


def test_a_clock_of_10_hz_is_named_and_the_target_keeps_its_pace(lab):
    lab.start_controller({**RESTLESS, "control.rate": 20})
    lab.add_robots()
    lab.connect()
    lab.step(10)

    def settled():
        lab.spin(0.3)
        steps = lab.status()["steps"]
        status = lab.wait_for_status(lambda status: status["steps"] != steps)
        return int(status["steps"]), float(status["target_time"]), status["message"]

    steps, seconds, _ = settled()
    lab.step(40)  # The node then forgets the periods that it missed while connecting.
    more_steps, more_seconds, message = settled()
    assert "overloaded" not in message
    assert "/clock ticks at 10 Hz" in message
    assert more_seconds - seconds == pytest.approx(0.1 * (more_steps - steps), abs=0.01)


def test_a_node_does_not_take_its_own_stall_for_a_paused_clock(lab):
    lab.node.scenario, lab.node.uses_sim_time, breaks = load_scenario("demo"), True, []
    watch = ClockWatch(lab.node, breaks.append, lambda: None)
    watch.check(1.0)
    time.sleep(0.6)
    watch.check(1.0)
    assert not breaks
    for _ in range(4):
        time.sleep(0.1)
        watch.check(1.0)
    assert breaks == ["Time has paused"]


def test_robots_drive_on_after_a_step_that_a_fast_clock_has_overtaken(lab):
    lab.period = 0.05
    with lab.controller_in_process(RESTLESS) as node:
        lab.add_robots()
        lab.connect()
        lab.tick()
        while node.get_clock().now().nanoseconds < 1e9 * lab.time - 1e3:
            node.executor.spin_once(timeout_sec=0.1)
        # The step is now due, but a second passes before the controller gets to it.
        for _ in range(20):
            lab.tick()
        lab.step(10)
        assert all(lab.moving)
