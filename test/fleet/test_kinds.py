"""Each kind of robot has its own body and limits, from the scenario to the plants."""

import numpy as np
import pytest
from support.fleets import kind, mixed

from swarm_density_control import Controller, SwarmState, simulate
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fleet.bodies import Fleet, start_poses
from swarm_density_control.fleet.contacts import ContactCounter
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.perception.tracking import Tracker
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.files import load_scenario, save_scenario, scenario_from
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.simulation.plant import plant_for

SIZES = {
    "arena.size": [6.0, 4.0],
    "robot.max_acceleration": 1e9,
    **kind("large", ["l0", "l1"], robot_radius=0.3, robot_max_speed=0.1),
    **kind("small", ["s0", "s1"], robot_radius=0.05, robot_max_speed=0.5),
}


def test_a_key_comes_from_the_kind_then_the_top_level_then_its_preset():
    scenario = scenario_from(
        {"robot.max_speed": 0.05, "robot.can_reverse": False, "arena.size": [6, 4]}
        | kind("create", ["tb4_1", "tb4_0"], robot_max_speed=0.1, preset="turtlebot4")
        | kind("burger", ["tb3_0"], preset="turtlebot3")
    )
    assert scenario.robot_names == ("tb3_0", "tb4_1", "tb4_0")
    assert Fleet(scenario).max_speed.tolist() == [0.05, 0.1, 0.1]
    assert (scenario.safety.latency, scenario.safety.margin) == (0.2, 0.1)
    assert mixed().safety.margin == 0.08
    assert not scenario.parts[0].scenario.robot.can_reverse
    assert np.isnan(start_poses(scenario)).all(), "a preset's start poses are of another room"
    swapped = with_values(scenario, {"kinds.create.preset": "turtlebot3"})
    assert (Fleet(swapped).radius, Fleet(swapped).max_speed[1]) == (0.125, 0.1)


def test_the_top_levels_start_poses_are_shared_out_among_the_kinds():
    own = {"topics.start_poses": list(range(15)), "kinds.burger.topics.start_poses": [7] * 9}
    assert start_poses(mixed(own))[:, 0].tolist() == [7, 7, 7, 9, 12]


def test_kinds_are_saved_and_read_back(tmp_path):
    save_scenario(mixed(), tmp_path / "scenario.yaml")
    assert load_scenario(tmp_path / "scenario.yaml") == mixed()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kinds.create.robot.radis": 1}, "Did you mean robot.radius"),
        ({"kinds.create.control.gain": 1}, "cannot differ between kinds"),
        ({"kinds.create.preset": "turtlebot5"}, "not a shipped scenario"),
        ({"kinds.create.names": ["tb3_0"]}, "'tb3_0' 2 times"),
        ({"kinds.other.preset": "turtlebot3"}, "kinds.other.names is unset"),
        ({"kinds.other.names": ["x"]}, "kinds.other.robot.radius is 0"),
        ({"kinds.create.robot.command_frame": "world"}, "In kinds.create, robot.command_frame"),
        ({"kinds.create.tracker.offsets": [0, 0, 0]}, "In kinds.create, tracker.offsets"),
        ({"kinds": 3}, "Write kinds.NAME.KEY"),
        ({"swarm.names": ["a"]}, "swarm.names and kinds"),
        ({"swarm.count": 4}, "kinds lists 5"),
    ],
)
def test_a_mistake_in_a_kind_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        mixed(changes)


def test_each_pair_stops_at_its_own_distance_and_each_robot_at_its_own_from_a_wall():
    scenario = scenario_from(SIZES)
    pilot, position = Pilot(scenario), np.array([[-1, 1], [2, -1], [1, 1], [2.5, 0]], float)
    wanted = np.array([[1, 0], [1, 0], [-1, 0], [1, 0]], float)
    fastest = np.zeros(4)
    for _ in range(400):
        pilot._detour.straighten(np.ones(4, bool))
        velocity, _ = pilot.drive(SwarmState(position), wanted, 0.05)
        position, fastest = position + 0.05 * velocity, np.maximum(fastest, abs(velocity[:, 0]))
    assert fastest == pytest.approx([0.1, 0.1, 0.5, 0.5])
    assert position[2, 0] - position[0, 0] == pytest.approx(0.3 + 0.05 + 0.04, abs=0.015)
    assert position[[1, 3], 0] == pytest.approx([3 - 0.34, 3 - 0.09], abs=0.005)


def test_contacts_are_between_the_true_bodies():
    counter = ContactCounter(Arena(np.array([6, 4.0]), np.zeros(2), False), np.array([0.3, 0.05]))
    for position, count in (
        ([[0, 0], [0.36, 0]], 0),
        ([[0, 0], [0.34, 0]], 1),
        ([[0, 0], [2.9, 0]], 1),
        ([[2.75, 0], [0, 0]], 2),
    ):
        counter.update(np.array(position, float))
        assert counter.count == count


def test_a_step_that_is_normal_for_a_fast_kind_is_a_jump_for_a_slow_one():
    tracker, position = Tracker(scenario_from(SIZES)), np.arange(8.0).reshape(4, 2) / 5
    for time in (0, 0.1):
        moved = np.add(position, [1.2 * time, 0])
        tracker.observe(PoseSamples(np.arange(4), moved, np.zeros(4)), time)
    assert tracker.holds(0.1).tolist() == [Hold.UNSTEADY] * 2 + [Hold.NONE] * 2


def test_only_the_kinds_that_steer_by_a_heading_need_one():
    scenario = mixed(kind("puck", ["p"], robot_radius=0.1, robot_command_frame="world"))
    position = np.column_stack([np.linspace(-2, 2, 6), np.ones(6)])
    velocity, _ = Controller(scenario).pilot.drive(
        SwarmState(position, np.full(6, np.nan)), np.tile([0, -0.1], (6, 1)), 0.1
    )
    assert velocity.tolist() == [[0, 0]] * 5 + [[0, -0.1]]


@pytest.mark.parametrize("engine", ["kinematic", "mujoco"])
def test_each_plant_holds_each_kind_to_its_own_limit(engine):
    if engine == "mujoco":
        pytest.importorskip("mujoco")
    starts = [number for y in range(5) for number in (0, 0.7 * y - 1.4, 0)]
    plant = plant_for(mixed({"simulator.engine": engine, "topics.start_poses": starts}))
    for _ in range(20):
        plant.advance(np.tile([1.0, 0], (5, 1)), np.zeros(5), np.zeros(5, int))
    assert plant.position[:, 0] == pytest.approx([0.4] * 3 + [0.5] * 2, abs=0.025)


def test_a_mixed_fleet_takes_its_shape_and_a_faulty_robot_is_caught():
    puck = kind("puck", ["p0", "p1"], robot_radius=0.06, robot_command_frame="world")
    faults = {"simulator.mishap": "reversed_motors", "simulator.mishap_robots": ["tb4_1"]}
    commands = []
    result = simulate(
        mixed(puck | faults | {"simulator.pose_noise": 0.001}),
        lambda time, poses, sent: commands.append(sent.velocity),
    )
    commands = np.array(commands)
    assert result.summary["contacts"] == 0
    assert {hold["robot"] for hold in result.summary["holds"]} == {"tb4_1"}
    assert result.metrics["kl"][-1] < result.metrics["kl"][0] / 2
    assert not commands[:, :5, 1].any() and commands[:, 5:, 1].any()
    assert commands[:, 3:5, 0].min() == 0 > commands[:, :3, 0].min()
