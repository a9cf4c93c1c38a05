"""`swarm-density run`: both nodes, as separate processes."""

import json
import signal
import sys

import psutil
import pytest

pytestmark = pytest.mark.ros


def start_run(lab, scenario, *changes):
    sets = [word for change in changes for word in ("--set", change)]
    out = lab.folder / "out"
    command = [sys.executable, "-m", "swarm_density_control", "run", scenario, "--out", out]
    return lab.spawn(*command, *sets), out


def running_nodes(lab, run, out):
    log = out / "nodes.log"
    lab.wait_for(lambda: log.exists() and "State: armed" in log.read_text())
    return psutil.Process(run.popen.pid).children()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("layout", ["per_robot", "batched"])
def test_the_nodes_converge_on_simulated_time(lab, layout):
    points = ["robot.model=holonomic", "robot.radius=0", "robot.max_speed=1", "swarm.diffusion=0"]
    clock = ["simulator.publish_clock=true", "simulator.speed=3", "duration=18"]
    brisk = ["control.gain=2", "control.switching_rate=2"]
    run, out = start_run(lab, "demo", f"topics.layout={layout}", *points, *clock, *brisk)
    lab.wait_for(run.has_ended, 120)
    assert run.popen.returncode == 0, run.log
    summary = json.loads((out / "summary.json").read_text())
    assert summary["shape_error"] < 0.1
    assert summary["duration"] >= 18
    assert summary["leaders"] == pytest.approx(7, abs=1)
    assert f"Report: {out / 'report.html'}" in run.log
    assert "on this machine only" in run.log
    assert not lab.status(), "The run left its own domain."


def test_ctrl_c_keeps_the_results_and_leaves_no_process(lab):
    run, out = start_run(lab, "demo")
    nodes = running_nodes(lab, run, out)
    assert len(nodes) == 2
    run.popen.send_signal(signal.SIGINT)
    lab.wait_for(run.has_ended)
    assert all(map(is_gone, nodes))
    assert "interrupted" in run.log
    assert "Traceback" not in run.log + (out / "nodes.log").read_text()
    assert (out / "report.html").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux tells a child of its parent's end.")
def test_the_nodes_end_even_if_the_command_is_killed(lab):
    run, out = start_run(lab, "demo")
    nodes = running_nodes(lab, run, out)
    run.popen.kill()
    assert lab.wait_for(lambda: all(map(is_gone, nodes)))
