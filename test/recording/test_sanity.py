"""Signs of a misreading get a note, and the figures that they spoil are withheld."""

import json

import numpy as np
import pytest

from swarm_density_control.cli.main import main

LAB = "/**:\n  ros__parameters:\n    arena: {size: [8.0, 8.0]}\n    robot: {radius: 0.1}\n"


def driving():
    """Rows of time, robot, x, y and z: three robots drive 0.4 m, 1 m apart."""
    return np.array([[t / 10, r, 1 + t / 50, r, 0.1] for t in range(21) for r in (1, 2, 3)])


@pytest.fixture
def analyze(tmp_path, monkeypatch):
    monkeypatch.setattr("swarm_density_control.report.page.write_report", lambda *_: None)

    def run(rows, *words, status=0):
        np.savetxt(tmp_path / "a.csv", rows, "%.10g", ",", header="time,robot,x,y,z")
        (tmp_path / "lab.yaml").write_text(LAB)
        paths = [tmp_path / "a.csv", "--scenario", tmp_path / "lab.yaml", "--out", tmp_path]
        assert main(["analyze", *map(str, paths), *words]) == status
        if not status:
            summary = json.loads((tmp_path / "summary.json").read_text())
            distance = np.genfromtxt(tmp_path / "robots.csv", delimiter=",", names=True)["distance"]
            return summary | {"said": " ".join(summary["notes"]), "distance": distance}

    return run


def assert_is_right(summary):
    assert (summary["in_doubt"], summary["contacts"], summary["what_if"]) == ([], 0, None)
    assert (summary["duration"], summary["closest_approach"]) == pytest.approx((2, 1))
    assert summary["distance"] == pytest.approx(0.4)


def test_robots_that_start_at_one_point_have_no_contacts(analyze):
    summary = analyze(driving() * [1, 1, 1, 0, 1])
    assert "start at one point" in summary["said"]
    assert summary["contacts"] is summary["closest_approach"] is summary["shape_error"] is None
    assert summary["distance"] == pytest.approx(0.4)


def test_y_up_is_named_and_the_key_mends_it(analyze):
    rows = driving()[:, [0, 1, 2, 4, 3]]
    summary = analyze(rows)
    assert "tracker.up_axis=y" in summary["said"]
    assert summary["contacts"] is None
    assert_is_right(analyze(rows, "--set", "tracker.up_axis=y"))


def test_millimetres_are_named_and_the_key_mends_them(analyze, capsys):
    rows = driving() * [1, 1, 1000, 1000, 1000]
    analyze(rows, status=2)
    assert "tracker.scale=0.001" in capsys.readouterr().err
    assert_is_right(analyze(rows, "--set", "tracker.scale=0.001"))


@pytest.mark.parametrize(("factor", "unit"), [(1e3, "ms"), (1e6, "us"), (1e9, "ns")])
def test_a_small_unit_of_time_is_suggested_and_the_option_mends_it(analyze, capsys, factor, unit):
    rows = driving() * [factor, 1, 1, 1, 1]
    analyze(rows, status=2)
    assert f"--columns time:{unit}," in capsys.readouterr().err
    assert_is_right(analyze(rows, "--columns", f"time:{unit}"))


def test_zeros_are_a_dropout_only_if_the_robot_leaps_to_them(analyze):
    rows = driving()
    rows[[17, 20, 23], 2:] = 0
    summary = analyze(rows)
    assert "dropouts: 3, of 3" in summary["said"]
    assert_is_right(summary)
    passing = analyze(driving() - [0, 0, 1.2, 1, 0.1])
    assert "dropouts" not in passing["said"]
    assert_is_right(passing)


def test_a_glitch_spoils_only_that_robots_distance(analyze):
    rows = driving()
    rows[17, 2] = -3
    summary = analyze(rows)
    assert "impossible speeds" in summary["said"]
    assert summary["in_doubt"] == ["distance"]
    np.testing.assert_allclose(summary["distance"], [0.4, 0.4, np.nan])


def test_robots_of_one_pose_put_the_count_in_doubt(analyze, capsys):
    rows = driving()[:12]
    rows[:, 1] = np.arange(12)
    assert "--columns robot=" in analyze(rows)["said"]
    assert "12 (in doubt)" in capsys.readouterr().out


def test_one_wild_time_puts_the_duration_in_doubt(analyze):
    rows = driving()
    rows[-1, 0] = 90_000
    assert analyze(rows)["in_doubt"] == ["duration"]
