"""What every command promises: its result files, or one plain message."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support.processes import COMMAND

from swarm_density_control.cli.main import main


def test_check_warns_of_an_infeasible_scenario_and_exits_0(capsys):
    assert main(["check", "paper_bimodal", "--json"]) == 0
    output = capsys.readouterr()
    checks = json.loads(output.out)
    assert round(checks["min_plastic_fraction"], 3) == 0.782
    assert (checks["feasible"], checks["stability_condition_holds"]) == (False, True)
    assert "p̂ = 0.782" in output.err


def test_a_picture_that_would_be_ignored_gets_a_warning(capsys):
    assert main(["check", "demo", "--set", "target.file=mine.png"]) == 0
    assert "target.file is ignored: target.kind is gaussian" in capsys.readouterr().err


def test_a_saved_scenario_repeats_its_run(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    changes = ["--set", "duration=1", "--set", "swarm.count=12", "--set", "seed=5"]
    assert main(["simulate", "picture", *changes, "--out", str(first)]) == 0
    assert main(["simulate", str(first / "scenario.yaml"), "--out", str(second)]) == 0
    for name in ("summary.json", "metrics.csv", "scenario.yaml"):
        assert (first / name).read_text() == (second / name).read_text()
    with np.load(first / "trajectory.npz") as trajectory:
        assert trajectory["position"].shape == (11, 12, 2)
        assert trajectory["role"].shape == (len(trajectory["time"]), 12)


@pytest.mark.parametrize("command", ["run", "simulate", "check", "solve", "sweep", "doctor"])
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere.yaml"], "not a file or a shipped name"),
        (["demo", "--set", "control.gian=1"], "Did you mean control.gain?"),
        (["demo", "--set", "control.gain"], "Write key=value"),
        (["picture", "--set", "target.file=nowhere.png"], "target.file nowhere.png does not exist"),
        (["demo", "--set", "target.centers=[800, 0]"], "target.centers has a mode at"),
        ([], "SCENARIO"),
    ],
)
def test_bad_input_exits_2_with_one_line(command, words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main([command, *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_full_disk_gets_one_line(capsys, tmp_path):
    (tmp_path / "metrics.csv").symlink_to("/dev/full")
    assert main(["simulate", "demo", "--set", "duration=0.2", "--out", str(tmp_path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "The disk is full" in line


def test_a_reader_that_leaves_early_causes_no_traceback():
    command = [*COMMAND, "check", "demo"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141
