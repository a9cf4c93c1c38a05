"""The report in every kind of arena, and in a real browser."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from swarm_density_control.report.gif import write_gif
from swarm_density_control.report.page import write_report
from swarm_density_control.report.palette import ROLE_COLOURS, rgb
from swarm_density_control.report.player import player_data
from swarm_density_control.report.swarm_drawing import SwarmDrawing
from swarm_density_control.results.history import History
from swarm_density_control.robots.state import Role
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.closed_loop import simulate

SECTIONS = {"player", "start_and_end", "density", "populations", "over_time", "per_robot"}
CHROMIUM_FLAGS = [
    "--no-sandbox", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update",
]  # fmt: skip
MEAN_X_OF_COLOUR = """([red, green, blue]) => {
    const canvas = document.querySelector("canvas");
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let sum = 0, count = 0;
    for (let at = 0; at < data.length; at += 4)
        if (data[at] === red && data[at + 1] === green && data[at + 2] === blue)
            sum += (at / 4) % canvas.width, count++;
    return sum / count / canvas.width;
}"""


def crossing():
    """A leader that drives from left to right, past a follower at rest."""
    history = History(scenario_from({"swarm.count": 2, "robot.radius": 0.1}), 2)
    for time in np.arange(21) / 10:
        history.add(time, np.array([[time - 1, 0.5], [0, -0.5]]), np.array([1, 0], np.uint8))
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
    result.time = np.arange(1000.0)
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


def test_the_slider_and_the_play_button_move_the_robots_in_chromium(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not installed")
    result = crossing()
    result.recorded_names = ("</script><b>x</b>", r"$\bad{$ 機")
    result.notes.append("<b>note</b>")
    write_report(result, tmp_path / "report.html")
    leader = list(rgb(ROLE_COLOURS[Role.LEADER]))
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS).new_page()
        errors, requests = [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        readout = playwright.expect(page.locator("output"))
        readout.to_contain_text("2.0 s", timeout=60_000)
        assert page.evaluate(MEAN_X_OF_COLOUR, leader) > 0.65
        page.get_by_role("slider").press("Home")
        readout.to_contain_text("0.0 s")
        assert page.evaluate(MEAN_X_OF_COLOUR, leader) < 0.4
        page.get_by_role("button", name="Play").click()
        readout.to_contain_text("2.0 s", timeout=60_000)

        assert page.locator("b").count() == 0
        assert page.locator("#per_robot th").all_inner_texts()[-2:] == list(result.names)
    assert not errors
    assert {url.partition(":")[0] for url in requests} <= {"file", "data"}


def test_simulating_loads_no_drawing_library():
    code = (
        "import sys; from swarm_density_control import Result, simulate;"
        "sys.exit(bool({'matplotlib', 'jinja2', 'rich'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
