"""The live view, in a real browser."""

import io
import json
import re
import signal
import threading
from contextlib import contextmanager
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
from PIL import Image, ImageDraw
from rcl_interfaces.srv import GetParameters
from support.browser import Operator
from support.drones import PAIR_ON_A_CLOCK, Hall, crazyflie_interfaces
from support.lab import GATHER, RESTLESS
from support.processes import COMMAND, nodes_of
from support.tunnel import Tunnel

from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.fleet.state import Role
from swarm_density_control.recording.source import open_recording
from swarm_density_control.report.palette import ROLE_COLOURS, rgb, team_colour
from swarm_density_control.view.desk import Desk
from swarm_density_control.view.server import private_server

pytestmark = pytest.mark.ros
viser = pytest.importorskip("viser")

IS_ON_TOP = """button => {
    const { x, y, width, height } = button.getBoundingClientRect();
    return document.elementFromPoint(x + width / 2, y + height / 2) === button;
}"""
BANNER_AFTER_STOP = """() => new Promise(done => {
    document.getElementById("stop").click();
    setTimeout(() => done(document.getElementById("banner").textContent), 1000);
})"""
OPENS = """([url, protocol]) => new Promise(done => {
    const socket = new WebSocket(url, protocol);
    socket.onopen = () => done(true);
    socket.onerror = () => done(false);
})"""
X_ARROW = (255, 32, 96)


def pixels_of(page, colour):
    """The x and y of the scene's pixels in about this colour."""
    picture = page.screenshot(clip={"x": 0, "y": 0, "width": 560, "height": 500})
    difference = np.asarray(Image.open(io.BytesIO(picture)).convert("RGB"), int) - colour
    return np.argwhere(np.abs(difference).max(axis=2) < 25)[:, ::-1]


def test_stopping_and_moving_the_target_on_a_desk_and_on_a_phone(lab, page_with_map):
    page = page_with_map
    lab.add_robots()
    lab.drive_in_real_time()
    lab.start_controller(RESTLESS, sim_time=False)
    view = lab.spawn(*COMMAND, "view", lab.folder / "scenario.yaml")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    operator = Operator(lab, page, view)

    def centers():
        service = "swarm_controller/get_parameters"
        return lab.call(GetParameters, service, names=["target.centers"]).values[0]

    stop = operator.button("EMERGENCY STOP")
    operator.waits_for("Armed: the robots may move")
    assert stop.bounding_box()["height"] > 50
    lab.wait_for(lambda: all(lab.moving))
    stop.click()
    operator.waits_for("Stopped: the controller confirmed it")
    lab.wait_for(lambda: lab.status().get("state") == "emergency stop" and not any(lab.moving))
    for role in (Role.LEADER, Role.FOLLOWER):
        lab.wait_for(lambda: lab.spin(0.5) or len(pixels_of(page, rgb(ROLE_COLOURS[role]))) > 20)  # noqa: B023

    def is_named(robot):
        """The scene is 580 by 500, and shows the arena with a margin."""
        page.mouse.move(*(290, 250) + 580 / 1.12 / 3.2 * np.array([robot.x, -robot.y]))
        lab.spin(0.3)
        return page.inner_text("#tag").startswith(robot.name)

    lab.wait_for(lambda: is_named(lab.robots[3]))
    # While the mouse moves, the lab sends no poses, and the tag may say so.
    lab.wait_for(lambda: lab.spin(0.5) or page.inner_text("#tag") == "robot_3")

    x, y = np.median(pixels_of(page, X_ARROW), axis=0)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 100, y, steps=2)
    page.mouse.up()
    moved = lab.wait_for(lambda: lab.spin(0.1) or centers().double_array_value)
    assert 0.3 < moved[0] < 1.0
    assert abs(moved[1]) < 0.01
    operator.click("Restore the scenario's target")
    lab.wait_for(lambda: lab.spin(0.1) or not centers().double_array_value)

    def shows_both_side_walls():
        scene = Image.open(io.BytesIO(page.locator("#stage").screenshot())).convert("L")
        walls = np.flatnonzero((np.asarray(scene) < 225).sum(axis=0) > 150)
        # Where a drawing's strokes are taken to be.
        return len(walls) and np.allclose(
            walls[[0, -1]], 195 + np.array([-195, 195]) / 1.12, atol=3
        )

    page.set_viewport_size({"width": 390, "height": 800})
    lab.wait_for(lambda: lab.spin(0.5) or shows_both_side_walls())
    # viser's own buttons would fold its panel away.
    assert page.locator("#root button:visible").count() == 0
    page.locator("aside").evaluate("panel => panel.scrollTo(0, 1e4)")
    assert stop.evaluate(IS_ON_TOP)

    assert all(request.startswith((operator.url, "blob:", "data:")) for request in requests)
    view.popen.send_signal(signal.SIGINT)
    operator.waits_for("The view was closed. That did not stop the robots")
    assert view.popen.wait(60) == 0
    assert "Traceback" not in view.log


