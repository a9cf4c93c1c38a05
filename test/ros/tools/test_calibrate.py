"""`swarm-density calibrate` over real DDS."""

import io
import signal
import sys

import numpy as np
import pytest
import yaml
from support.calibrating import BURGERS

from swarm_density_control import load_scenario
from swarm_density_control.cli.main import main

pytestmark = pytest.mark.ros

# A late step on a busy machine must not pass for a lost robot.
PATIENT = {**BURGERS, "swarm.count": 1, "control.rate": 20, "safety.pose_timeout": 1.0}


def start_calibrating(lab, values, *options):
    command = (sys.executable, "-m", "swarm_density_control", "calibrate", "--yes")
    return lab.spawn(
        *command, lab.scenario_file(values), "--out", lab.folder / "new.yaml", *options
    )


def test_a_turned_marker_in_mujoco_is_written_to_a_new_scenario(lab):
    values = {**PATIENT, "simulator.engine": "mujoco", "simulator.publish_clock": True}
    values |= {"simulator.start_positions": [0.0, 0.0], "tracker.offsets": [0.0, 0.1, 1.0]}
    truth = lab.folder / "truth.yaml"
    marker = {"tracker.offsets": [0.04, -0.03, -2.8]}
    truth.write_text(yaml.safe_dump({"/**": {"ros__parameters": {**values, **marker}}}))
    lab.start("simulator", "--params-file", truth)
    calibrate = start_calibrating(lab, values, "--set", "control.gain=0.7")
    lab.wait_for(calibrate.has_ended, 120)
    assert calibrate.popen.returncode == 0, calibrate.log

    written = load_scenario(lab.folder / "new.yaml")
    assert (
        np.abs(np.subtract(written.tracker.offsets, (0.04, -0.03, -2.8))) < (0.01, 0.01, 0.05)
    ).all()
    # A step that is missed on a busy machine is a true delay, so only the benchmark is strict.
    assert 0.15 <= written.safety.latency < 0.4
    assert f"safety.latency: {written.safety.latency:g} (was 0.1)" in calibrate.log
    assert (written.control.gain, written.robot.radius) == (0.7, 0.125)


@pytest.mark.parametrize("how", ["signal", "service"])
def test_a_stopped_calibration_leaves_zeros_and_no_file(lab, how):
    (robot,) = lab.add_robots([(0.1, 0.0, 1.0)])
    lab.period = 0.05
    lab.drive_in_real_time()
    calibrate = start_calibrating(lab, PATIENT)
    lab.wait_for(lambda: robot.commands and robot.is_moving)
    if how == "signal":
        calibrate.popen.send_signal(signal.SIGTERM)
    else:
        assert lab.emergency_stop().success
    lab.wait_for(calibrate.has_ended)
    lab.wait_for(lambda: not robot.is_moving, 5)
    assert calibrate.popen.returncode == 130
    assert not (lab.folder / "new.yaml").exists()


def test_it_gives_way_to_a_running_controller(lab):
    (robot,) = lab.add_robots([(0.1, 0.0, 1.0)])
    lab.period = 0.05
    lab.drive_in_real_time()
    lab.start_controller(PATIENT, sim_time=False)
    lab.wait_for(lambda: robot.commands)
    calibrate = start_calibrating(lab, PATIENT)
    lab.wait_for(calibrate.has_ended)
    assert "/swarm_controller commands these robots" in calibrate.log
    assert (robot.x, robot.y, robot.yaw) == pytest.approx((0.1, 0, 1))


def test_it_moves_nothing_without_the_map_of_the_walls(lab):
    (robot,) = lab.add_robots([(0.1, 0.0, 1.0)])
    lab.drive_in_real_time()
    calibrate = start_calibrating(lab, PATIENT | {"topics.map": "map"})
    lab.wait_for(lambda: calibrate.has_ended() or robot.commands)
    assert not robot.commands
    assert "Nothing was moved, because no usable map has come" in calibrate.log


@pytest.mark.parametrize("answer", ["", "\n", "no\n"])
def test_nothing_starts_without_a_yes(answer, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
    assert main(["calibrate", "turtlebot3", "--out", str(tmp_path / "new.yaml")]) == 1
    assert "[y/N] Nothing was moved" in capsys.readouterr().out


def test_the_keys_of_a_virtual_kind_can_be_set(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.StringIO("no"))
    keys = ["--set", "kinds.point.count=9"]
    assert main(["calibrate", "virtual", *keys, "--out", str(tmp_path / "new.yaml")]) == 1
    assert "for about 60 s in all" in capsys.readouterr().out


@pytest.mark.parametrize("out", ["scenario.yaml", "missing/new.yaml", "scenario.yaml/new", "."])
def test_a_bad_file_name_is_refused_before_the_question(out, tmp_path, capsys):
    source = tmp_path / "scenario.yaml"
    source.write_text(yaml.safe_dump({"/**": {"ros__parameters": PATIENT}}))
    assert main(["calibrate", str(source), "--out", str(tmp_path / out)]) == 2
    printed = capsys.readouterr()
    assert "--out" in printed.err
    assert not printed.out
