"""A short tour of the product on Ubuntu 22.04's libraries. `make test-humble` runs it."""

import importlib
import json
import pkgutil
import subprocess

import numpy as np
import pytest
from support.processes import COMMAND

import swarm_density_control
from swarm_density_control.cli.main import main
from swarm_density_control.scenario.presets import shipped_scenarios

pytestmark = pytest.mark.skipif(
    not np.__version__.startswith("1.21."), reason="`make test-humble` runs these, on NumPy 1.21"
)
NEED_MORE = ("__main__", "launching", "physics", "film", "compiled")


@pytest.mark.ros
def test_every_module_loads():
    modules = pkgutil.walk_packages(swarm_density_control.__path__, "swarm_density_control.")
    names = [each.name for each in modules if not any(word in each.name for word in NEED_MORE)]
    assert len([importlib.import_module(name) for name in names]) > 150


@pytest.mark.parametrize("name", sorted(shipped_scenarios()))
def test_a_shipped_scenario_simulates(name):
    shipped = swarm_density_control.load_scenario(name)
    # Drones count once they have taken off.
    steps = 150 if shipped.robot.model == "crazyflie" else 20
    scenario = swarm_density_control.load_scenario(name, {"duration": steps * shipped.period})
    summary = swarm_density_control.simulate(scenario).summary
    assert np.isfinite(summary["mean_age" if shipped.control.law == "patrol" else "shape_error"])


@pytest.mark.parametrize("name", ["picture", "rooms", "show", "endurance", "drones_3d"])
def test_reports_and_animations_are_drawn(name, tmp_path):
    assert main(["simulate", name, "--set", "duration=0.3", "--gif", "--out", str(tmp_path)]) == 0
    assert main(["check", name, "--out", str(tmp_path / "check")]) == 0
    for file in ("report.html", "animation.gif", "check/report.html"):
        assert (tmp_path / file).stat().st_size > 3000


@pytest.mark.ros
def test_the_nodes_take_a_shape(tmp_path):
    changes = ["simulator.publish_clock=true", "simulator.speed=2", "duration=24"]
    words = [f"--set={change}" for change in changes]
    subprocess.run([*COMMAND, "run", "demo", *words, "--out", tmp_path], check=True)
    assert json.loads((tmp_path / "summary.json").read_text())["shape_error"] < 0.2


@pytest.mark.ros
def test_doctor_examines_a_fleet(lab):
    lab.add_robots()
    lab.drive_in_real_time()
    doctor = lab.spawn(*COMMAND, "doctor", lab.scenario_file({"swarm.count": 4}))
    lab.wait_for(doctor.has_ended)
    assert doctor.popen.returncode == 0, doctor.log
