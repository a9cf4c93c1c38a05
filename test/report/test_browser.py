"""Reports in a real browser."""

import numpy as np
import pytest
from support.browser import browser  # noqa: F401
from support.pictures import leave_blank

from swarm_density_control.cli.main import main
from swarm_density_control.fleet.state import Role
from swarm_density_control.report.page import write_report
from swarm_density_control.report.palette import ALERT_COLOUR, ROLE_COLOURS, rgb
from swarm_density_control.results.history import History
from swarm_density_control.scenario.files import load_scenario, scenario_from
from swarm_density_control.studies.sweep import SCORES, Sweep
from swarm_density_control.studies.sweep_plots import SweepPlots
from swarm_density_control.studies.sweep_report import SweepResults

playwright = pytest.importorskip("playwright.sync_api")

MEAN_X_OF_COLOUR = """([red, green, blue]) => {
    const canvas = document.querySelector("canvas");
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let sum = 0, count = 0;
    for (let at = 0; at < data.length; at += 4)
        if (data[at] === red && data[at + 1] === green && data[at + 2] === blue)
            sum += (at / 4) % canvas.width, count++;
    return sum / count / canvas.width;
}"""
HIDDEN_CELLS = """() => {
    document.querySelectorAll("details").forEach((each) => (each.open = true));
    const cells = [...document.querySelectorAll("td")];
    const isCut = (cell) => cell.getBoundingClientRect().right > innerWidth
        || cell.scrollWidth > cell.clientWidth + 1;
    return [cells.length, cells.filter(isCut).map((cell) => cell.innerText)];
}"""
LEADER, ALERT = list(rgb(ROLE_COLOURS[Role.LEADER])), list(rgb(ALERT_COLOUR))


@pytest.fixture
def page(browser):  # noqa: F811
    page = browser.new_page()
    yield page
    page.close()


def crossing(speed=1):
    """A leader that drives from left to right, past a follower at rest."""
    history = History(scenario_from({"swarm.count": 2, "robot.radius": 0.1}), 2)
    for time in np.arange(21) / 10:
        position = np.array([[speed * time - 1, 0.5], [0, -0.5]])
        history.add(time, position, np.array([1, 0], np.uint8))
    return history.result()


def test_the_slider_and_the_play_button_move_the_robots(tmp_path, page):
    result = crossing()
    result.recorded_names = ("</script><b>x</b>", r"$\bad{$ 機")
    result.notes.append("<b>note</b>")
    hold = {"robot": result.names[0], "start": 0.5, "length": 0.3, "reason": "stale pose"}
    result.summary["holds"] = [{**hold, "cause": "<b>cause</b>"}]
    write_report(result, tmp_path / "report.html")
    errors, requests = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    readout = playwright.expect(page.locator("output"))
    readout.to_contain_text("2.0 s", timeout=60_000)
    assert page.evaluate(MEAN_X_OF_COLOUR, LEADER) > 0.65
    page.get_by_role("slider").press("Home")
    readout.to_contain_text("0.0 s")
    assert page.evaluate(MEAN_X_OF_COLOUR, LEADER) < 0.4
    page.get_by_role("button", name="Play").click()
    readout.to_contain_text("2.0 s", timeout=60_000)

    assert np.isnan(page.evaluate(MEAN_X_OF_COLOUR, ALERT))
    page.get_by_role("link", name="0.5 s").click()
    readout.to_contain_text("0.5 s")
    assert 0.35 < page.evaluate(MEAN_X_OF_COLOUR, ALERT) < 0.48

    page.set_viewport_size({"width": 390, "height": 800})
    # A plot's words are 16 of its pixels high, and must be 10 of the screen's.
    page.wait_for_function(
        "() => [...document.images].every(i => i.complete && i.width / i.naturalWidth > 0.62)"
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.locator("b").count() == 0
    assert page.locator("#per_robot th").all_text_contents()[-2:] == list(result.names)
    assert not errors
    assert {url.partition(":")[0] for url in requests} <= {"file", "data"}


def test_the_slider_and_the_picture_agree_after_back(tmp_path, page, monkeypatch):
    leave_blank(monkeypatch)
    write_report(crossing(), tmp_path / "report.html")
    (tmp_path / "other.html").write_text("Another page")
    page.goto((tmp_path / "report.html").as_uri())
    page.get_by_role("slider").press("Home")
    page.goto((tmp_path / "other.html").as_uri())
    page.go_back()
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    time = int(page.get_by_role("slider").input_value()) / 10
    assert page.locator("output").inner_text().startswith(f"{time:.1f} s")
    assert (page.evaluate(MEAN_X_OF_COLOUR, LEADER) > 0.5) == (time > 1)


def test_a_robot_that_leaves_the_picture_is_marked_at_its_edge(tmp_path, page, monkeypatch):
    leave_blank(monkeypatch)
    result = crossing(speed=20)
    result.position[10, 0] = np.nan
    write_report(result, tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    assert page.evaluate(MEAN_X_OF_COLOUR, ALERT) > 0.75
    assert "Went outside the arena: robot_0 (37.4 m)" in page.locator("header").inner_text()
    for frame in ("0", "10"):  # Inside, and with no position.
        page.get_by_role("slider").fill(frame)
        assert np.isnan(page.evaluate(MEAN_X_OF_COLOUR, ALERT))


@pytest.mark.parametrize("kind", ["run", "check", "sweep"])
def test_a_phone_shows_every_value_of_every_table(tmp_path, page, monkeypatch, kind):
    leave_blank(monkeypatch)
    if kind == "sweep":
        monkeypatch.setattr(SweepPlots, "figures", lambda self: {})
        sweep = Sweep(load_scenario("demo"), {"control.gain": [1.0, 2.0]}, 1, False)
        SweepResults(sweep, dict.fromkeys(sweep.runs, dict.fromkeys(SCORES, 1.5)), {}).write(
            tmp_path
        )
    elif kind == "run":
        main(["simulate", "all_day", "--set=duration=0.4", "--out", str(tmp_path)])
    else:
        main(["check", "paper_example", "--set=swarm.plastic_fraction=0.1", "--out", str(tmp_path)])
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((tmp_path / "report.html").as_uri())
    count, hidden = page.evaluate(HIDDEN_CELLS)
    assert (count > 5, hidden) == (True, [])
