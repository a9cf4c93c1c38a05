"""A car cannot turn tighter than its radius, and still gets to every place."""

import numpy as np
import pytest

from swarm_density_control import InputError, SwarmState, simulate
from swarm_density_control.calibration.routine import check_calibratable
from swarm_density_control.fleet.kinematics import lengths, wrap_angle
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.plant import plant_for

TURNING_RADIUS = 0.4
CARS = {
    "arena.size": [5, 4],
    "swarm.count": 8,
    "swarm.follower_motion": "commanded",
    "control.law": "transport",
    "control.rate": 10,
    "control.leader_ratio": 1.0,
    "robot.model": "car",
    "robot.radius": 0.15,
    "robot.max_speed": 0.3,
    "robot.max_turn_rate": 0.3 / TURNING_RADIUS,
    "robot.max_acceleration": 0.6,
    "safety.latency": 0.2,
    "safety.margin": 0.08,
}
SHAPES = {
    "ring": {"target.text": "●", "target.outline": True, "target.box": [-1.5, -1.5, 1.5, 1.5]},
    "letter": {"target.text": "L", "target.box": [-1.5, -1.6, 1.5, 1.6]},
}


def drive_to(starts, goals, seconds, keys=()):
    """Cars that face +x are sent to their goals. Returns the plant, and the commands."""
    start = {"swarm.count": len(starts), "simulator.start_positions": np.ravel(starts).tolist()}
    scenario = scenario_from(CARS | start | dict(keys))
    plant, pilot, commands = plant_for(scenario), Pilot(scenario), []
    plant.heading = np.zeros(len(starts))
    for _ in range(round(seconds / scenario.period)):
        state = SwarmState(plant.position, plant.heading)
        velocity, turn_rate = pilot.drive(state, goals - plant.position, scenario.period)
        plant.advance(velocity, turn_rate, np.zeros(len(starts), int))
        commands.append([*velocity.T, turn_rate])
    return plant, np.swapaxes(commands, 0, 1)


@pytest.mark.parametrize("lag", [0, 0.3])
def test_no_command_makes_the_plant_turn_tighter_or_slide(lag):
    plant = plant_for(scenario_from(CARS | {"simulator.actuator_lag": lag}))
    random, tightest = np.random.default_rng(0), 0
    for _ in range(100):
        position, heading = plant.position, plant.heading
        velocity = random.uniform(-0.5, 0.5, (8, 2)) * random.integers(2, size=(8, 1))
        plant.advance(velocity, random.uniform(-3, 3, 8), np.zeros(8, int))
        step, turn = plant.position - position, wrap_angle(plant.heading - heading)
        assert (np.abs(turn) * TURNING_RADIUS <= lengths(step) + 1e-9).all()
        chord = heading + turn / 2
        assert np.allclose(step[:, 1] * np.cos(chord), step[:, 0] * np.sin(chord))
        tightest = max(tightest, (np.abs(turn) / (lengths(step) + 1e-12)).max())
    assert tightest == pytest.approx(1 / TURNING_RADIUS)


def test_a_car_reaches_a_goal_on_any_side_by_commands_that_it_can_follow():
    bearing, distance = np.meshgrid(np.arange(8) * np.pi / 4, [0.15, 0.4, 1.2])
    way = np.column_stack([(distance * axis(bearing)).ravel() for axis in (np.cos, np.sin)])
    starts = 4.0 * np.indices((6, 4)).reshape(2, -1).T - (10, 6)
    plant, (speed, sideways, turn_rate) = drive_to(
        starts, starts + way, 20, {"arena.size": [25, 17]}
    )
    assert lengths(plant.position - starts - way).max() < 0.03
    assert not sideways.any()
    assert (np.abs(turn_rate) * TURNING_RADIUS <= np.abs(speed) + 1e-12).all()


def test_a_car_with_its_nose_at_a_wall_backs_off_to_turn():
    start, goal = np.array([[2.26, -1.0]]), np.array([[2.26, 1.0]])
    plant, _ = drive_to(start, goal, 25)
    assert lengths(plant.position - goal) < 0.05
    assert plant.contacts.count == 0


@pytest.mark.parametrize(("seed", "shape"), list(enumerate(SHAPES)))
def test_cars_form_a_shape_with_no_contact(shape, seed):
    run = {"seed": seed, "duration": 30, "target.kind": "text"}
    tracking = {"simulator.pose_noise": 0.002, "simulator.latency": 0.1}
    summary = simulate(scenario_from(CARS | SHAPES[shape] | run | tracking)).summary
    assert summary["formed"]
    assert (summary["contacts"], summary["holds"]) == (0, [])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"robot.max_turn_rate": float("inf")}, "least turning radius"),
        ({"robot.can_reverse": False}, "must back up"),
        ({"robot.max_wheel_speed": 0.2, "robot.track_width": 0.2}, "is for a unicycle"),
        ({"docks.poses": [0, 0, 0]}, "turns on the spot to dock"),
        ({"arena.size": [5, 4, 3]}, "drives in a plane"),
    ],
)
def test_what_a_car_cannot_do_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        scenario_from(CARS | keys)


def test_the_turning_radius_has_no_default():
    with pytest.raises(InputError, match="least turning radius"):
        scenario_from({"robot.model": "car"})


def test_a_car_is_not_spun_to_be_calibrated():
    with pytest.raises(InputError, match="turn on the spot"):
        check_calibratable(scenario_from(CARS))
