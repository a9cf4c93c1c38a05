"""A script's remote, `swarm/formed`, and a robot that is paused."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from std_msgs.msg import Bool
from support import forking
from support.lab import CORNERS

from swarm_density_control import MissionError, Remote
from swarm_density_control.ros.io.transport import LATCHED

pytestmark = pytest.mark.ros

SWARM = {"swarm.count": 2, "control.law": "assignment", "robot.max_speed": 2}


def test_a_remote_forms_a_shape_goes_home_pauses_a_robot_and_says_why_it_fails(lab):
    controller = lab.start_controller(SWARM)
    robots, formed = lab.add_robots(CORNERS[:2]), []
    lab.node.create_subscription(Bool, "swarm/formed", lambda m: formed.append(m.data), LATCHED)
    lab.connect()

    def run(script, is_stepping=True):
        job = worker.submit(script)
        while is_stepping and not job.done():
            lab.step()
        lab.wait_for(job.done)
        return job.result()

    with forking.quick_discovery():
        swarm = Remote()
    with swarm, ThreadPoolExecutor(1) as worker:
        with pytest.raises(MissionError, match="unarmed"):
            run(lambda: swarm.form(kind="gaussian", centers=[0, 0.4], sigma=0.15), False)
        run(lambda: (swarm.arm(), swarm.form()))
        assert np.abs(lab.positions - (0, 0.4)).max() < 0.3
        run(swarm.home)
        assert np.abs(lab.positions - np.array(CORNERS)[:2, :2]).max() < 0.05
        lab.wait_for(lambda: formed[-4:] == [False, True, False, True])

        run(lambda: swarm.change({"swarm.paused": ["robot_0"], "target.kind": "gaussian"}), False)
        lab.robots, paused = robots[1:], robots[0]
        lab.step(2)
        lab.spin(0.2)
        heard = len(paused.commands)
        lab.step(5)
        assert len(paused.commands) == heard
        assert robots[1].is_moving
        run(swarm.stop, False)
        lab.wait_for(lambda: len(paused.commands) == heard + 1)

        controller.popen.terminate()
        lab.wait_for(controller.has_ended)
        with pytest.raises(MissionError, match="does not answer"):
            run(swarm.status, False)
