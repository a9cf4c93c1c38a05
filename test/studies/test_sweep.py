import csv
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from support.installed_laws import install_laws

from swarm_density_control.cli.main import main
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.simulation.closed_loop import simulate
from swarm_density_control.studies import workers
from swarm_density_control.studies.sweep import Sweep, parse_variations
from swarm_density_control.studies.sweep_plots import SweepPlots
from swarm_density_control.studies.sweep_report import SweepResults

SMALL = {"duration": 0.2, "swarm.count": 50, "arena.cells": 32, "target.kind": "grid"}


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    """Runs a small sweep on a target that is a file. Only one test pays for the plots."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(SweepPlots, "figures", lambda self: {})
    np.save("ramp.npy", np.arange(1.0, 9.0))

    def run(*arguments, out="out"):
        settings = [f"--set={key}={value}" for key, value in SMALL.items()]
        scenario = ["paper_example", *settings, "--set=target.file=ramp.npy"]
        return main(["sweep", *scenario, "--out", out, *arguments])

    return run


@pytest.fixture
def here(monkeypatch):
    """Runs jobs in this process, and lists their seeds. Ctrl-C comes after `limit` of them."""

    class Here(list):
        limit = failing = None

        def __call__(self, jobs, count):
            for index, job in enumerate(jobs):
                if len(self) == self.limit:
                    raise KeyboardInterrupt
                self.append(job.args[0].seed)
                yield index, workers.Failure("no memory") if self[-1] == self.failing else job()

    monkeypatch.setattr(workers, "run_locally", runner := Here())
    return runner


def rows(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def test_results_are_those_of_simulate_with_any_number_of_workers(sweep):
    for count in "12":
        assert sweep("--vary=control.gain=1,3", "--seeds=2", "--workers", count, out=count) == 0
    for name in ("runs.csv", "summary.csv"):
        assert Path("1", name).read_bytes() == Path("2", name).read_bytes()
    runs = rows("1/runs.csv")
    assert [(run["control.gain"], run["seed"]) for run in runs] == [
        (gain, seed) for gain in ("1.0", "3.0") for seed in "01"
    ]
    changes = {**SMALL, "target.file": "ramp.npy", "control.gain": 3, "seed": 1}
    assert float(runs[3]["kl"]) == simulate(load_scenario("paper_example", changes)).summary["kl"]
    mean = [row["mean"] for row in rows("1/summary.csv") if row["score"] == "kl"][1]
    assert float(mean) == pytest.approx(np.mean([float(run["kl"]) for run in runs[2:]]))


def test_an_interrupted_sweep_resumes_even_from_a_torn_line(sweep, here):
    here.limit = 3
    assert sweep("--seeds=4") == 130
    journal = Path("out/journal.jsonl")
    journal.write_bytes(journal.read_bytes()[:-20])
    here.limit = None
    assert sweep("--seeds=5") == 0
    assert sweep("--seeds=5") == 0
    assert here == [0, 1, 2, 2, 3, 4]
    assert sweep("--seeds=5", out="fresh") == 0
    assert rows("out/runs.csv") == rows("fresh/runs.csv")


def test_a_different_sweep_is_refused_and_changes_nothing(sweep, here, capsys):
    assert sweep("--seeds=1", "--vary=control.gain=1,2") == 0
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert sweep("--seeds=1", "--vary=control.gain=2,1") == 2
    assert sweep("--seeds=1", "--vary=control.gain=1,2", "--set=swarm.diffusion=1") == 2
    np.save("ramp.npy", np.ones(8))
    assert sweep("--seeds=1", "--vary=control.gain=1,2") == 2
    errors = capsys.readouterr().err
    for cause in ("--vary", "swarm.diffusion", "the target file"):
        assert f"different sweep: {cause} is not" in errors
    assert before == {path: path.read_bytes() for path in Path("out").iterdir()}


def test_a_failed_run_keeps_the_others_and_is_retried(sweep, here):
    here.failing = 1
    assert sweep("--seeds=3") == 1
    runs = rows("out/runs.csv")
    assert [(bool(run["kl"]), run["error"]) for run in runs] == [
        (True, ""), (False, "no memory"), (True, ""),
    ]  # fmt: skip
    assert {row["runs"] for row in rows("out/summary.csv")} == {"2"}
    assert "seed=1 failed: no memory" in Path("out/report.html").read_text()
    here.failing = None
    assert sweep("--seeds=3") == 0
    assert here == [0, 1, 2, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary=control.gian=1,2"], "Did you mean control.gain"),
        (["--vary=control.gain=1,-2"], "control.gain is -2"),
        (["--vary=control.gain"], "has no values"),
        (["--vary=control.gain=1,1.0"], "repeats a value"),
        (["--vary=seed=1,2"], "--seeds"),
        (["--vary=duration=1,2"], "both --set and --vary"),
        (
            ["--vary=swarm.initial_leader_fraction=0.1,0.9"],
            "With swarm.initial_leader_fraction=0.9",
        ),
        (["--vary=solver.time_step=0.001,9", "--solve"], "With solver.time_step=9"),
        (["--seeds=0"], "above 0"),
        (["--seeds=1000000"], "limit is 100,000"),
    ],
)
def test_bad_input_is_refused_before_any_work(sweep, here, capsys, arguments, message):
    assert sweep(*arguments) == 2
    assert message in capsys.readouterr().err
    assert not here
    assert not Path("out").exists()


def test_values_may_be_lists_or_come_in_brackets():
    texts = ["arena.size=[2,2],[3, 1]", "control.gain=[1, 1e-1]", "control.bandwidth=null,0.1"]
    assert list(parse_variations(texts).values()) == [[(2, 2), (3, 1)], [1, 0.1], [None, 0.1]]


def test_the_report_has_a_plot_and_keeps_text_as_text(tmp_path, here):
    settings = [f"--set={key}={SMALL[key]}" for key in ("duration", "swarm.count", "arena.cells")]
    varied = ["--vary=target.centers=-1,1", "--vary=topics.frame='<b>x</b>','=1+1'", "--seeds=2"]
    assert main(["sweep", "paper_example", *settings, *varied, "--out", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;x" in page
    assert "<b>x" not in page
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert b"/Type3" not in (tmp_path / "sweep.pdf").read_bytes()
    run = rows(tmp_path / "runs.csv")[2]
    assert (run["target.centers"], run["topics.frame"]) == ("-1.0", "'=1+1")


def test_the_figure_compares_laws_over_time_and_says_how_many_runs_formed():
    sweep = Sweep(load_scenario("demo"), {"control.law": ["density", "transport"]}, 2, False)
    scores = {
        (case, seed): {
            "placement_error": 1.0, "distance": 2.0, "time_to_form": 3.0 if case or seed else None,
            "over_time": {"time": [0, 1], "placement_error": [3 + seed, 1]},
        }
        for case, seed in sweep.runs
    }  # fmt: skip
    names = ["placement_error", "time_to_form", "distance"]
    curves, *others = SweepPlots(sweep, scores, names).figures()["sweep"].axes
    assert [line.get_label() for line in curves.lines] == ["density", "transport"]
    # Student's t for one degree of freedom, times a standard error of a half.
    band = curves.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(3.5 + 12.706 / 2, abs=1e-3)
    assert [axes.get_ylabel() for axes in others[1:]] == [
        "Time to form (s)",
        "Distance per robot (m)",
    ]
    assert [text.get_text() for text in others[1].texts] == ["1 of 2\nruns"]
    assert "3 (1 of 2)" in SweepResults(sweep, scores, {}).table()[1]


def test_without_dask_the_extra_is_named(sweep, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert sweep("--scheduler=tcp://127.0.0.1:0") == 2
    assert "[cluster]" in capsys.readouterr().err


@pytest.fixture
def scheduler(tmp_path):
    """A scheduler and two workers, in a folder from which the target's file cannot be seen."""
    pytest.importorskip("distributed")
    folder = tmp_path / "cluster"
    folder.mkdir()
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    worker = ["worker", "--no-nanny", "--nthreads=1", "--local-directory=."]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *command, *local, "--scheduler-file=at.json"], cwd=folder
        )
        for command in (["scheduler", "--port=0"], worker, worker)
    ]
    try:
        file = folder / "at.json"
        while not (file.exists() and file.read_text().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.1)
        yield json.loads(file.read_text())["address"]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_dask_cluster_gives_the_same_results(sweep, here, scheduler):
    from distributed import Client

    with Client(scheduler) as client:
        client.wait_for_workers(2)
    assert sweep("--seeds=4", "--scheduler", scheduler, out="cluster_out") == 0
    assert not here
    assert sweep("--seeds=4") == 0
    assert rows("cluster_out/runs.csv") == rows("out/runs.csv")


