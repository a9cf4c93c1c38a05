import json

import numpy as np
import pytest

from swarm_density_control.cli.main import main
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.simulation.continuum import solve
from swarm_density_control.studies.paper import robots, robustness
from swarm_density_control.studies.paper.experiment import near
from swarm_density_control.studies.paper.reproduction import Reproduction
from swarm_density_control.studies.workers import Failure


def test_quick_makes_every_figure_and_the_table(tmp_path):
    assert main(["reproduce", "--quick", "--workers=1", "--out", str(tmp_path)]) == 0
    figures = {path.stem.removeprefix("paper_") for path in tmp_path.glob("*.png")}
    assert figures == {"example", "bimodal", "robustness", "robots", "2d", "convergence"}
    claims = json.loads((tmp_path / "summary.json").read_text())["claims"]
    found = {claim["quantity"]: (claim["ours"], claim["verdict"]) for claim in claims}
    assert found["p̂"] == ("0.146", "agrees")
    assert found["p̂, as printed"] == ("0.782", "disagrees")
    assert found["Least final leader density, as printed"][1] == "disagrees"
    assert found["Leaders' mass"] == ("0.267", "agrees")
    assert len((tmp_path / "table.md").read_text().splitlines()) == len(claims) + 2
    assert "--quick" in (tmp_path / "report.html").read_text()


def test_the_full_robot_experiment_is_the_papers():
    scenarios = [job.args[0] for key, job in robots.jobs(quick=False).items() if type(key) is int]
    assert [scenario.seed for scenario in scenarios] == list(range(50))
    assert {(s.robot_count, s.period, s.duration) for s in scenarios} == {(1000, 0.001, 15)}


def test_verdicts_follow_the_numbers():
    assert near("", 0.48, 0.57, 0.1).verdict == "agrees"
    assert near("", 0.48, 0.59, 0.1).verdict == "disagrees"
    assert near("", 0.48, np.nan, 0.1).verdict == "disagrees"
    p = np.array([0.1, 0.2, 0.3, 0.4])
    for kl, ours, verdict in (
        ([9, 1, 1, 1], "0.1 to 0.2", "agrees"),
        ([9, 9, 9, 1], "0.3 to 0.4", "disagrees"),
        ([1, 1, 1, 1], "no break", "disagrees"),
    ):
        claim = robustness._break_claim("", p, np.array(kl), 0.171)
        assert (claim.ours, claim.verdict) == (ours, verdict)


def test_a_failed_experiment_is_named_and_the_rest_are_kept(tmp_path):
    reproduction = Reproduction(quick=True)
    for index, job in enumerate(reproduction.jobs):
        reproduction.add(index, Failure("no memory") if index else job())
    table, report = reproduction.write(tmp_path)
    assert [row[0] for row in table[1:]] == ["Example"]
    assert "The robots experiment failed: no memory" in report.read_text()


@pytest.mark.parametrize(("scenario", "cells"), [("paper_bimodal", 32), ("drones_3d", 8)])
def test_solve_writes_its_files_and_repeats_from_them(tmp_path, capsys, scenario, cells):
    settings = [f"--set=arena.cells={cells}", "--set=duration=2"]
    assert main(["solve", scenario, *settings, "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    with np.load(tmp_path / "densities.npz") as arrays:
        assert arrays["density"].shape == (21, 3, *arrays["target"].shape)
        assert len(arrays["x"]) == cells
    is_negative = summary["first_negative"] is not None
    assert ("goes negative at t =" in capsys.readouterr().err) == is_negative
    assert ("went negative" in (tmp_path / "report.html").read_text()) == is_negative
    repeated = solve(load_scenario(tmp_path / "scenario.yaml"))
    assert repeated.summary["kl"] == summary["kl"]
