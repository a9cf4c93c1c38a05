"""What holds in both plants, and what MuJoCo adds."""

import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from support.processes import COMMAND

from swarm_density_control import InputError, Role, load_scenario, simulate
from swarm_density_control.cli.main import main
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.plant import plant_for

RADIUS = 0.125
BURGER = {
    "arena.size": [4.0, 3.0],
    "swarm.follower_motion": "commanded",
    "robot.model": "unicycle",
    "robot.radius": RADIUS,
    "robot.track_width": 0.16,
    "robot.max_wheel_speed": 0.22,
}
WALL = [0.5, -1.5, 0.52, 1.5]


@pytest.fixture(params=["kinematic", "mujoco"])
def engine(request):
    return request.param


def burgers(engine, poses, changes=None):
    poses = np.array(poses, float)
    starts = {"swarm.count": len(poses), "simulator.start_positions": poses[:, :2].ravel().tolist()}
    values = {**BURGER, **starts, "simulator.engine": engine, **(changes or {})}
    plant = plant_for(scenario_from(values))
    plant.heading = poses[:, 2]
    return plant


def drive(plant, seconds, speed=0.0, turn_rate=0.0, role=Role.FOLLOWER):
    ones = np.ones(len(plant.position))
    velocity = np.outer(ones * speed, np.eye(plant.position.shape[1])[0])
    for _ in range(round(20 * seconds)):
        plant.advance(velocity, ones * turn_rate, (ones * role).astype(np.uint8))
    return plant.position


def test_half_a_circle_ends_where_geometry_says(engine):
    plant = burgers(engine, [(101, 50, 0)], {"arena.center": [100.0, 50.0]})
    drive(plant, 4, 0.1, np.pi / 4)
    assert_allclose(drive(plant, 0.5), [(101, 50 + 0.8 / np.pi)], atol=0.004)
    assert np.cos(plant.heading[0] - np.pi) > np.cos(0.03)
    assert plant.contacts.count == 0


def test_a_saturated_wheel_widens_the_turn(engine):
    """The wheels are asked for 0.12 and 0.28 m/s, and give 0.12 and 0.22."""
    plant = burgers(engine, [(0, 0, 0)])
    drive(plant, 4, 0.2, 1.0)
    assert plant.heading[0] == pytest.approx(4 * 0.1 / 0.16, rel=0.03)


def test_a_floor_plan_stops_a_robot_and_counts_one_contact(engine):
    plant = burgers(engine, [(0, 0, 0)], {"arena.obstacles": WALL})
    assert drive(plant, 4, 0.2)[0, 0] == pytest.approx(0.5 - RADIUS, abs=0.011)
    assert plant.contacts.count == 1
    plant.set_floor_plan(None)
    assert drive(plant, 2, 0.2)[0, 0] > 0.7
    plant.set_floor_plan(FloorPlan.of(scenario_from({**BURGER, "arena.obstacles": WALL})))
    assert drive(plant, 2, -0.2)[0, 0] == pytest.approx(0.52 + RADIUS, abs=0.011)


def test_a_coarse_map_lets_a_robot_come_right_up_to_it(tmp_path):
    Image.fromarray(np.array([[255, 0]], np.uint8)).save(tmp_path / "map.png")
    plant = burgers("kinematic", [(-0.3, 0, 0)], {"arena.map": str(tmp_path / "map.png")})
    assert drive(plant, 2, 0.2)[0, 0] == pytest.approx(-RADIUS, abs=0.011)


@pytest.mark.parametrize("size", [[2.0, 1.0], [2.0, 1.0, 1.0]])
def test_no_point_diffuses_through_or_round_a_thin_wall(size):
    across = [0.5] * (len(size) - 1)
    wall = [0.0, *np.negative(across).tolist(), 0.001, *across]
    values = {"arena.size": size, "arena.obstacles": wall, "swarm.diffusion": 0.05}
    plant = plant_for(scenario_from({**values, "swarm.count": 200}))
    plant.position[:100, 0] *= -1
    start = plant.position
    end = drive(plant, 1)
    assert_array_equal(end[:, 0] > 0, start[:, 0] > 0)
    assert np.abs(end - start).mean() > 0.15


