"""The live view, in a real browser."""

import io
import re
import shutil
import signal
import threading
from functools import partial
from http.client import HTTPConnection
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
from PIL import Image
from rcl_interfaces.srv import GetParameters
from support.lab import RESTLESS
from support.processes import COMMAND

from swarm_density_control.fleet.state import Role
from swarm_density_control.report.palette import ROLE_COLOURS, rgb
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.view import panel
from swarm_density_control.view.scene import Scene
from swarm_density_control.view.server import private_server

pytestmark = pytest.mark.ros
viser = pytest.importorskip("viser")

CHROMIUM_FLAGS = [
    "--no-sandbox", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update",
    "--use-angle=swiftshader", "--enable-unsafe-swiftshader",
]  # fmt: skip
OPENS = """([url, protocol]) => new Promise(done => {
    const socket = new WebSocket(url, protocol);
    socket.onopen = () => done(true);
    socket.onerror = () => done(false);
})"""
X_ARROW = (255, 32, 96)


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not installed")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": 900, "height": 500})
        page.set_default_timeout(60_000)
        yield page


@pytest.fixture(scope="module")
def server():
    with private_server(0) as server:
        yield server


def pixels_of(page, colour):
    """The x and y of the scene's pixels in about this colour."""
    picture = page.screenshot(clip={"x": 0, "y": 0, "width": 560, "height": 500})
    difference = np.asarray(Image.open(io.BytesIO(picture)).convert("RGB"), int) - colour
    return np.argwhere(np.abs(difference).max(axis=2) < 25)[:, ::-1]


def test_stopping_arming_and_moving_the_target_in_chromium(lab, page):
    robots = lab.add_robots()
    lab.drive_in_real_time()
    controller = lab.start_controller(RESTLESS, sim_time=False)
    view = lab.spawn(*COMMAND, "view", lab.folder / "scenario.yaml")
    url = lab.wait_for(lambda: re.search(r"http://127\.0\.0\.1:\d+", view.log))[0]
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(url)

    def wait_for_text(text):
        lab.wait_for(lambda: lab.spin(0.1) or page.get_by_text(text).count())

    def centers():
        service = "swarm_controller/get_parameters"
        return lab.call(GetParameters, service, names=["target.centers"]).values[0]

    stop = page.get_by_role("button", name="EMERGENCY STOP")
    wait_for_text("Armed: the robots may move")
    assert stop.bounding_box()["height"] > 50
    lab.wait_for(lambda: all(lab.moving))
    stop.click()
    wait_for_text("Stopped: the controller confirmed it")
    lab.wait_for(lambda: lab.status().get("state") == "emergency stop" and not any(lab.moving))
    for role in (Role.LEADER, Role.FOLLOWER):
        lab.wait_for(lambda: len(pixels_of(page, rgb(ROLE_COLOURS[role]))) > 20)  # noqa: B023

    x, y = np.median(pixels_of(page, X_ARROW), axis=0)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 100, y, steps=2)
    page.mouse.up()
    moved = lab.wait_for(lambda: lab.spin(0.1) or centers().double_array_value)
    assert 0.3 < moved[0] < 1.0
    assert abs(moved[1]) < 0.01
    page.get_by_role("button", name="Restore").click()
    lab.wait_for(lambda: lab.spin(0.1) or not centers().double_array_value)

    page.get_by_role("button", name="Arm", exact=True).click()
    lab.wait_for(lambda: all(lab.moving))
    controller.popen.send_signal(signal.SIGSTOP)
    try:
        wait_for_text("No word from the controller")
        stop.click()
        wait_for_text("Stop NOT confirmed")
    finally:
        controller.popen.send_signal(signal.SIGCONT)
    wait_for_text("Stopped: the controller confirmed it")
    assert lab.wait_for(lambda: not robots[0].is_moving)

    assert all(request.startswith((url, "blob:", "data:")) for request in requests)
    view.popen.send_signal(signal.SIGINT)
    assert view.popen.wait(60) == 0
    assert "Traceback" not in view.log


