"""The live view's server, scene and panel, with no browser and no nodes."""

import asyncio
import io
import json
import re
import shutil
import time
from http.client import HTTPConnection
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image, ImageDraw
from support.fleets import mixed

from swarm_density_control.errors import InputError
from swarm_density_control.fields.layer import Layer
from swarm_density_control.fleet.errands import DockState, Errand
from swarm_density_control.fleet.state import ControlStatus, Obstacles, Role, SwarmState
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.view import panel, shapes
from swarm_density_control.view.desk import Desk
from swarm_density_control.view.radio import RadioView
from swarm_density_control.view.scene import Scene
from swarm_density_control.view.server import private_server

pytestmark = pytest.mark.ros
viser = pytest.importorskip("viser")


@pytest.fixture(scope="module")
def server():
    with private_server(0, Desk({}).talk) as server:
        yield server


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


def test_the_scene_shows_the_newest_map_of_the_readings(server):
    scene = Scene(server, scenario := load_scenario("survey"))
    scene.draw_target(scenario, 0.0, Layer("Ages", "s", "#6A51A3", np.ones((3, 1)), 0, 1))
    for most in (5.0, 9.0):
        layer = Layer("Readings", "", "#D55E00", np.array([[np.nan], [1.0], [most]]), 1.0, most)
        scene.draw_target(scenario, 0.0, layer)
    image = server.scene.get_handle_by_name("/target").image
    assert image[0, [0, -1]].tolist() == [[255, 255, 255], [213, 94, 0]]
    assert re.findall("Readings[^<]*|Target|Ages", scene.key.html()) == ["Readings, from 1 to 9"]


def test_the_panel_gives_charge_and_rest():
    status = {"mean_charge": "0.5", "least_charge": "0.126", "time_at_rest": "7.2"}
    assert re.search("Charge.*50%, 13%.*Time at rest.*7 s", panel.readout(status))


def test_the_panel_gives_each_robots_charge():
    text = panel.charges("abcd", np.array([0.5, 0.1, 0, np.nan]), reserve=0.2)
    assert re.search("a<.*50%.*b<.*Low battery.*10%.*c<.*Flat battery.*d<.*unknown", text)


def test_a_note_goes_when_its_subject_changes_or_its_time_is_up():
    note = panel.Note(0.05)
    note.text(about=1)
    note.say("Refused.")
    assert (note.text(about=1), note.text(about=2)) == ("Refused.", "")
    note.say("Released.")
    time.sleep(0.06)
    assert not note.text(about=2)


def test_in_3d_the_scene_has_a_floor_and_heights_in_metres(server):
    server.scene.reset()
    Scene(server, load_scenario("drones_3d"))
    labels = filter(None, (server.scene.get_handle_by_name(f"/scale/{n}") for n in range(30)))
    heights = {label.text: label.position[2] for label in labels if label.text.endswith(" m")}
    floor = server.scene.get_handle_by_name("/floor").points[..., 2]
    assert list(heights) == ["0 m", "1 m", "2 m", "3 m"]
    np.testing.assert_allclose(floor, heights["0 m"])


def test_the_scene_draws_each_robot_at_its_own_size(server):
    Scene(server, scenario := mixed()).draw_robots(SwarmState(np.zeros((5, 2))), np.zeros(5))
    for number, part in enumerate(scenario.parts):
        dots = server.scene.get_handle_by_name(f"/robots/{number}/{Role.FOLLOWER:d}")
        assert len(dots.points) == part.scenario.robot_count
        assert dots.point_size == pytest.approx(part.scenario.robot.radius * 2 / 5)


def test_the_scene_draws_every_lidar_mark_and_a_ring_for_a_person(server):
    position = np.random.default_rng(0).uniform(-1, 1, (101, 2))
    seen = Obstacles.standing(position, np.append(np.full(100, 0.04), 0.3))
    state = SwarmState(np.zeros((20, 2)), obstacles=seen)
    Scene(server, load_scenario("demo")).draw_troubles(state, np.zeros(20, bool))
    marks, ring = (server.scene.get_handle_by_name(name).points for name in ("/marks", "/rings"))
    assert len(marks) == 100
    np.testing.assert_allclose(ring.mean(axis=(0, 1))[:2], position[-1] / 1.6, atol=1e-5)