@contextmanager
def stalled(process):
    process.popen.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.popen.send_signal(signal.SIGCONT)


def test_the_page_tells_the_truth_when_the_view_or_the_controller_stalls(lab, page):
    lab.add_robots()
    lab.drive_in_real_time()
    controller = lab.start_controller(RESTLESS, sim_time=False)
    view = lab.spawn(*COMMAND, "view", lab.folder / "scenario.yaml", "--set", "arena.size=[4,2]")
    operator = Operator(lab, page, view)
    operator.waits_for("arena.size is [3.2, 2] there and [4, 2] here. Start")
    operator.waits_for("Armed: the robots may move")

    with stalled(view):
        operator.waits_for("This page is out of date")
        assert "Stop NOT confirmed" in page.evaluate(BANNER_AFTER_STOP)
    operator.waits_for("Stopped: the controller confirmed it")
    lab.wait_for(lambda: not any(lab.moving))

    for process, answer in ((view, "came too late"), (controller, "Arm was taken back")):
        lab.wait_for(lambda: lab.spin(0.1) or operator.button("Arm").is_enabled())
        with stalled(process):
            page.evaluate("document.getElementById('arm').click()")
            lab.spin(2.5)
            if process is controller:
                operator.waits_for(answer)
                operator.waits_for("No word from the controller")
        operator.waits_for(answer)
        lab.spin(1)
        assert lab.status()["state"] != "armed"
        assert not any(lab.moving)

    operator.click("Arm")
    operator.waits_for("Armed: the robots may move")
    assert not operator.sees("taken back")
    with stalled(controller):
        assert "Stop NOT confirmed" in page.evaluate(BANNER_AFTER_STOP)
    operator.waits_for("Stopped: the controller confirmed it")
    controller.popen.terminate()
    operator.waits_for("The controller has ended normally")

    # The view goes on, into another run.
    controller = lab.start_controller(RESTLESS, sim_time=False)
    operator.waits_for("Armed: the robots may move")
    controller.popen.kill()
    operator.waits_for("it has crashed or stalled, or the network is down. Robots may be moving")


def test_the_map_follows_again_after_a_cut_tunnel_and_a_new_view(lab, page_with_map):
    page = page_with_map
    robots = lab.add_robots()
    lab.drive_in_real_time()
    controller = lab.start_controller({**RESTLESS, "safety.start_armed": False}, sim_time=False)
    command = *COMMAND, "view", lab.folder / "scenario.yaml", "--port", 8765
    view = lab.spawn(*command)
    # The operator is typing in a terminal. The browser's driver would always claim the focus.
    page.add_init_script("Document.prototype.hasFocus = () => false")
    operator = Operator(lab, page, view, opens=False)

    def is_shown_at(x):
        for robot in robots:
            robot.x = x + 0.1 * robots.index(robot)
        lab.spin(0.7)
        dots = pixels_of(page, rgb(ROLE_COLOURS[Role.FOLLOWER]))
        shown = (dots[:, 0] - 290) * 1.12 * 3.2 / 580
        return len(dots) > 20 and np.abs(shown - x - 0.15).max() < 0.3

    with Tunnel(operator.url) as tunnel:
        page.goto(tunnel.url)
        lab.wait_for(lambda: is_shown_at(-1))
        tunnel.cut()
        operator.waits_for("This map is out of date")
        tunnel.mend(only=b"/panel")
        operator.waits_for("This map is out of date. Reconnecting")
        operator.waits_for("Unarmed")
        tunnel.mend()
        lab.wait_for(lambda: is_shown_at(0.8))

        view.popen.terminate()
        lab.wait_for(view.has_ended)
        lab.spawn(*command)
        lab.wait_for(lambda: is_shown_at(-0.4))
        lab.wait_for(lambda: lab.spin(0.1) or not operator.sees("out of date"))

        controller.popen.kill()
        robots[1].is_silent = True
        operator.waits_for("This map is out of date for robot_1: no poses reach the view")


