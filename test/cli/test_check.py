"""`check` says its findings in the terminal, as JSON and on its page."""

import html
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm
from support.plans import rooms, wall_with_doors

from swarm_density_control import load_scenario
from swarm_density_control.cli.main import main
from swarm_density_control.design.findings import findings_of

BLOB = {"target.kind": "gaussian", "target.centers": [0.8, 0], "target.sigma": 0.2}
TWO_ON_THE_LEFT = {"swarm.count": 2, "simulator.start_positions": [-1, 0, -1, 0.5]}


@pytest.mark.parametrize(("command", "words"), [("check", "Docks needed"), ("simulate", "burger")])
def test_the_pages_show_kinds_and_docks(command, words, tmp_path):
    assert main([command, "all_day", "--set=duration=0.2", "--out", str(tmp_path)]) == 0
    assert words in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_it_begins_with_what_each_kind_and_team_uses(capsys):
    assert main(["check", "teams", "--set=kinds.create.robot.max_speed=0.1"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[5:10] == [
        "Kind create, from the preset turtlebot4: tb4_0, tb4_1, tb4_2, tb4_3",
        "body unicycle, radius 0.175 m",
        "limits 0.1 m/s, 1.5 rad/s, 0.6 m/s², 0.306 m/s at each wheel, no reversing",
        "poses tb4_0/pose and 3 more (PoseStamped)",
        "commands tb4_0/cmd_vel and 3 more (TwistStamped)",
    ]
    assert lines[11].startswith("Law of team line (4 robots): transport at 10 Hz")


@pytest.mark.parametrize("law", ["density", "transport"])
def test_only_the_papers_law_shows_the_papers_figures(law, capsys):
    assert main(["check", "turtlebot3", f"--set=control.law={law}"]) == 0
    out = capsys.readouterr().out
    assert ("stability_load" in out) == ("gain" in out) == (law == "density")


def test_the_version_is_that_of_the_ros_package(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    manifest = (Path(__file__).parents[2] / "package.xml").read_text()
    assert f"<version>{capsys.readouterr().out.split()[1]}</version>" in manifest


def test_every_finding_is_in_all_three_places(tmp_path, capsys):
    changes = {
        "arena.obstacles": [*wall_with_doors((-0.06, 0.06)), 0.8, 0, 1, 0.2],
        "target.sigma": 0.1,
        "target.path": [0, 0, 0, 1, 0, 0.95],
    }
    words = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    assert main(["check", "demo", *words, "--out", str(tmp_path)]) == 0
    terminal = "".join(capsys.readouterr())
    document = json.loads((tmp_path / "check.json").read_text())
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    phrases = ("inside obstacles", "cannot be reached", "too tight", "faster", "out of the arena")
    for phrase, warning in zip(phrases, document["warnings"], strict=True):
        assert phrase in warning
        assert warning in terminal
        assert warning in page
    assert document["narrow_gaps"] == [{"position": [0, 0], "width": 0.12}]
    assert all("1 gap is too narrow" in text for text in (terminal, page))
    assert all(f'id="{name}"' in page for name in ("target", "motion", "floor_plan"))


@pytest.mark.parametrize("name", ["demo", "show", "track", "drones_3d", "turtlebot4"])
def test_shipped_scenarios_have_no_findings(name):
    assert findings_of(load_scenario(name)).warnings == []


def test_the_share_in_obstacles_is_the_targets_mass_there():
    figures = findings_of(rooms([0.9, -1, 1.6, 1], BLOB)).figures
    assert figures["target_in_obstacles"] == pytest.approx(norm.sf(0.5), abs=0.01)
    assert figures["target_unreachable"] < 0.001


@pytest.mark.parametrize(
    ("obstacles", "values", "share"),
    [
        (wall_with_doors(), TWO_ON_THE_LEFT, 1),
        (wall_with_doors(), {"swarm.count": 2, "simulator.start_positions": [-1, 0, 1, 0]}, 0.5),
        (wall_with_doors(x=0.3), {}, norm.sf(-2.4)),
        (wall_with_doors(x=-0.3), {}, 0),
        (wall_with_doors((0, 0.1)), TWO_ON_THE_LEFT, 0),
        (wall_with_doors((0, 0.1)), {**TWO_ON_THE_LEFT, "robot.radius": 0.1}, 1),
    ],
)
def test_the_unreachable_share_follows_the_starts_and_the_bodies(obstacles, values, share):
    figures = findings_of(rooms(obstacles, {**BLOB, **values})).figures
    assert figures["target_unreachable"] == pytest.approx(share, abs=0.01)


def test_a_grid_that_misses_a_door_is_named():
    values = {**BLOB, **TWO_ON_THE_LEFT, "arena.cells": [8, 4]}
    (warning,) = findings_of(rooms(wall_with_doors((-0.1, 0.1)), values)).warnings
    assert "set arena.cells to" in warning


def test_a_robot_that_starts_in_a_wall_is_refused(capsys):
    words = ["swarm.count=1", "simulator.start_positions=[0,0]", "arena.obstacles=[-1,-1,0.1,0.1]"]
    assert main(["check", "demo", *(f"--set={word}" for word in words)]) == 2
    assert "starts robot_0" in capsys.readouterr().err


def test_the_least_width_packs_the_peak_and_gets_no_warning():
    def findings(sigma):
        return findings_of(load_scenario("demo", {"target.sigma": sigma, "target.floor": 0}))

    scenario, tight = load_scenario("demo"), findings(0.1)
    spacing = 2 * scenario.robot.radius + scenario.safety.margin
    packed = np.sqrt(10 / (2 * np.pi) * spacing**2 * np.sqrt(3) / 2)
    least = tight.figures["least_sigma"]
    assert least == pytest.approx(packed, rel=0.06)
    assert tight.figures["least_enlargement"] == pytest.approx(least / 0.1, rel=0.02)
    assert f"target.sigma = {least}" in tight.warnings[0]
    assert findings(least).warnings == []


@pytest.mark.parametrize(("speed", "is_too_fast"), [(0.06, False), (0.07, True)])
def test_one_short_fast_leg_of_a_path_is_found(speed, is_too_fast):
    path = [0, 0, 0, 7.1, 0, 0, 7.2, -speed / 10, 0]
    findings = findings_of(rooms(None, {**BLOB, "swarm.count": 30, "target.path": path}))
    assert findings.figures["target_speed"] == pytest.approx(speed)
    assert findings.figures["target_speed_limit"] == pytest.approx(0.2 / 3)
    assert bool(findings.warnings) == is_too_fast


@pytest.mark.parametrize("law", ["density", "transport"])
def test_the_page_has_the_papers_theory_only_under_its_law(law, tmp_path):
    assert main(["check", "demo", f"--set=control.law={law}", f"--out={tmp_path}"]) == 0
    page = (tmp_path / "report.html").read_text()
    for words in ("Least plastic fraction", "Predicted steady states", "robot is plastic"):
        assert (words in page) == (law == "density")
