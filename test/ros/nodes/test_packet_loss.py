"""A bad radio link: UDP through nftables, in a network namespace that only this test is in."""

import ctypes
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from swarm_density_control import load_scenario
from swarm_density_control.targets.scores import Scorer

pytestmark = pytest.mark.ros

CLONE_NEWNET = 0x40000000
SWARM = {
    "swarm.count": 8,
    "swarm.diffusion": 0.0,
    "target.kind": "gaussian",
    "target.centers": [-0.7, 0, 0.7, 0],
    "target.sigma": 0.25,
    "control.gain": 3,
    "control.switching_rate": 3,
    "robot.model": "unicycle",
    "robot.radius": 0.05,
    "robot.max_speed": 0.4,
    "robot.max_acceleration": 0.5,
    "safety.start_armed": True,
}
MOVED = {"target.centers": [-0.3, 0.4, 1.1, -0.4]}
# The robots start at a shape error of 2.2.
FORMED = 0.2
# Without /dev/shm, Fast DDS cannot go around the network.
WITHOUT_SHARED_MEMORY = (
    "unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o ro tmpfs /dev/shm && exec "$@"', "sh",
)  # fmt: skip


@pytest.fixture
def lose():
    """A function that sets the percentage of UDP packets that are dropped."""
    if not all(map(shutil.which, ("nft", "ip", "unshare"))):
        pytest.skip("Dropping packets needs nftables, iproute2 and unshare.")
    libc = ctypes.CDLL(None)
    with Path("/proc/thread-self/ns/net").open() as earlier:
        if libc.unshare(CLONE_NEWNET):
            pytest.skip("A network namespace needs root.")

        def set_loss(percent):
            rule = (
                f"meta l4proto udp numgen random mod 100 >= {100 - percent} drop"
                if percent
                else "accept"
            )
            chain = f"chain input {{ type filter hook input priority 0; {rule}; }}"
            rules = f"flush ruleset\ntable inet radio {{\n{chain}\n}}\n"
            subprocess.run(["nft", "-f", "-"], input=rules, text=True, check=True)

        try:
            subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
            yield set_loss
        finally:
            libc.setns(earlier.fileno(), CLONE_NEWNET)


def test_the_swarm_rides_out_loss_and_an_outage(lose, lab):
    lab.period = 0.05  # At a lower rate, a few lost commands would be a lapse.
    file = lab.scenario_file(SWARM)
    node = (sys.executable, "-m", "swarm_density_control.ros.nodes.controller")
    lab.spawn(*WITHOUT_SHARED_MEMORY, *node, "--ros-args", "--params-file", file)
    starts = [(x, y, 0.0) for x in (-1.3, -0.2, 0.2, 1.3) for y in (-0.6, 0.6)]
    robots = lab.add_robots(starts, command_timeout=0.3)
    lab.wait_for(lambda: all(robot.commands for robot in robots))
    lab.drive_in_real_time()

    def errors_over(seconds, changes=None):
        scorer = Scorer(load_scenario(file, changes))
        return [lab.spin(0.25) or scorer.score(lab.positions)[1] for _ in range(4 * seconds)]

    def is_formed(changes=None):
        """Now and then, DDS holds back a robot's commands so long that it is rightly latched."""
        if lab.status()["frozen_robots"] or lab.status()["astray_robots"]:
            lab.release()
        return errors_over(1, changes)[-1] < FORMED

    def counts():
        keys = "pose_messages", "steps", "missed_periods"
        return np.array([int(lab.status()[key]) for key in keys])

    def has_lost_poses():
        poses, steps, missed = counts() - before
        return poses < 0.85 * len(robots) * (steps + missed)

    lab.wait_for(lambda: any(lab.moving) and lab.status())
    lab.release()  # A client that connects during the loss might never get its answer.
    lose(30)
    before = counts()
    lab.wait_for(is_formed)
    assert max(errors_over(2)) < 1.5 * FORMED
    lab.wait_for(has_lost_poses)  # The statuses that show it are lost too.

    # The outage comes while the robots are on their way to a new target.
    lose(0)
    # DDS holds back what follows a lost command, and would deliver it after the outage.
    mended_at = time.time()
    lab.wait_for(lambda: all(robot.command_stamps[-1] > mended_at for robot in robots))
    assert lab.set_parameters(MOVED).successful
    lab.wait_for(lambda: max(abs(robot.command[0]) for robot in robots) > 0.1)
    lose(100)
    lab.spin(3)
    assert not any(lab.moving)
    for robot in robots:
        robot.commands.clear()
        robot.command_stamps.clear()
    restored_at = time.time()
    lose(0)
    lab.wait_for(lambda: is_formed(MOVED) and lab.status()["tracked_robots"] == "8")
    for robot in robots:
        is_old = np.array(robot.command_stamps) < restored_at
        assert is_old.sum() <= 2
        assert not np.any(robot.commands[: is_old.sum()])
