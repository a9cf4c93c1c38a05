"""No command replaces a file that it did not write, or leaves an empty one on a full disk."""

import errno
import resource
import shutil
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest
from PIL import Image

from swarm_density_control.cli.main import main

RELEASE = Path(__file__).parents[1] / "release"
LAB = """# Mine.
/**:
  ros__parameters:
    duration: 0.1
    swarm: {count: 4}
    arena: {cells: 8}
"""
SWEEP = ["sweep", "lab.yaml", "--seeds", "1", "--workers", "1"]


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    """Reports are slow to draw, so a word stands in for them."""
    monkeypatch.chdir(tmp_path)
    report = "swarm_density_control.report.page.write_report"
    monkeypatch.setattr(report, lambda _, path: path.write_text("report"))
    Path("lab.yaml").write_text(LAB)
    Path("poses.csv").write_text("time,robot,x,y\n0,a,0,0\n1,a,0.1,0\n")
    Image.linear_gradient("L").save("shape.png")
    Path("out").mkdir()


def contents():
    return {path.name: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}


def simulate(*words, scenario="lab.yaml"):
    return main(["simulate", scenario, "--out", "out", *words])


PICTURE = ["--set", "target.kind=image", "--set", "target.file=shape.png"]


@pytest.mark.parametrize(
    ("words", "name"),
    [
        (["simulate", "lab.yaml"], "scenario.yaml"),
        (["simulate", "lab.yaml"], "summary.json"),
        (["simulate", "lab.yaml", *PICTURE], "target.png"),
        (["simulate", "lab.yaml", "--gif"], "animation.gif"),
        (["analyze", "poses.csv"], "robots.csv"),
        (["check", "lab.yaml"], "report.html"),
        (["solve", "paper_example"], "metrics.csv"),
        (["reproduce", "--quick"], "table.md"),
        (SWEEP, "journal.jsonl"),
        (SWEEP, "runs.csv"),
        pytest.param(["run", "lab.yaml"], "nodes.log", marks=pytest.mark.ros),
    ],
)
def test_a_users_file_stops_a_command_before_its_work(words, name, capsys, monkeypatch):
    monkeypatch.setattr("swarm_density_control.cli.run.isolate", lambda *_: None)
    Path("out", name).write_text("mine")
    assert main([*words, "--out", "out"]) == 2
    assert contents() == {name: b"mine"}
    assert name in capsys.readouterr().err.splitlines()[-1]


def test_calibrate_keeps_a_users_file(capsys):
    assert main(["calibrate", "turtlebot3", "--out", "lab.yaml"]) == 2
    assert "Name a new file" in capsys.readouterr().err
    assert Path("lab.yaml").read_text() == LAB


def test_our_own_results_are_replaced_and_other_files_stay():
    Path("out/notes.txt").write_text("mine")
    assert simulate(*PICTURE) == simulate() == 0
    Image.radial_gradient("L").save("shape.png")
    assert simulate(*PICTURE) == simulate("--set", "seed=5", scenario="out/scenario.yaml") == 0
    assert contents()["target.png"] == Path("shape.png").read_bytes()
    assert b"seed: 5" in contents()["scenario.yaml"]
    assert contents()["notes.txt"] == b"mine"


def test_a_saved_scenario_that_was_edited_can_be_run_but_not_replaced():
    assert simulate() == 0
    edited = b"# Mine now.\n" + contents()["scenario.yaml"].replace(b"seed: 0", b"seed: 3")
    Path("out/scenario.yaml").write_bytes(edited)
    assert (simulate(scenario="out/scenario.yaml"), simulate()) == (0, 2)
    assert contents()["scenario.yaml"] == edited


@pytest.mark.parametrize("stored", ["results_1", "analysis_1"])
def test_results_without_a_ledger_are_kept_whatever_their_age(stored, capsys):
    shutil.copytree(RELEASE / stored, "out", dirs_exist_ok=True, copy_function=shutil.copy)
    before = contents()
    assert simulate() == 2
    assert "Choose another --out" in capsys.readouterr().err
    assert contents() == before


def test_a_file_that_appears_during_the_work_is_kept_and_so_is_the_work(monkeypatch, capsys):
    def write_report(result, path):
        path.write_text("report")
        Path("out/report.html").write_text("mine")

    monkeypatch.setattr("swarm_density_control.report.page.write_report", write_report)
    assert simulate() == 2
    (kept,) = Path("out").glob("results-*")
    assert str(kept) in capsys.readouterr().err
    assert (kept / "summary.json").exists()
    assert Path("out/report.html").read_text() == "mine"


def test_an_interrupted_report_does_not_cost_the_numbers(monkeypatch, caplog):
    def write_report(result, path):
        raise KeyboardInterrupt

    monkeypatch.setattr("swarm_density_control.report.page.write_report", write_report)
    assert simulate() == 130
    (kept,) = Path("out").glob("results-*/trajectory.npz")
    assert str(kept.parent) in caplog.text


@contextmanager
def files_limited_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("words", [["simulate", "lab.yaml", "--record"], SWEEP])
def test_a_full_disk_leaves_no_empty_file(words, capsys):
    with files_limited_to(0):
        status = main([*words, "--out", "out"])
    assert (status, contents()) == (2, {})


def test_a_disk_that_fills_up_leaves_the_earlier_results_whole(monkeypatch, capsys):
    def write_report(result, path):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    assert simulate() == 0
    before = contents()
    monkeypatch.setattr("swarm_density_control.report.page.write_report", write_report)
    assert (simulate("--set", "seed=1"), contents()) == (2, before)
    assert "The disk is full" in capsys.readouterr().err
