from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from support.browser import browser, page, page_with_map  # noqa: F401
from support.virtual import mixed

from swarm_density_control.fleet.state import Role, SwarmState
from swarm_density_control.report.palette import ROLE_COLOURS, rgb
from swarm_density_control.view.desk import Desk
from swarm_density_control.view.floor import FloorMap, Ground
from swarm_density_control.view.server import private_server

pytest.importorskip("viser")


def test_the_floor_map_shows_the_arena_alone_in_true_proportion(page):  # noqa: F811
    floor = FloorMap(mixed({"kinds.air.count": 1, "arena.center": [0.1, 0]}))
    state = SwarmState(np.array([[-0.9, -0.5], [np.nan, np.nan], [1.1, 0.5]]))
    upper_left = Ground(np.kron([[0.0, 1], [0, 0]], np.ones((8, 8))), None)
    with private_server(0, Desk({}).talk, floor.talk) as server:
        page.goto(f"http://127.0.0.1:{server.get_port()}/floor")
        page.evaluate("show = (newest) => { robots = newest; draw(); }")  # It does not fade.
        floor.show(state, np.full(3, Role.LEADER), upper_left)
        page.wait_for_function("Boolean(robots && ground)")
        picture = Image.open(BytesIO(page.screenshot())).convert("RGB")

    def at(x, y):
        """The window is 900 × 500 pixels, and the arena 3 × 2 m."""
        return picture.getpixel((450 + round(250 * x), 250 - round(250 * y)))

    leader, black = rgb(ROLE_COLOURS[Role.LEADER]), (0, 0, 0)
    assert picture.getbbox() == (75, 0, 825, 500)
    assert at(1, 0.5) == leader
    assert (at(-1, -0.5), at(-1 + 0.16, -0.5)) == (black, leader)
    assert at(-1, 0.5) != at(1, -0.5) == black