def test_the_view_draws_the_radios_links_and_counts_splits_and_bytes(server):
    scenario = load_scenario("radio", {"swarm.count": 3})
    view = RadioView(scene := Scene(server, scenario))
    for second, x in ((10, 2), (13, 2), (14, 2.9)):
        status = ControlStatus(second, np.zeros(3, np.uint8), radio_rate=2000)
        rows = view.refresh(scenario, np.array([[0, 0], [1, 0], [x, 0.0]]), status)
    assert scene._links.points.shape == (1, 2, 3)
    page = panel.readout({"scores.worst_gap": "0.25"}, rows)
    for words in ("2 groups", "25% of the time", "8 kB", "2.0 kB/s", "Worst gap"):
        assert words in page


def light_on_dark():
    picture = Image.new("L", (900, 900))
    ImageDraw.Draw(picture).polygon([(100, 100), (800, 100), (100, 800)], 255)
    picture.save(file := io.BytesIO(), "PNG")
    return file.getvalue()


@pytest.mark.parametrize("name", ["../logo.svg", "chalk.png"])
def test_an_upload_becomes_a_small_dark_picture_of_its_shape(name):
    pytest.importorskip("resvg_py")
    svg = b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><path d="M1 1H8L1 8Z"/></svg>'
    content = svg if name.endswith("svg") else light_on_dark()
    file = shapes.picture(load_scenario("demo"), name, content)["target.file"]
    picture = np.asarray(Image.open(file).resize((9, 9)))
    shutil.rmtree(Path(file).parent)
    assert picture[2, 2] < 20 < 235 < picture[7, 7]


def test_a_dock_is_open_towards_its_lane_and_crossed_out_when_avoided(server):
    scenario = load_scenario("demo", {"docks.poses": [1, 0.5, 0, 1, -0.5, 0]})
    Scene(server, scenario).draw_docks(np.array([DockState.TAKEN, DockState.AVOIDED]))
    bays, cross = (server.scene.get_handle_by_name(n).points for n in ("/docks", "/avoided_docks"))
    assert 1.6 * bays[1, :, 0] == pytest.approx(1 + 1.15 * 0.055)
    np.testing.assert_allclose(1.6 * cross.mean(axis=1)[:, :2], [(1, -0.5)] * 2, atol=1e-5)
    assert "a, charging" in panel.charges("a", np.ones(1), 0, np.array([Errand.CHARGING]))


def test_a_stop_needs_no_executor_and_voids_an_arm_that_still_waits():
    class Line:
        async def __aiter__(self):
            for order in ("arm", "stop"):
                yield json.dumps(
                    {"order": order, "ticket": time.monotonic(), "echo": 0, "given": 0}
                )

        async def send(self, text):
            pass

    done = []
    desk = Desk({"stop": SimpleNamespace(press=lambda: done.append("stop"), is_pending=True)})
    asyncio.run(desk.talk(Line()))
    assert done == ["stop"]
    assert not desk.carry_out({"arm": done.append})
    assert done == ["stop"]


def test_a_line_that_is_drawn_twice_or_off_the_floor_gets_no_more_robots():
    scenario, line = load_scenario("demo"), np.array([[-1.0, 0], [1, 0]])
    once = shapes.drawing(scenario, [line])
    assert shapes.drawing(scenario, [line, line[::-1], line + 5]) == once
    with pytest.raises(InputError, match="Nothing was drawn inside"):
        shapes.drawing(scenario, [line + 5])


def test_a_blank_picture_is_refused_by_its_own_name():
    Image.new("L", (9, 9), 255).save(file := io.BytesIO(), "PNG")
    with pytest.raises(InputError, match=r"^my blank\.png is all white.* another colour\.$"):
        shapes.picture(load_scenario("demo"), "my blank.png", file.getvalue())


def test_names_and_values_stay_text():
    status = {"message": "armed; stale pose: <b>x</b>", "leaders": "<i>", "kl": "<i>"}
    text = panel.readout(status) + panel.notes(status, ["<script>"])
    text += panel.absences(['"><i>'], [])
    text += panel.charges(["<i>"], np.ones(1), 0).replace("<b>Charge", "")
    assert "stale pose: &lt;b&gt;x&lt;/b&gt;" in text
    assert not re.search("<(b|i|script)>", text)
