"""The report in every kind of arena, and in a real browser."""

import base64
import io
import re
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from support.fleets import mixed
from support.pictures import leave_blank

from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import ControlStatus, Role
from swarm_density_control.report.gif import write_gif
from swarm_density_control.report.page import write_report
from swarm_density_control.report.palette import (
    ALERT_COLOUR,
    FLAT,
    OBSTACLE_COLOUR,
    ROLE_COLOURS,
    rgb,
)
from swarm_density_control.report.player import player_data
from swarm_density_control.report.swarm_drawing import SwarmDrawing
from swarm_density_control.report.timeline import timeline
from swarm_density_control.results.history import History
from swarm_density_control.results.monitor import RunMonitor
from swarm_density_control.scenario.files import load_scenario, scenario_from
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.simulation.closed_loop import simulate

SECTIONS = {"player", "start_and_end", "density", "populations", "over_time", "per_robot"}


def crossing():
    """A leader that drives from left to right, past a follower at rest."""
    history = History(scenario_from({"swarm.count": 2, "robot.radius": 0.1}), 2)
    for time in np.arange(21) / 10:
        history.add(time, np.array([[time - 1, 0.5], [0, -0.5]]), np.array([1, 0], np.uint8))
    return history.result()


def passing_blob():
    """A target that crosses from left to right, above a wall in the middle."""
    target = {"target.kind": "gaussian", "target.sigma": 0.15, "target.path": [0, -1, 0, 1, 1, 0]}
    wall = {"arena.obstacles": [-0.05, -1, 0.05, -0.6]}
    history = History(scenario_from({"swarm.count": 1, **target, **wall}), 1)
    for time in np.arange(11) / 10:
        history.add(time, np.array([[1.0, -0.8]]), np.ones(1, np.uint8))
    return history.result()


@pytest.mark.parametrize(
    "values",
    [
        {"arena.size": [4], "swarm.count": 1},
        {"arena.size": [6], "arena.boundary": "periodic", "arena.track_center": [5, 5]},
        {"arena.size": [3, 2, 1], "swarm.plastic_fraction": 0.5, "metrics.bandwidth": 0.5},
    ],
    ids=["one robot on a line", "track", "3D"],
)
def test_every_arena_gets_every_section(tmp_path, values):
    result = simulate(scenario_from({"duration": 0.2, "target.kind": "gaussian", **values}))
    write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert set(re.findall(r'<section id="(\w+)"', page)) >= SECTIONS
    assert set(re.findall(r'(?:src|href)="(\w+):', page)) == {"data"}


def test_the_animation_of_a_huge_swarm_is_bounded():
    result = crossing()
    result.time = result.target_time = np.arange(1000.0)
    result.position = np.broadcast_to(np.float32(0), (1000, 100_000, 2))
    result.role = np.broadcast_to(np.uint8(0), (1000, 100_000))
    result.scenario = scenario_from({"swarm.count": 100_000})
    data = player_data(result, SwarmDrawing(result))
    assert len(str(data)) < 3e6
    assert (data["times"][0], data["times"][-1]) == (0, 999)


def test_the_gif_shows_the_robots_moving(tmp_path):
    write_gif(crossing(), tmp_path / "animation.gif")
    with Image.open(tmp_path / "animation.gif") as gif:
        places = []
        for frame in (0, gif.n_frames - 1):
            gif.seek(frame)
            is_leader = (np.asarray(gif.convert("RGB")) == rgb(ROLE_COLOURS[Role.LEADER])).all(
                axis=2
            )
            places.append(np.median(is_leader.nonzero()[1]) / gif.width)
    assert places[0] < 0.35 < 0.65 < places[1]


def test_the_gif_marks_a_robot_outside_the_arena_at_the_edge(tmp_path):
    result = crossing()
    result.position[-1, 0, 0] = 30
    write_gif(result, tmp_path / "animation.gif")
    with Image.open(tmp_path / "animation.gif") as gif:
        gif.seek(gif.n_frames - 1)
        is_marker = (np.asarray(gif.convert("RGB")) == rgb(ALERT_COLOUR)).all(axis=2)
        assert np.median(is_marker.nonzero()[1]) > 0.9 * gif.width


def test_the_gif_follows_a_moving_target_and_shows_the_obstacles(tmp_path):
    write_gif(passing_blob(), tmp_path / "animation.gif")
    with Image.open(tmp_path / "animation.gif") as gif:
        first, last = (
            np.asarray(gif.seek(at) or gif.convert("RGB")) for at in (0, gif.n_frames - 1)
        )
    wall = (first == rgb(OBSTACLE_COLOUR)).all(axis=2).sum(axis=0)
    middle = np.flatnonzero(wall > 40).mean()
    brightness = (first.astype(int) - last)[80:-80].sum(axis=(0, 2))
    assert brightness.argmin() < middle - 100 < middle + 100 < brightness.argmax()