def test_a_journal_that_lacks_newer_keys_resumes(sweep, here):
    assert sweep("--seeds=1") == 0
    journal = Path("out/journal.jsonl")
    identity, entry = journal.read_text().strip().split("\n")
    older = {key: value for key, value in json.loads(identity).items() if "battery" not in key}
    journal.write_text(f"{json.dumps(older)}\n{entry}")
    assert sweep("--seeds=2", "--set=battery.aware=true") == 2
    assert sweep("--seeds=2") == 0
    assert here == [0, 1]


def test_both_engines_are_swept_with_their_batteries(sweep, here, capsys):
    pytest.importorskip("mujoco")
    arguments = ["--seeds=1", "--vary=simulator.engine=kinematic,mujoco"]
    assert sweep(*arguments) == 2
    assert "simulator.engine=mujoco" in capsys.readouterr().err
    assert not here
    drain = ["--set=duration=1", "--set=simulator.idle_drain=0.25"]
    assert main(["sweep", "turtlebot3", "--out", "out", *arguments, *drain]) == 0
    assert [float(run["least_charge"]) for run in rows("out/runs.csv")] == pytest.approx([0.75] * 2)


def test_a_job_carries_every_file_of_a_sequence(tmp_path):
    np.save(tmp_path / "ramp.npy", np.arange(1.0, 9.0))
    (tmp_path / "steps.yaml").write_text("- {kind: grid, file: ramp.npy, hold: 1}")
    values = {**SMALL, "target.kind": "sequence", "target.file": str(tmp_path / "steps.yaml")}
    scenario = load_scenario("paper_example", values)
    job, expected = Sweep(scenario, {}, 1, False).job(0, 0), simulate(scenario).summary["kl"]
    for path in list(tmp_path.iterdir()):
        path.unlink()
    assert job()["kl"] == expected


