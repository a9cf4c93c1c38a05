"""`analyze`, `simulate --record` and `check --out`, as they are typed."""

import csv
import json

import numpy as np
import pytest
from support.bags import snapshot

from swarm_density_control.cli.main import main


def command(*words):
    return main(list(map(str, words)))


def test_record_then_ask_what_if(tmp_path, capsys):
    run, out = tmp_path / "run", tmp_path / "out"
    simulate = ["simulate", "demo", "--record", "--out", run, "--set", "duration=2"]
    assert command(*simulate, "--set", "simulator.dead_robots=[robot_2]") == 0
    before = snapshot(run)
    assert command(*simulate) == 2
    assert "never overwritten" in capsys.readouterr().err
    assert command("analyze", run / "recording", "--out", run / "recording") == 2
    assert command("analyze", run / "recording", "--set", "control.gain=3", "--out", out) == 0
    assert snapshot(run) == before

    live, again = (json.loads((folder / "summary.json").read_text()) for folder in (run, out))
    assert live["early_ends"] == again["early_ends"] != []
    assert again["what_if"]["velocity_rms_difference"] > 0
    assert "open loop" in (out / "report.html").read_text(encoding="utf-8")
    assert command("check", out / "scenario.yaml") == 0


@pytest.mark.parametrize("seconds", [1, 20], ids=["one instant", "with a gap"])
def test_odd_names_stay_text(tmp_path, seconds):
    times = [time for time in range(seconds) if not 5 < time < 12]
    rows = [f"{time},{name},{time},1" for time in times for name in ("<b>x</b>", "=1+1")]
    (tmp_path / "poses.csv").write_text("\n".join(["time,robot,x,y", *rows]))
    assert command("analyze", tmp_path / "poses.csv", "--out", tmp_path) == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    with (tmp_path / "robots.csv").open() as file:
        assert {row["robot"] for row in csv.DictReader(file)} == {"<b>x</b>", "'=1+1"}
    assert json.loads((tmp_path / "summary.json").read_text())["shape_error"] is None
    assert np.load(tmp_path / "trajectory.npz").files == ["time", "position"]
    assert not (tmp_path / "scenario.yaml").exists()


def test_the_results_never_replace_the_input(tmp_path, capsys):
    (tmp_path / "robots.csv").write_text("time,robot,x,y\n0,a,0,0\n")
    assert command("analyze", tmp_path / "robots.csv", "--out", tmp_path) == 2
    assert "written into" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["paper_bimodal", "demo"])
def test_check_draws_an_infeasible_target_and_its_remedies_work(tmp_path, capsys, name):
    check = ["check", name, "--json", "--set", "swarm.plastic_fraction=0.6"]
    assert command(*check, "--out", tmp_path) == 0
    checks = json.loads(capsys.readouterr().out)
    assert checks == json.loads((tmp_path / "check.json").read_text())
    floor = checks["remedies"]["target.floor"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "cannot hold" in page
    assert f">{floor:g}<td" in page
    assert page.count("<img") == 2
    assert command(*check, "--set", f"target.floor={floor}") == 0
    assert json.loads(capsys.readouterr().out)["feasible"]
