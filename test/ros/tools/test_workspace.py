"""What the launch files need from a workspace, tested without `launch` itself."""

import subprocess
import sys

import pytest
from support.lab import RESTLESS

from swarm_density_control import extras

pytestmark = pytest.mark.ros
OPEN_RVIZ = (sys.executable, "-m", "swarm_density_control.ros.tools.open_rviz")


def test_rviz_opens_in_the_frame_of_the_poses(lab):
    lab.start_controller(RESTLESS, sim_time=False)
    lab.add_robots(frame="lab_floor")
    lab.drive_in_real_time()
    lab.wait_for(lambda: lab.status().get("tracked_robots") == "4")
    viewer = lab.spawn(*OPEN_RVIZ, "", "/bin/echo", "-d", "swarm.rviz")
    lab.wait_for(viewer.has_ended)
    assert viewer.log.splitlines()[-1] == "-f lab_floor -d swarm.rviz"


def test_rviz_opens_at_once_in_a_frame_that_the_scenario_names():
    assert subprocess.check_output([*OPEN_RVIZ, "map", "/bin/echo"], text=True) == "-f map\n"


def test_an_extra_is_found_in_the_active_virtual_environment(tmp_path, monkeypatch):
    monkeypatch.setitem(extras.MODULES, "bags", "only_in_the_venv")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path], check=True)
    monkeypatch.setenv("VIRTUAL_ENV", str(tmp_path))
    assert extras.python_with("bags") is None
    (next(tmp_path.glob("lib/*/site-packages")) / "only_in_the_venv.py").touch()
    assert extras.python_with("bags") == str(tmp_path / "bin/python")