def test_a_slow_upload_does_not_override_a_later_word(lab, page):
    lab.start_controller(RESTLESS, sim_time=False)
    view = lab.spawn(*COMMAND, "view", lab.folder / "scenario.yaml")
    operator = Operator(lab, page, view, opens=False)
    Image.radial_gradient("L").save(file := io.BytesIO(), "PNG")
    picture = {"name": "slow.png", "mimeType": "image/png", "buffer": file.getvalue()}

    def kind():
        service = "swarm_controller/get_parameters"
        return lab.call(GetParameters, service, names=["target.kind"]).values[0].string_value

    with Tunnel(operator.url) as tunnel:
        page.goto(tunnel.url)
        page.get_by_label("A word").fill("HI")
        operator.waits_for(re.compile("Armed|Unarmed"))
        tunnel.hold_up(longer_than=len(picture["buffer"]))
        page.set_input_files("#file", picture)
        lab.wait_for(lambda: lab.spin(0.1) or tunnel.is_holding)
        # On a busy machine, an order may expire on its way.
        lab.wait_for(lambda: operator.click("Write it") or lab.spin(0.5) or kind() == "text")
        assert operator.sees("Uploading slow.png")
        tunnel.hold_up(longer_than=np.inf)
        lab.wait_for(lambda: lab.spin(0.1) or not operator.sees("Uploading slow.png"))
        lab.wait_for(lambda: lab.spin(1) or not operator.sees("Preparing the shape"))
        lab.spin(1)
        assert kind() == "text"

        def upload():
            page.set_input_files("#file", picture)
            lab.spin(1)

        upload()
        lab.wait_for(lambda: kind() == "image" or (operator.sees("too late") and upload()))


def test_drones_have_heights_land_and_release_and_are_not_stopped_in_the_air(lab, page):
    keys = {
        **PAIR_ON_A_CLOCK,
        "simulator.speed": 1,
        "simulator.start_charge": [1, 0.1],
        "target.centers": [0, 0, 1],
    }
    with crazyflie_interfaces():
        hall = Hall(lab, keys)
        operator = Operator(lab, page, lab.spawn(*COMMAND, "view", hall.file))
        operator.waits_for("Unarmed")
        hall.take_off(1)

        def heights():
            lab.spin(0.1)
            return " ".join(page.inner_text("#heights").split())

        lab.wait_for(lambda: re.search(r"cf1 (0\.[6-9]|1\.)\d+ m cf2 on the floor", heights()))
        operator.waits_for("cf2: grounded by a low battery. Change it, then press Release.")
        operator.click("EMERGENCY STOP")
        operator.waits_for("Stop confirmed, but 1 drone is still in the air")
        operator.waits_for("Stopped: the controller confirmed it")
        assert hall.position[:, 2].max() < 0.15
        operator.click("Release the held robots")
        operator.waits_for("Released cf2.")

        hall.take_off(1)
        operator.click("Land")
        operator.waits_for("Unarmed, but 1 drone is still in the air")
        hall.wait_until_landed()
        lab.wait_for(lambda: "cf1 on the floor" in heights())


