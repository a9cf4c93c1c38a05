"""Whole flights over real DDS and in real time, behind Crazyswarm2's interface."""

import json
import signal

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from std_srvs.srv import Trigger
from support.drones import PAIR, Hall, crazyflie_interfaces
from support.processes import COMMAND

from swarm_density_control import load_scenario, score
from swarm_density_control.extras import python_with
from swarm_density_control.links.realms import REAL
from swarm_density_control.scenario.pose_types import NAMED_POSES

pytestmark = [pytest.mark.ros, pytest.mark.timeout(600)]
needs_crazyflow = pytest.mark.skipif(not python_with("flight"), reason="crazyflow is not installed")


@pytest.fixture(autouse=True, scope="module")
def _interfaces():
    with crazyflie_interfaces(named_poses=True):
        yield


@needs_crazyflow
def test_ten_drones_take_off_form_a_tilted_ring_and_then_a_mesh_and_land(lab):
    import trimesh

    angle = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    ring = [1.4 * np.cos(angle), 1.4 * np.sin(angle), 1.3 + 0.6 * np.cos(angle)]
    np.savetxt(lab.folder / "ring.xyz", np.transpose(ring))
    trimesh.creation.icosphere(5).export(lab.folder / "ball.stl")
    ring = {"target.kind": "points", "target.file": str(lab.folder / "ring.xyz")}
    ball = {"target.kind": "mesh", "target.file": str(lab.folder / "ball.stl")}
    ball["target.box"] = [-0.9, -0.9, 0.35, 0.9, 0.9, 2.15]
    keys = {"swarm.names": [f"cf{number}" for number in range(10)], "simulator.engine": "crazyflow"}
    # Closer than their downwash allows, so that they must take off in turn.
    starts = [(0.35 * (at % 5) - 0.7, 0.35 * (at // 5) + 0.1, 0) for at in range(10)]
    hall = Hall(lab, {**keys, **ring, "simulator.start_positions": np.ravel(starts).tolist()})
    closest = [np.inf]

    def look():
        flying = hall.position[hall.position[:, 2] > 0.05]
        closest.append(pdist(flying / (0.125, 0.125, 0.375)).min(initial=np.inf))

    def has_formed(target):
        scenario = load_scenario("crazyflie", {**keys, **target})
        for _ in range(30):
            lab.spin(2)
            if (error := score(scenario, hall.position)["placement_error"]) < 1.25:
                break
        print(f"placement_error {error:.2f}")
        return error < 1.25

    lab.node.create_timer(0.05, look)
    hall.take_off(10)
    assert has_formed(ring)
    assert lab.set_parameters(ball).successful
    assert has_formed(ball)
    assert lab.call(Trigger, "swarm/land").success
    hall.wait_until_landed()
    print(f"closest {min(closest):.2f} radii; longest gap {hall.longest_gap:.3f} s")
    print(f"longest lapse at the drones {hall.simulator['longest_lapse']} s")
    assert min(closest) > 2
    assert hall.longest_gap < 0.25


def test_a_stop_hovers_and_then_lands_and_so_do_swarm_land_and_ctrl_c(lab):
    hall = Hall(lab, PAIR, realm=REAL)
    lab.wait_for(lambda: lab.status().get("unreachable_robots") == "")
    assert not any(hall.setpoint_times), "A set-point would start the motors."
    assert "No swarm_guard" in lab.status()["message"]
    hall.take_off(2)
    lab.wait_for(lambda: hall.position[:, 2].max() > 0.7)
    assert lab.emergency_stop().success
    lab.spin(1)
    assert hall.position[:, 2].max() > 0.7
    hall.wait_until_landed()

    hall.take_off(2)
    assert lab.call(Trigger, "swarm/land").message == "Landing."
    hall.wait_until_landed()

    hall.take_off(2)
    hall.nodes["controller"].popen.send_signal(signal.SIGINT)
    lab.wait_for(hall.nodes["controller"].has_ended)
    hall.wait_until_landed()
    assert hall.nodes["controller"].popen.returncode == 0


def test_a_controller_that_stalls_lands_its_drones_together_with_the_guard(lab):
    hall = Hall(lab, PAIR, ("simulator", "guard", "controller"))
    hall.take_off(2)
    lab.wait_for(lambda: hall.position[:, 2].max() > 1.4)
    hall.nodes["controller"].popen.send_signal(signal.SIGSTOP)
    lab.wait_for(lambda: hall.position[:, 2].max() < 1.1)
    hall.nodes["controller"].popen.send_signal(signal.SIGCONT)
    hall.wait_until_landed()
    assert lab.status()["state"] == "unarmed"


def test_a_run_on_named_poses_ends_with_a_landing_and_its_recording_can_be_analysed(lab):
    out = lab.folder / "out"
    keys = ["duration=6", "topics.pose=/poses", f"topics.pose_type={NAMED_POSES}"]
    sets = [word for key in keys for word in ("--set", key)]
    run = lab.spawn(*COMMAND, "run", "crazyflie", *sets, "--record", "--out", out)
    lab.wait_for(run.has_ended, 180)
    assert run.popen.returncode == 0, run.log
    assert "All drones have landed" in (out / "nodes.log").read_text()
    analysis = lab.spawn(*COMMAND, "analyze", out / "recording", "--out", out / "analysis")
    lab.wait_for(analysis.has_ended, 180)
    for folder in (out, out / "analysis"):
        assert json.loads((folder / "summary.json").read_text())["contacts"] == 0, analysis.log
