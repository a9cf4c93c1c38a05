"""The node, `simulate` and `analyze` give an installed law the same state."""

import pickle

import numpy as np
import pytest
from geometry_msgs.msg import Point, Pose, PoseArray
from numpy.testing import assert_allclose, assert_array_equal
from sensor_msgs.msg import BatteryState
from support.installed_laws import install_laws
from support.lab import CORNERS

from swarm_density_control.cli.main import main

pytestmark = pytest.mark.ros
CHARGE = [0.9, 0.7, 0.5, 0.3]
SCENE = {
    "duration": 3.0,
    "swarm.count": 4,
    "control.law": "witness",
    "robot.radius": 0.05,
    "topics.battery": "{name}/battery",
    "topics.obstacles": "people",
    "safety.start_armed": True,
    "safety.command_timeout": 20.0,
    "simulator.start_positions": [x for corner in CORNERS for x in corner[:2]],
    "simulator.start_charge": CHARGE,
    "simulator.walkers": 2,
    "simulator.walker_speed": 0.0,
    "simulator.dead_robots": ["robot_3"],
    "simulator.death_time": 1.0,
}


def test_one_scene_gives_one_state(lab, tmp_path, monkeypatch):
    witness = install_laws(tmp_path, monkeypatch)

    def take():
        state = pickle.loads(witness.read_bytes())
        witness.unlink()
        return state

    file, out = lab.scenario_file(SCENE), tmp_path / "run"
    assert main(["simulate", str(file), "--record", "--out", str(out)]) == 0
    simulated = take()
    assert main(["analyze", str(out / "recording"), "--set", "seed=0", "--out", f"{out}2"]) == 0
    analysed = take()

    lab.start_controller(file)
    starts = np.column_stack([simulated.position, simulated.heading])
    robots = lab.add_robots(starts.tolist())
    people = [Pose(position=Point(x=x, y=y)) for x, y in simulated.obstacles.position.tolist()]
    messages = {"people": PoseArray(poses=people)}
    messages |= {f"robot_{i}/battery": BatteryState(percentage=c) for i, c in enumerate(CHARGE)}
    for topic, message in messages.items():
        out = lab.node.create_publisher(type(message), topic, 10)
        lab.each_step.append(lambda out=out, message=message: out.publish(message))
    lab.connect()
    lab.wait_for_status(lambda s: not (s["blinded_robots"] or s["unknown_batteries"]))
    robots[3].is_silent = True
    lab.step(20)

    assert simulated.drivable.tolist() == [True, True, True, False]
    assert_allclose(simulated.charge, CHARGE)
    assert len(simulated.obstacles.position) == 2
    for state in (analysed, take()):
        assert_array_equal(state.drivable, simulated.drivable)
        for name in ("position", "heading", "charge"):
            assert_allclose(getattr(state, name), getattr(simulated, name), atol=1e-6)
        for name in ("position", "radius", "velocity"):
            ours, theirs = (getattr(each.obstacles, name) for each in (state, simulated))
            assert_allclose(ours, theirs, atol=1e-3)