def test_a_held_robot_is_named_and_released_in_chromium(lab, page):
    robots = lab.add_robots()
    values = {"robot.radius": 0.05, "robot.model": "unicycle", "safety.motion_check": "stop"}
    lab.start_controller({**RESTLESS, **values, "simulator.publish_clock": True})
    view = lab.spawn(*COMMAND, "view", lab.folder / "scenario.yaml")
    lab.connect()
    robots[1].drive = lambda dt: None
    held = lab.wait_for_status(lambda status: lab.step(20) or status["frozen_robots"])
    assert held["frozen_robots"] == "robot_1"
    page.goto(lab.wait_for(lambda: re.search(r"http://127\.0\.0\.1:\d+", view.log))[0])

    def wait_for_text(text):
        lab.wait_for(lambda: lab.spin(0.1) or page.get_by_text(text).count())

    wait_for_text("pose frozen: robot_1")
    page.get_by_role("button", name="Release").click()
    wait_for_text("Released robot_1.")


def test_another_sites_page_can_neither_connect_nor_frame_the_view(server, page, tmp_path):
    ours = f"127.0.0.1:{server.get_port()}"
    (tmp_path / "index.html").write_text(f'<iframe src="http://{ours}"></iframe>')
    site = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=site.serve_forever, daemon=True).start()
    socket = [f"ws://{ours}", f"viser-v{viser.__version__}"]
    try:
        page.goto(f"http://127.0.0.1:{site.server_port}")
        assert not page.evaluate(OPENS, socket)
        assert page.frames[1].url.startswith("chrome-error:")
    finally:
        site.shutdown()
        site.server_close()
    page.goto(f"http://{ours}")
    assert page.evaluate(OPENS, socket)


@pytest.mark.parametrize(
    ("path", "host", "origin", "status"),
    [
        ("/", "127.0.0.1:8080", "http://127.0.0.1:8080", 101),
        ("/", "localhost:9000", "http://localhost:9000", 101),  # As through ssh -L.
        ("/", "127.0.0.1:8080", "http://127.0.0.1:8081", 403),
        ("/", "127.0.0.1:8080", "null", 403),
        ("/", "127.0.0.1:8080", None, 403),
        ("/", "rebound.test:8080", "http://rebound.test:8080", 403),
        ("/", "localhost.rebound.test", "http://localhost.rebound.test", 403),
        ("/?websocket=ws://127.0.0.1:8081", "127.0.0.1:8080", "http://127.0.0.1:8080", 403),
    ],
)
def test_only_our_own_address_and_origin_get_a_websocket(server, path, host, origin, status):
    headers = {
        "Host": host,
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "A" * 22 + "==",
        "Sec-WebSocket-Protocol": f"viser-v{viser.__version__}",
    }
    connection = HTTPConnection("127.0.0.1", server.get_port())
    connection.request("GET", path, headers=headers | ({"Origin": origin} if origin else {}))
    assert connection.getresponse().status == status
    connection.close()


def test_the_server_is_on_loopback_and_opens_no_tunnel(server, monkeypatch):
    monkeypatch.setattr("viser._viser.ViserTunnel", lambda *_: pytest.fail("A tunnel was opened."))
    assert server.get_host() == "127.0.0.1"
    assert server.request_share_url() is None


@pytest.mark.parametrize("name", ["paper_bimodal", "track", "picture", "drones_3d", "show"])
def test_a_dragged_point_maps_back_into_every_kind_of_arena(server, name):
    scenario = load_scenario(name)
    scene = Scene(server, scenario)
    scene.draw_target(scenario)
    position = np.array([scenario.arena.size]) * 0.3 + (scenario.arena.center or 0)
    np.testing.assert_allclose(scene.to_arena(scene.to_scene(position)), position)


def test_the_panel_gives_charge_and_rest():
    status = {"mean_charge": "0.5", "least_charge": "0.126", "time_at_rest": "7.2"}
    assert re.search("Charge.*50%, 13%.*Time at rest.*7 s", panel.readout(status, []))


def test_names_and_values_stay_text():
    status = {"message": "armed; stale pose: <b>x</b>", "leaders": "<i>", "kl": "<i>"}
    text = panel.readout(status, ["<script>"])
    assert "stale pose: &lt;b&gt;x&lt;/b&gt;" in text
    assert not re.search("<(b|i|script)>", text)