def test_robots_start_in_the_largest_room_or_are_refused():
    values = {**BURGER, "arena.obstacles": [-1.0, -1.5, 0.5, 1.5], "swarm.count": 12}
    assert plant_for(scenario_from(values)).position[:, 0].min() > 0.5 + RADIUS
    with pytest.raises(InputError, match=r"start_positions starts robot_1 .* obstacle"):
        burgers("kinematic", [(0, 0, 0), (0.4, 1, 0)], {"arena.obstacles": WALL})


def test_drones_start_outside_each_others_downwash():
    values = {"arena.size": [1.5] * 3, "robot.radius": 0.1, "robot.vertical_radius": 0.3}
    position = plant_for(scenario_from({**values, "swarm.count": 25})).position / (0.2, 0.2, 0.6)
    assert np.sort(np.linalg.norm(position[:, None] - position, axis=2))[:, 1].min() > 1


def test_batteries_drain_by_time_role_and_distance(engine):
    drains = {"idle_drain": 0.01, "leading_drain": 0.02, "driving_drain": 0.5, "start_charge": 0.9}
    changes = {f"simulator.{key}": value for key, value in drains.items()}
    plant = burgers(engine, [(0, -1, 0), (0, 0, 0), (0, 1, 0)], changes)
    drive(plant, 2, speed=[0, 0, 0.1], role=[0, 1, 0])
    assert_allclose(plant.charge, [0.88, 0.84, 0.78])
    assert burgers(engine, [(0, 0, 0)]).charge is None


def test_a_flat_robot_stops_in_sight_and_a_dead_one_out_of_it(engine):
    changes = {
        "simulator.start_charge": [0.1, 1, 1],
        "simulator.idle_drain": 0.1,
        "simulator.dead_robots": ["robot_1"],
        "simulator.death_time": 2.0,
    }
    plant = burgers(engine, [(0, -1, 0), (0, 0, 0), (0, 1, 0)], changes)
    assert_allclose(drive(plant, 3, 0.1)[:, 0], [0.1, 0.2, 0.3], atol=0.007)
    assert plant.sense().robot.tolist() == [0, 2]
    assert plant.charge[0] == 0


def test_a_current_carries_robots_whichever_way_they_face(engine):
    plant = burgers(engine, [(0, 0, 1), (1, 0, -2)], {"plant.drift": [0.02, -0.05]})
    assert_allclose(drive(plant, 2), [(0.04, -0.1), (1.04, -0.1)], atol=0.001)


def test_a_current_runs_along_a_track():
    changes = {"swarm.count": 1, "simulator.start_positions": [1, 0], "plant.drift": [0.1]}
    assert_allclose(
        drive(plant_for(load_scenario("track", changes)), 2), [(0.98, 0.199)], atol=0.002
    )


def test_a_carried_robot_drives_on_from_its_new_place(engine):
    plant = burgers(engine, [(0, 0, 0)])
    plant.position = drive(plant, 1, 0.1) + np.array([-1, 1])
    assert_allclose(drive(plant, 1, 0.1), [(-0.8, 1)], atol=0.005)


def test_mujoco_bodies_and_walls_are_solid():
    plant = burgers("mujoco", [(-0.3, 0, 0), (0.3, 0, np.pi), (0, 1, np.pi / 2)])
    left, right, top = drive(plant, 3, 0.2)
    assert np.linalg.norm(left - right) == pytest.approx(2 * RADIUS, abs=0.003)
    assert top[1] == pytest.approx(1.5 - RADIUS, abs=0.003)
    assert plant.contacts.count == 2
    for poses in ([(0, 0, 0), (0.2, 0, 0)], [(1.9, 0, 0)]):
        with pytest.raises(InputError, match="start in each other or not inside"):
            burgers("mujoco", poses)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"robot.model": "holonomic"}, "robot.model"),
        ({"robot.radius": 0}, "robot.radius"),
        ({"robot.track_width": 0.5}, "robot.track_width"),
        ({"robot.max_speed": 5}, "robot.max_speed"),
        ({"arena.boundary": "periodic"}, "arena.boundary"),
        ({"swarm.follower_motion": "onboard"}, "swarm.follower_motion"),
        ({"swarm.count": 501, "arena.size": [20, 20]}, "swarm.count"),
    ],
)
def test_what_mujoco_cannot_model_is_refused(changes, key):
    with pytest.raises(InputError, match=f"mujoco, but .*{key}"):
        simulate(load_scenario("demo", {"simulator.engine": "mujoco", **changes}))


