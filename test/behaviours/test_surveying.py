"""`target.kind: readings`, and the simulated field."""

import numpy as np
import pytest
from PIL import Image

from swarm_density_control import Controller, InputError, SwarmState, load_scenario, simulate
from swarm_density_control.fields.grid_choice import scoring_grid
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.simulation.field import TrueField
from swarm_density_control.simulation.loop import Loop

TOP = np.array([0.9, 0.4])


def hill(place, top=TOP):
    return np.exp(-((place - top) ** 2).sum(axis=-1) / 0.32)


def roamed(law, stages):
    """The target after each stage of (steps, top), for robots that someone else moves."""
    values = {"arena.size": [3.0, 2.0], "swarm.count": 6, "robot.radius": 0, "control.law": law}
    controller = Controller(
        load_scenario("demo", values | {"target.kind": "readings", "target.floor": 0})
    )
    random, grid = np.random.default_rng(0), scoring_grid(controller.scenario)
    way, rates = random.uniform(0, 9, (6, 2)), random.uniform(0.06, 0.12, (6, 2))
    for steps, top in stages:
        for step in range(steps):
            way += rates
            position = np.sin(way) * [1.45, 0.95]
            state = SwarmState(position, reading=hill(position, top) + random.normal(0, 0.02, 6))
            # Steering is slow, and moves nobody here.
            if step % 10 < 9:
                controller.stand_by(lambda state=state: state, 0.3)
            else:
                controller.step(state, 0.3)
        target = controller.target.density(grid)
        yield target, np.linalg.norm(grid.points - top, axis=-1) < 0.5


def test_a_patrol_looks_everywhere_and_harder_where_it_is_high():
    ((target, is_near),) = roamed("patrol", [(70, TOP)])
    assert 2 < target[is_near].mean() / target[~is_near].mean() < 8
    assert target.min() > 0


def test_other_laws_explore_then_gather_and_follow_a_source_that_moves():
    stages = roamed("transport", [(20, TOP), (70, TOP), (120, -TOP)])
    early, gathered, moved = (target[is_near].sum() / target.sum() for target, is_near in stages)
    assert early < 0.4
    assert min(gathered, moved) > 0.95


def test_transport_follows_the_target_of_the_moment():
    values = {"control.law": "transport", "swarm.count": 1, "target.kind": "readings"}
    controller = Controller(load_scenario("survey", values | {"robot.model": "holonomic"}))
    state, weights = SwarmState(np.zeros((1, 2))), np.array([[1.0], [0.0]])
    controller.step(state, 0.1)
    controller.surveying.act = lambda *_: None
    for side in (-1, 1):
        controller.target.emphasise(weights[::-side])
        velocity = [controller.step(state, 0.5).velocity[0, 0] for _ in range(5)]
        assert side * velocity[-1] > 0.1


def test_readings_are_mapped_while_the_swarm_is_unarmed():
    values = {"arena.size": [3.0, 2.0], "safety.start_armed": False, "simulator.death_time": 0}
    loop = Loop(load_scenario("survey", values | {"simulator.dead_robots": "robot_4"}), None, True)
    last = loop.run(4)
    assert last.controller.field.is_known
    assert not last.commands.velocity.any()


def test_a_sequence_of_a_picture_and_a_table_survives_saving(tmp_path):
    Image.fromarray(np.uint8([[0, 255], [255, 255]])).save(tmp_path / "a.png")
    (tmp_path / "b.csv").write_text("-4,-2\n-3,-1\n")
    (tmp_path / "steps.yaml").write_text("- {file: a.png, hold: 5}\n- {file: b.csv, reach: 2}")
    (saved := tmp_path / "saved").mkdir()
    scenario = load_scenario("survey", {"simulator.field": str(tmp_path / "steps.yaml")})
    save_scenario(scenario, saved / "scenario.yaml")
    (tmp_path / "a.png").unlink()
    field, top_left = TrueField(load_scenario(saved / "scenario.yaml")), np.array([[-2.0, 1.5]])
    assert [field.at(top_left, time)[0] for time in (0, 6, 99)] == pytest.approx([1, -1.5, -4])


def test_a_workbook_is_refused_with_the_advice_to_save_a_table(tmp_path):
    (path := tmp_path / "co2.xlsx").write_bytes(b"PK\x03\x04")
    with pytest.raises(InputError, match=r"a table of numbers as \.csv"):
        TrueField(load_scenario("survey", {"simulator.field": str(path)}))


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("survey", {"simulator.field": ""}, "nothing to read"),
        ("survey", {"simulator.field": "/nowhere.csv"}, "simulator.field /nowhere.csv does not"),
        ("survey", {"target.spin": 1.0}, "the readings say where"),
        ("survey", {"topics.reading": "co2"}, "each robot needs its own"),
        ("air_and_ground", {"topics.reading": "{name}/co2"}, "drones and ground robots"),
    ],
)
def test_what_cannot_work_is_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        simulate(load_scenario(name, changes))