def test_a_run_whose_law_raises_is_a_failure_and_no_data(tmp_path, monkeypatch, here, capsys):
    install_laws(tmp_path, monkeypatch)
    monkeypatch.setattr(SweepPlots, "figures", lambda self: {})
    values = {"duration": 0.2, "swarm.count": 2, "simulator.start_positions": [1.3, 0, 0, 0]}
    scenario = ["demo", *(f"--set={key}={value}" for key, value in values.items())]
    laws = ["--vary=control.law=short_lived,transport", "--seeds=1"]
    assert main(["sweep", *scenario, *laws, "--out", str(tmp_path / "sweep")]) == 1
    assert "control.law=short_lived, seed=0 failed: The law" in capsys.readouterr().err
    failed, sound = rows(tmp_path / "sweep/runs.csv")
    assert ("too far" in failed["error"], failed["kl"], sound["error"]) == (True, "", "")
    means = rows(tmp_path / "sweep/summary.csv")
    assert {row["runs"] for row in means if row["control.law"] == "short_lived"} == {"0"}
    law = "--set=control.law=short_lived"
    assert main(["simulate", *scenario, law, "--out", str(tmp_path / "run")]) == 1
    assert (tmp_path / "run/report.html").exists()


def page_for(folder, varied, errors, extra=lambda case: {}):
    """Of a sweep whose runs gave these placement errors, indexed [case][seed]."""
    sweep = Sweep(load_scenario("demo"), varied, len(errors[0]), False)
    scores = {
        (case, seed): {"placement_error": errors[case][seed], **extra(case)}
        for case, seed in sweep.runs
    }
    return SweepResults(sweep, scores, {}).write(folder).read_text()


def test_whole_numbers_are_swept_and_labels_are_plain(tmp_path):
    page = page_for(tmp_path, {"swarm.count": [10, 20]}, [[1, 1.1], [2, 2.1]])
    assert '"col">Swarm count<th scope="col">Placement error (1 is best)' in page


@pytest.mark.parametrize(
    ("errors", "sentence"),
    [
        ([[1.1, 1.1, 1.1]] * 2, "There is no clear difference in placement error: 1.1 ± 0 with"),
        ([[1.0, 1.3, 1.1], [1.2, 1.1, 1.2]], "There is no clear difference in placement error:"),
        ([[1.001] * 3, [1.002] * 3], "There is no clear difference"),
        ([[1.0], [2.0]], "one seed cannot show one"),
        ([[1, 1.2], [1.2, 1], [5, 5.2]], "no clear difference in placement error among the best 2"),
        (
            [[1.5, 1.7, 1.6], [1.0, 1.1, 1.2]],
            "The lowest placement error is 1.1 ± 0.25 with robot max speed 0.2 m/s, against "
            "1.6 ± 0.25 with robot max speed 0.1 m/s: a margin of 0.5 ± 0.25.",
        ),
    ],
)
def test_a_winner_is_named_only_with_a_clear_margin(tmp_path, monkeypatch, errors, sentence):
    monkeypatch.setattr(SweepPlots, "figures", lambda self: {})
    varied = {"robot.max_speed": [0.1, 0.2, 0.3][: len(errors)]}
    assert sentence in page_for(tmp_path, varied, errors)


def test_small_and_large_swarms_are_compared_by_a_score_that_both_have(tmp_path, monkeypatch):
    monkeypatch.setattr(SweepPlots, "figures", lambda self: {})
    varied, errors = {"swarm.count": [50, 110]}, [[1, 1], [None, None]]
    page = page_for(tmp_path, varied, errors, lambda case: {"shape_error": 0.5 - 0.4 * case})
    assert "The lowest shape error is 0.1 ± 0 with swarm count 110" in page


def test_a_journal_resumes_in_a_new_folder(sweep, here):
    assert sweep("--seeds=1") == 0
    Path("new").mkdir()
    Path("out/journal.jsonl").rename("new/journal.jsonl")
    assert (sweep("--seeds=2", out="new"), here) == (0, [0, 1])


def test_robots_that_gather_at_readings_are_compared_by_their_map():
    values = {"duration": 4, "control.rate": 5, "control.law": "lloyd"}
    study = Sweep(load_scenario("survey", values), {}, 1, False)
    scores = {run: study.job(*run)() for run in study.runs}
    assert "The mean doubt of the map is" in SweepResults(study, scores, {}).comparison()