@pytest.mark.parametrize("command", ["simulate", "run"])
def test_an_endless_run_is_refused_before_anything_is_made(command, tmp_path, capsys):
    sets = ["--set", "duration=1000000", "--set", "control.rate=100000"]
    assert main([command, "demo", *sets, "--out", str(tmp_path / "out")]) == 2
    assert "the limit is 100,000,000" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_swarm_forms_its_shape_in_mujoco_and_the_seed_decides_how():
    scenario = load_scenario("demo", {"simulator.engine": "mujoco", "duration": 15})
    result = simulate(scenario)
    assert result.summary["shape_error"] < result.metrics["shape_error"][0] / 3
    assert result.summary["contacts"] == 0
    short = simulate(load_scenario("demo", {"simulator.engine": "mujoco", "duration": 1}))
    assert_array_equal(short.position[:10], result.position[:10])


def film(folder, monkeypatch, capsys, *more):
    # Filming sets this, and monkeypatch then takes it away again.
    monkeypatch.setenv("PYOPENGL_PLATFORM", "")
    values = ("simulator.engine=mujoco", "duration=0.2", "swarm.count=1", "robot.radius=0.2")
    sets = [f"--set={each}" for each in (*values, *more, "simulator.start_positions=[1.2, 0.6]")]
    assert main(["simulate", "demo", *sets, "--gif", "--out", str(folder)]) == 0
    with Image.open(folder / "animation.gif") as gif:
        return np.array(gif.convert("RGB"), int), capsys.readouterr().err


def test_the_film_shows_the_robot_where_it_is(tmp_path, monkeypatch, capsys):
    pixels, warnings = film(tmp_path, monkeypatch, capsys)
    if "no offscreen renderer" in warnings:
        pytest.skip("MuJoCo finds no offscreen renderer.")
    is_robot = np.ptp(pixels[40:], axis=2) > 100
    row, column = np.argwhere(is_robot).mean(axis=0) / is_robot.shape
    assert row < 0.4
    assert column > 0.7


def test_the_film_shows_people(tmp_path, monkeypatch, capsys):
    pixels, warnings = film(
        tmp_path, monkeypatch, capsys, "simulator.walkers=1", "simulator.walker_speed=0"
    )
    if "no offscreen renderer" in warnings:
        pytest.skip("MuJoCo finds no offscreen renderer.")
    assert pixels.shape == (440, 640, 3)
    red, green, blue = np.moveaxis(pixels[40:], 2, 0)
    assert ((red > blue + 10) & (blue > green + 15)).sum() > 1000


def test_without_a_renderer_the_run_is_drawn_from_above(tmp_path, monkeypatch, capsys):
    import mujoco

    monkeypatch.setenv("MUJOCO_GL", "off")
    monkeypatch.delattr(mujoco, "GLContext", raising=False)
    pixels, warnings = film(tmp_path, monkeypatch, capsys)
    assert "libosmesa6" in warnings
    assert pixels.std() > 0


def test_a_renderer_that_mujoco_does_not_know_gets_a_message(monkeypatch):
    pytest.importorskip("mujoco")
    monkeypatch.setenv("MUJOCO_GL", "vulkan")
    words = [*COMMAND, "simulate", "demo", "--set", "simulator.engine=mujoco"]
    said = subprocess.run(words, capture_output=True, text=True).stderr
    assert "If MUJOCO_GL is set, unset it" in said
    assert "Traceback" not in said
