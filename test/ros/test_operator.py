"""The live view's controls for speed, for taking a robot out and for going home, and its names."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from support.browser import Operator
from support.lab import CORNERS, GATHER
from support.processes import COMMAND

from swarm_density_control.fleet.state import Role, SwarmState
from swarm_density_control.scenario.files import load_scenario, scenario_from
from swarm_density_control.view import panel
from swarm_density_control.view.desk import Desk
from swarm_density_control.view.overrides import Overrides
from swarm_density_control.view.pointing import Spots
from swarm_density_control.view.retargeting import Retargeting
from swarm_density_control.view.scene import Scene
from swarm_density_control.view.server import private_server

pytestmark = pytest.mark.ros
pytest.importorskip("viser")


def test_on_a_phone_the_operator_slows_the_swarm_takes_a_robot_out_and_sends_all_home(lab, page):
    robots = lab.add_robots()
    lab.drive_in_real_time()
    keys = {**GATHER, "control.law": "transport", "safety.start_armed": False}
    lab.start_controller(keys, sim_time=False)
    page.set_viewport_size({"width": 390, "height": 660})
    operator = Operator(lab, page, lab.spawn(*COMMAND, "view", lab.folder / "scenario.yaml"))
    operator.waits_for("Unarmed")

    def give(button, answer, robot=None):
        """On a busy machine, an order may expire on its way."""
        while True:
            if robot:
                lab.wait_for(lambda: lab.spin(0.1) or page.is_enabled("#robots"))
                page.select_option("#robots", robot)
            operator.click(button)
            operator.waits_for(re.compile(f"{answer}|too late|cannot be reached"))
            if operator.sees(answer):
                return

    def top_speed():
        return max(np.hypot(x, y) for robot in robots for x, y, _ in robot.commands)

    def from_home():
        return np.linalg.norm(lab.positions - np.array(CORNERS)[:, :2], axis=1)

    give("25%", "The robots may use 25% of their speed")
    give("Take it out", "Taken out, to be driven by hand: robot_1", robot="robot_1")
    answer = page.locator("#answer").bounding_box()
    assert 0 < answer["y"] < 660 - answer["height"]
    lab.wait_for(lambda: lab.arm().success)
    lab.wait_for(lambda: (from_home() > 0.15).sum() == 3)
    assert from_home()[1] == 0
    give("Give robot_1 back", "Given back to the swarm: robot_1")
    lab.wait_for(lambda: from_home()[1] > 0.15)
    assert top_speed() == pytest.approx(0.25, abs=0.01)

    give("100%", "The robots may use 100% of their speed")
    give("Send all home", "The robots go home")
    lab.wait_for(lambda: from_home().max() < 0.05)
    give("Back to the shape", "The robots follow their target again")
    lab.wait_for(lambda: from_home().min() > 0.15 and top_speed() > 0.3)


def orders_for(values):
    """The actions, and what they ask of a controller that has not yet answered."""
    asked = []
    settings = SimpleNamespace(
        scenario=scenario_from(values), request=lambda changes, _: asked.append(changes)
    )
    return Overrides(settings, print).actions, asked


def test_a_quick_second_click_does_not_give_the_first_robot_back():
    actions, asked = orders_for({"swarm.paused": ["robot_0"]})
    actions["pause"]("robot_1")
    actions["pause"]("robot_2")
    assert asked[-1] == {"swarm.paused": ["robot_0", "robot_1", "robot_2"]}


def test_a_team_with_a_speed_of_its_own_is_slowed_too_but_never_hurried():
    actions, asked = orders_for({"teams.a.count": 1, "teams.a.control.speed_scale": 0.4})
    for share in ("0.25", "1.0"):
        actions["speed"](share)
    assert [changes["teams.a.control.speed_scale"] for changes in asked] == [0.25, 0.4]


def test_robots_and_docks_are_named_and_the_key_has_what_is_drawn():
    scenario = load_scenario("all_day")
    first, second = scenario.docks.listed[:2]
    docks = np.reshape(scenario.docks.poses, (-1, 3))[:, :2]
    position = np.full((scenario.robot_count, 2), np.nan)
    position[1:3] = (1, 0.5), docks[0]
    with private_server(0, Desk({}).talk) as server:
        scene = Scene(server, scenario)
        scene.draw_robots(SwarmState(position), np.full(len(position), Role.LEADER))
    spots = Spots(scenario, scene.robots, scene.docks, None, None, np.ones(len(position), bool))

    def text_at(x, y):
        above = scene.to_scene(np.array([[x, y]]))[0] + (0, 0, 5)
        found = spots.look_up({"origin": above, "direction": [0, 0, -1], "slack": 0})
        return found and found["text"]

    names = scenario.robot_names
    assert (text_at(1.08, 0.5), text_at(1.3, 0.5)) == (names[1], None)
    assert (text_at(*docks[0]), text_at(*docks[1])) == (f"{names[2]}, at {first.name}", second.name)
    assert re.findall("</i> ([^<]+)", scene.key.html()) == ["Dock", "Leaders"]


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("Stopped. Call swarm/arm to drive again.", "Stopped. Press Arm to drive again."),
        ("later, or after swarm/release.", "later, or when you press Release."),
        ("To drive it again, take it out of swarm.absent.", "To drive it again, press its button."),
    ],
)  # fmt: skip
def test_the_page_speaks_of_its_own_buttons(said, shown):
    assert panel.notes({"message": f"armed; {said}"}, []) == f"<p>{shown}</p>"


def test_back_to_the_shape_is_to_the_last_one_even_if_a_script_sent_the_robots_home():
    asked, settings = [], SimpleNamespace(scenario=scenario_from({"target.kind": "uniform"}))
    settings.request = lambda changes, _: asked.append(changes)
    controls = Retargeting(SimpleNamespace(draw_handles=lambda *_: None), settings, Desk({}))
    for kind in ("gaussian", "home"):
        settings.scenario = scenario_from({"target.kind": kind})
        controls.update()
    for order in ("resume", "home"):
        controls.actions[order](None)
    assert asked == [{"target.kind": "gaussian"}, {"target.kind": "home"}]
