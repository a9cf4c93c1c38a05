import numpy as np
import pytest

from swarm_density_control.fields.track import to_arena, to_world, world_velocity
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.simulation.closed_loop import simulate
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.targets.scores import Scorer

PRESETS = ["turtlebot3", "turtlebot4", "diff_drive_controller", "vrpn_mocap"]


def test_the_demo_takes_its_shape_without_a_contact():
    summary = simulate(load_scenario("demo")).summary
    assert summary["shape_error"] <= 0.10
    assert summary["contacts"] == 0


def test_unicycles_take_their_shape_on_the_track_and_stay_on_it():
    radii = []
    result = simulate(load_scenario("track"), lambda _, poses, __: radii.append(poses.position))
    assert result.summary["shape_error"] <= 0.10
    assert result.summary["contacts"] == 0
    assert np.abs(lengths(np.array(radii)) - 1).mean() < 0.03


def test_the_track_runs_anticlockwise_and_draws_robots_back_to_it():
    changes = {"arena.size": [4 * np.pi], "arena.center": [1], "arena.track_center": [3, 4]}
    scenario = load_scenario("track", changes)
    along, position = np.array([[1], [1 + np.pi]]), np.array([[5.0, 4], [3, 6]])
    np.testing.assert_allclose(to_world(scenario, along), position)
    np.testing.assert_allclose(to_arena(scenario, position), along)
    velocity = world_velocity(scenario, np.array([[5.5, 4]]), np.array([[0.1]]))[0]
    assert velocity[0] < 0 and velocity[1] == pytest.approx(0.1)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_halves_its_error_within_its_limits(preset):
    loop = Loop(scenario := load_scenario(preset))
    robot, scorer = scenario.robot, Scorer(scenario)
    before = scorer.score(loop.plant.position)[1]
    while loop.periods % 10 or scorer.score(loop.plant.position)[1] >= before / 2:
        assert loop.time < 25
        commands = loop.advance().commands
        forward, sideways = commands.velocity.T
        assert np.abs(forward).max() <= robot.max_speed + 1e-9
        assert np.abs(commands.turn_rate).max() <= robot.max_turn_rate + 1e-9
        assert not sideways.any()
        assert robot.can_reverse or forward.min() >= 0


@pytest.mark.parametrize("preset", PRESETS)
def test_no_preset_asks_too_much_of_a_wheel(preset):
    scenario, wheels = load_scenario(preset, {"control.gain": 4}), []
    loop, half_track = Loop(scenario), scenario.robot.track_width / 2
    while loop.time < 6:
        commands = loop.advance().commands
        wheels.append(lengths(commands.velocity) + half_track * np.abs(commands.turn_rate))
    assert loop.plant.contacts.count == 0
    assert 0.1 < np.max(wheels) <= scenario.robot.max_wheel_speed + 1e-12 < np.inf