def test_a_run_whose_controller_is_killed_does_not_end_like_any_other(lab, page):
    file = lab.scenario_file({**GATHER, "duration": 600})
    run = lab.spawn(*COMMAND, "run", file, "--view", "--out", lab.folder / "out")
    operator = Operator(lab, page, run)
    operator.waits_for("Armed: the robots may move")
    _, controller = nodes_of(run)
    controller.kill()
    operator.waits_for("This ended with a failure: swarm_controller was killed by SIGKILL")


def test_the_swarm_forms_a_drawing_a_word_and_a_picture_and_the_recording_has_them(lab, page):
    values = {**GATHER, "swarm.count": 30, "control.leader_ratio": 3, "duration": 600}
    values |= {"topics.layout": "batched", "control.bandwidth": 0.1}
    out, bar = lab.folder / "out", lab.folder / "a bar.jpg"
    run = lab.spawn(
        *COMMAND, "run", lab.scenario_file(values), "--port", 8765, "--record", "--out", out
    )
    picture = Image.new("L", (3200, 2000), 255)
    ImageDraw.Draw(picture).rectangle((400, 100, 2800, 500), 0)
    picture.save(bar)
    operator = Operator(lab, page, run)
    assert operator.url.endswith(":8765")

    def shape_error():
        found = re.search(r"Shape error\s+([\d.]+)", page.inner_text("#readout"))
        return float(found[1]) if found else np.nan

    def changes():
        return (out / "nodes.log").read_text().count("Changed target.")

    def once_formed(give):
        lab.wait_for(lambda: lab.spin(0.2) or shape_error() < 0.03)
        earlier = changes()
        give()
        # On a busy machine, an order may expire on its way.
        lab.wait_for(
            lambda: lab.spin(0.1) or changes() > earlier or (operator.sees("too late") and give())
        )
        lab.spin(3)  # Until then, the page may show the error of the last shape.

    def draw():
        operator.click("Draw on the floor")
        # The scene is 580 by 500, and shows the arena with a margin.
        ring = np.array([290, 250]) + 580 / 1.12 / 3.2 * (0.7 * circle(16) + (-0.6, -0.1))
        page.mouse.move(*ring[-1])
        page.mouse.down()
        for point in ring:
            page.mouse.move(*point)
        page.mouse.up()
        operator.click("Form the drawing")

    operator.waits_for("Armed: the robots may move")
    once_formed(draw)
    page.set_input_files("#file", {"name": "<b>.png", "mimeType": "image/png", "buffer": b"junk"})
    operator.waits_for("The target was not changed. <b>.png is not a readable picture")
    assert not operator.sees("target.kind")
    once_formed(lambda: page.set_input_files("#file", bar))
    assert not operator.sees("was not changed")
    page.get_by_label("A word").fill("HI")
    once_formed(lambda: operator.click("Write it"))
    lab.wait_for(lambda: lab.spin(0.2) or shape_error() < 0.03)
    run.popen.send_signal(signal.SIGINT)
    operator.waits_for("The run has ended")
    run.popen.wait(60)
    assert not json.loads((out / "summary.json").read_text())["notes"][1:]
    assert (out / "report.html").exists()

    with open_recording(out / "recording") as recording:
        result = analyze(recording)
    assert not result.notes
    (_, drawn), (drawn_until, shown), (shown_until, written) = result.changes
    assert (drawn.target.kind, shown.target.kind, written.target.text) == (
        "gaussian",
        "image",
        "HI",
    )
    assert "swarm_picture" not in shown.target.file  # It is the recording's own copy.
    # A change is recorded a little late, so the last moment of a shape may show it breaking up.
    to_ring, to_bar = (
        result.position[slice(*result.time.searchsorted([until - 1.5, until]))]
        for until in (drawn_until, shown_until)
    )
    assert (
        np.median(np.abs(np.linalg.norm(to_ring - (-0.6, 0.1), axis=2) - 0.7), axis=1).min() < 0.1
    )
    assert np.median(to_bar[..., 1], axis=1).max() == pytest.approx(0.7, abs=0.15)


