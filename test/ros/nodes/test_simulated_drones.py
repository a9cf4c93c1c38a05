"""Drones on an installation that has none of Crazyswarm2's packages."""

import json
import subprocess
import sys

import numpy as np
import pytest
from support.drones import PAIR_ON_A_CLOCK
from support.processes import COMMAND

from swarm_density_control import load_scenario
from swarm_density_control.links.realms import SIMULATED
from swarm_density_control.messages.crazyflie import PACKAGE
from swarm_density_control.recording.source import open_recording
from swarm_density_control.ros.nodes.runtime import ros_session
from swarm_density_control.ros.tools.observer import Observer
from swarm_density_control.scenario.files import find_scenario

pytestmark = pytest.mark.ros


@pytest.fixture
def _without_the_package():
    """Asked of a new process, because other tests import their own build of it into this one."""
    if not subprocess.run(
        [sys.executable, "-c", f"import {PACKAGE}"], stderr=subprocess.DEVNULL
    ).returncode:
        pytest.skip(f"{PACKAGE} is installed.")


def test_a_run_flies_lands_and_is_recorded_in_crazyswarm2s_types(lab):
    out, keys = lab.folder / "out", {**PAIR_ON_A_CLOCK, "duration": 5}
    sets = [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]
    run = lab.spawn(*COMMAND, "run", "crazyflie", *sets, "--record", "--out", out)
    lab.wait_for(run.has_ended, 180)
    assert run.popen.returncode == 0, run.log
    assert "All drones have landed" in (out / "nodes.log").read_text()
    assert json.loads((out / "summary.json").read_text())["contacts"] == 0
    with open_recording(out / "recording") as recording:
        assert recording.has_commands
    with np.load(out / "trajectory.npz") as stored:
        height = stored["position"][..., 2]
    assert height[-1].max() < 0.05 < 0.2 < np.nanmax(height)


def test_a_view_can_wait_for_simulated_drones(lab, monkeypatch):
    monkeypatch.setitem(sys.modules, PACKAGE, None)
    with ros_session() as session:
        observer = Observer(load_scenario("crazyflie"))
        session.executor.add_node(observer)
        assert observer.realm == SIMULATED


@pytest.mark.usefixtures("_without_the_package")
def test_real_drones_get_one_message_that_names_the_package(lab):
    controller = lab.start_controller(find_scenario("crazyflie"), sim_time=False)
    lab.wait_for(controller.has_ended)
    assert controller.popen.returncode == 2
    assert controller.log.count(f"need the package {PACKAGE}") == 1
    assert "Traceback" not in controller.log
