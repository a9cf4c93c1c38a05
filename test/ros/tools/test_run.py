"""`swarm-density run`: both nodes, as separate processes."""

import json
import os
import signal
import sys

import psutil
import pytest
from support.installed_laws import install_laws
from support.processes import COMMAND, is_gone, nodes_of

from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.errors import InputError
from swarm_density_control.recording.source import open_recording
from swarm_density_control.ros.tools.processes import (
    check_running,
    localhost_environment,
    node_process,
)

pytestmark = pytest.mark.ros

FEW = "swarm.count=3"
FAST = "simulator.publish_clock=true", "simulator.speed=5"


def start_run(lab, scenario, *changes, options=()):
    sets = [word for change in ("control.rate=10", *changes) for word in ("--set", change)]
    out = lab.folder / "out"
    command = [*COMMAND, "run", scenario, "--out", out]
    return lab.spawn(*command, *sets, *options), out


def running_nodes(lab, run, out):
    log = out / "nodes.log"
    lab.wait_for(lambda: log.exists() and "State: armed" in log.read_text())
    return nodes_of(run)


def test_the_nodes_converge_on_simulated_time(lab):
    points = ["robot.model=holonomic", "robot.radius=0", "robot.max_speed=1", "swarm.diffusion=0"]
    brisk = ["control.gain=2", "control.switching_rate=2"]
    run, out = start_run(
        lab, "demo", "topics.layout=batched", "duration=18", *points, *FAST, *brisk
    )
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
    run, out = start_run(lab, "demo", FEW)
    nodes = running_nodes(lab, run, out)
    assert len(nodes) == 2
    run.popen.send_signal(signal.SIGINT)
    lab.wait_for(run.has_ended)
    assert all(map(is_gone, nodes))
    assert run.popen.returncode == 130
    assert "interrupted" in run.log
    assert "Traceback" not in run.log + (out / "nodes.log").read_text()
    assert (out / "report.html").exists()


def test_a_killed_node_is_named_with_its_signal_and_the_part_that_ran_is_reported(lab):
    run, out = start_run(lab, "demo", FEW, options=["--domain", os.environ["ROS_DOMAIN_ID"]])
    nodes = running_nodes(lab, run, out)
    lab.wait_for(lambda: float(lab.status().get("target_time", 0)) > 0.5)
    simulator, _ = nodes
    simulator.kill()
    lab.wait_for(run.has_ended)
    assert run.popen.returncode == 2
    assert "error: swarm_simulator was killed by SIGKILL" in run.log
    assert 0 < json.loads((out / "summary.json").read_text())["duration"] < 20
    assert "killed by SIGKILL" in (out / "report.html").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux tells a child of its parent's end.")
def test_the_nodes_end_even_if_the_command_is_killed(lab):
    run, out = start_run(lab, "demo", FEW)
    nodes = running_nodes(lab, run, out)
    run.popen.kill()
    assert lab.wait_for(lambda: all(map(is_gone, nodes)))


def test_a_recorded_run_is_analysed_to_its_own_scores_though_its_target_moves(lab):
    options = ["--record", "--domain", os.environ["ROS_DOMAIN_ID"]]
    run, out = start_run(lab, "demo", "swarm.count=6", "duration=7", options=options)
    lab.wait_for(lambda: lab.status().get("state") == "armed")
    assert lab.set_parameters({"target.centers": [1.2, 0.6, 1.2, -0.6]}).successful
    lab.wait_for(run.has_ended)
    assert run.popen.returncode == 0, run.log
    summary = json.loads((out / "summary.json").read_text())
    with open_recording(out / "recording") as recording:
        assert [change.key for change in recording.changes] == ["target.centers"]
        assert recording.has_commands
        analysed = analyze(recording).summary
        as_begun = analyze(recording, recording.scenario).summary
    for key in ("shape_error", "kl", "leader_ratio", "duration"):
        assert analysed[key] == pytest.approx(summary[key], rel=0.05), key
    assert as_begun["shape_error"] != pytest.approx(summary["shape_error"], rel=0.2)

    before = {path: path.read_bytes() for path in out.rglob("*.*")}
    again, _ = start_run(lab, "track", options=["--record"])
    assert again.popen.wait(60) == 2
    assert "never overwritten" in again.log
    assert before == {path: path.read_bytes() for path in out.rglob("*.*")}


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux limits another process's files.")
def test_a_full_disk_ends_the_recording_but_not_the_run(lab):
    run, out = start_run(lab, "demo", "swarm.count=100", "robot.radius=0", "duration=3",
                         "topics.layout=batched", options=["--record"])  # fmt: skip
    running_nodes(lab, run, out)
    command = psutil.Process(run.popen.pid)
    command.rlimit(psutil.RLIMIT_FSIZE, (50_000, psutil.RLIM_INFINITY))
    lab.wait_for(lambda: not any(".mcap" in file.path for file in command.open_files()))
    command.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
    assert run.popen.wait(60) == 0, run.log
    assert run.log.count("stopped: File too large") == 1
    assert json.loads((out / "summary.json").read_text())["duration"] > 2.9


def test_a_scenario_that_the_nodes_refuse_gets_one_message(lab):
    run, _ = start_run(lab, "demo", "swarm.count=2001", "robot.radius=0")
    assert run.popen.wait(60) == 2
    assert run.log.splitlines()[1:] == [
        "error: topics.layout is per_robot, which takes at most 2,000 robots, not 2,001. "
        "Set it to batched."
    ]


def test_a_node_that_refuses_is_quoted_and_nothing_is_added(tmp_path):
    log = tmp_path / "nodes.log"
    with node_process("simulator", ["-p", "control.gain:=-1"], log) as process:
        process.wait(60)
        with pytest.raises(InputError, match=r"^control\.gain is -1[^\n]*$"):
            check_running("simulator", process, log)


def test_zenoh_is_refused_because_it_cannot_be_kept_to_this_machine(monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_zenoh_cpp")
    with pytest.raises(InputError, match=r"Zenoh.*--network or localhost:=false"):
        localhost_environment()


def test_a_run_whose_law_raises_says_so_and_exits_with_1(lab, monkeypatch):
    install_laws(lab.folder, monkeypatch)
    robots = ["swarm.count=2", "simulator.start_positions=[1.3, 0, 0, 0]"]
    run, out = start_run(lab, "demo", "control.law=short_lived", "duration=3", *FAST, *robots)
    lab.wait_for(run.has_ended, 120)
    assert run.popen.returncode == 1, run.log
    assert "too far" in json.loads((out / "summary.json").read_text())["law_failure"]