def middle_of(shade):
    file = io.BytesIO(base64.b64decode(shade["images"][0].partition(",")[2]))
    ink = np.asarray(Image.open(file)).sum(axis=0)
    return np.average(np.linspace(-1.6, 1.6, len(ink)), weights=ink)


def test_the_player_gets_a_picture_of_a_moving_target_for_each_frame():
    result = passing_blob()
    data = player_data(result, SwarmDrawing(result))
    assert (len(data["backdrops"]), len(data["shades"])) == (1, 11)
    for shade, x in zip(data["shades"][::5], (-1, 0, 1), strict=True):
        assert middle_of(shade) == pytest.approx(x, abs=0.05)


def test_the_report_says_why_a_robot_was_held_and_how_the_batteries_did(tmp_path):
    monitor = RunMonitor(scenario_from({"swarm.names": ["ada", "bob"]}), 4)
    for time in range(5):
        status = ControlStatus(time, np.array([0, Hold.FROZEN * (time > 1)]), is_resting=time > 2)
        monitor.step(time, np.eye(2), np.array([1, 0]), status, np.array([1, max(1 - time / 3, 0)]))
    result = monitor.result(4)
    assert SwarmDrawing(result).looks[:, 1].tolist() == [0, 0, 0, FLAT, FLAT]
    write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Held still (pose frozen): bob." in page
    assert "Batteries went flat: bob (3.0 s)." in page
    assert {"timeline", "energy"} <= set(re.findall(r'<section id="(\w+)"', page))


def test_the_timeline_has_a_runaway_its_contact_and_each_cause_of_the_time(tmp_path, monkeypatch):
    leave_blank(monkeypatch)
    values = {"swarm.count": 2, "simulator.start_positions": [-1.4, 0.8, 1.2, -0.8], "duration": 23}
    values |= {"simulator.mishap": "runaway", "simulator.mishap_time": 1, "control.rate": 10}
    values |= {"target.centers": [1, 0], "control.leader_ratio": 9, "arena.boundary": "walls"}
    result = simulate(load_scenario("demo", values))
    events = timeline(result)["events"]
    assert [event.time for event in events] == sorted(event.time for event in events)
    assert "motion did not match" in result.summary["holds"][0]["cause"]
    contact = next(event for event in events if event.kind == "contact")
    first, second = result.position[result.time.searchsorted(contact.time - 1e-6)]
    assert contact.robots == ("robot_0", "robot_1")
    assert np.linalg.norm(first - second) == pytest.approx(0.11, abs=0.02)
    assert "robot_0 was told to stop" in contact.cause
    write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    metres = re.search(r"Kept moving when told to stop: robot_0 \((.*?) m", page)[1]
    path = result.position[result.time >= result.summary["holds"][0]["start"], 0]
    assert float(metres) == pytest.approx(np.hypot(*np.diff(path, axis=0).T).sum(), abs=0.2)
    assert "Held still" not in page
    assert re.findall(r'<section id="(\w+)"', page)[0] == "timeline"


def test_a_pose_that_leaps_or_trembles_while_held_has_not_moved():
    monitor, random = RunMonitor(scenario_from({"swarm.count": 1}), 10), np.random.default_rng(0)
    for step in range(100):
        position = random.normal(step // 20 % 2, 0.01, (1, 2))
        monitor.step(step / 10, position, np.ones(1, int), ControlStatus(0, np.array([Hold.STALE])))
    assert monitor.result(10).summary["holds"][0]["moved"] == 0


def test_the_player_draws_each_robot_at_its_own_size():
    result = simulate(mixed({"duration": 0.1}))
    (radii,) = player_data(result, SwarmDrawing(result))["radii"]
    true = Fleet(result.scenario).radius
    np.testing.assert_allclose(np.divide(radii, radii[0]), true / true[0], rtol=0.01)


def test_the_player_has_the_right_target_after_many_changes():
    scenario = scenario_from({"swarm.count": 1, "target.kind": "gaussian", "target.sigma": 0.1})
    history, places = History(scenario, 10), np.linspace(-1, 1, 10)
    for time, x in enumerate(places):
        history.retarget(with_values(scenario, {"target.centers": [x, 0]}))
        history.add(time, np.zeros((1, 2)), np.ones(1, np.uint8))
    data = player_data(result := history.result(), SwarmDrawing(result))
    assert [shade["since"] for shade in data["shades"]] == list(range(10))
    assert list(map(middle_of, data["shades"])) == pytest.approx(places, abs=0.05)


def test_simulating_loads_no_drawing_library():
    code = (
        "import sys; from swarm_density_control import Result, simulate;"
        "sys.exit(bool({'matplotlib', 'jinja2', 'rich'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