def circle(count):
    angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([np.cos(angle), np.sin(angle)])


def test_a_held_robot_is_released_and_a_silent_one_is_declared_gone(lab, page):
    robots = lab.add_robots()
    values = {"robot.radius": 0.05, "robot.model": "unicycle", "safety.motion_check": "stop"}
    lab.start_controller({**RESTLESS, **values, "simulator.publish_clock": True})
    view = lab.spawn(*COMMAND, "view", lab.folder / "scenario.yaml")
    lab.connect()
    robots[1].drive = lambda dt: None
    held = lab.wait_for_status(lambda status: lab.step(5) or status["frozen_robots"])
    assert held["frozen_robots"] == "robot_1"
    operator = Operator(lab, page, view, meanwhile=lambda: lab.step() or lab.spin(0.05))
    operator.waits_for("pose frozen: robot_1")
    operator.click("Release the held robots")
    operator.waits_for("Released robot_1.")

    robots[2].is_silent = True
    operator.waits_for("robot_2 is off the floor")
    lab.wait_for_status(lambda status: operator.sees("off the floor") == 1)
    operator.click("robot_2 is off the floor")
    lab.wait_for_status(lambda status: status["absent_robots"] == "robot_2")
    operator.waits_for("robot_2 is back")
    operator.click("robot_2 is back")
    lab.wait_for_status(lambda status: not status["absent_robots"])


@pytest.fixture
def server():
    with private_server(0, Desk({}).talk) as server:
        yield server


def test_another_sites_page_can_neither_connect_nor_frame_the_view(server, page, tmp_path):
    ours = f"127.0.0.1:{server.get_port()}"
    (tmp_path / "index.html").write_text(f'<iframe src="http://{ours}"></iframe>')
    site = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=site.serve_forever, daemon=True).start()
    socket = [f"ws://{ours}", f"viser-v{viser.__version__}"]
    controls = [f"ws://{ours}/panel", []]
    try:
        page.goto(f"http://127.0.0.1:{site.server_port}")
        assert not page.evaluate(OPENS, socket)
        assert not page.evaluate(OPENS, controls)
        assert page.frames[1].url.startswith("chrome-error:")
    finally:
        site.shutdown()
        site.server_close()
    page.goto(f"http://{ours}")
    assert page.evaluate(OPENS, socket)
    assert page.evaluate(OPENS, controls)


def test_the_page_shows_each_team_and_changes_the_chosen_ones_target_alone(lab, page_with_map):
    page = page_with_map
    lab.add_robots()
    lab.drive_in_real_time()
    lab.start_controller({**RESTLESS, "teams.pair.count": 2}, sim_time=False)
    operator = Operator(lab, page, lab.spawn(*COMMAND, "view", lab.folder / "scenario.yaml"))

    def kinds():
        names = ["target.kind", "teams.pair.target.kind"]
        values = lab.call(GetParameters, "swarm_controller/get_parameters", names=names).values
        return [value.string_value for value in values]

    def click_until(button, condition):
        """On a busy machine, an order may expire on its way."""
        lab.wait_for(lambda: condition() or operator.click(button) or lab.spin(0.5))

    def choose(team):
        click_until(team, lambda: operator.button(team).get_attribute("aria-pressed") == "true")

    lab.wait_for(lambda: lab.spin(0.1) or re.search(r"pair\s+2\s+\d", page.inner_text("#teams")))
    lab.wait_for(lambda: lab.spin(0.5) or len(pixels_of(page, rgb(team_colour(1)))))
    first, _ = kinds()
    page.get_by_label("A word").fill("HI")
    choose("pair")
    click_until("Write it", lambda: kinds() == [first, "text"])
    lab.wait_for(lambda: lab.spin(0.1) or page.is_visible("#restore"))
    lab.wait_for(
        lambda: kinds() == [first, ""] or page.dispatch_event("#restore", "click") or lab.spin(0.5)
    )
    choose("no team")
    click_until("Write it", lambda: kinds() == ["text", first])
