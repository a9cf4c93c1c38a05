"""Robots come and go, and every count and score is of those that are there."""

from dataclasses import replace

import numpy as np
import pytest
from support.fleets import mixed

from swarm_density_control import Controller, Role, SwarmState, simulate
from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import Commands, PoseSamples
from swarm_density_control.perception.perception import Perception
from swarm_density_control.recording.session import SessionRecorder
from swarm_density_control.recording.source import open_recording
from swarm_density_control.scenario.closing import expected
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.joining import admitting, fitting_topics
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.simulation.closed_loop import run_loop
from swarm_density_control.simulation.visits import staged

VISITS = {
    "duration": 7.2,
    "metrics.bandwidth": 0.5,
    "simulator.arrivals": ["tb3_2", "tb4_0"],
    "simulator.arrival_times": [1, 6],
    "simulator.departures": ["tb4_0"],
    "simulator.departure_times": 2,
}
PAIR = {"swarm.names": ["a", "b"], "robot.radius": 0.1, "safety.motion_check": "warn"}


def test_a_robot_joins_the_kind_whose_pattern_spells_out_most_of_its_name():
    scenario = mixed({"swarm.capacity": 3}, burgers=["tb*"], creates=["tb4_*", "tb4_0"])
    topics = ["/lab/tb4_1/pose", "/lab/tb5/pose", "/lab/tb4_0/pose", "/tb6/pose", "/lab/x/pose"]
    found = fitting_topics(scenario, topics, "/lab/{}".format).values()
    assert {name: kind.robot.radius for name, kind in found} == {"tb4_1": 0.175, "tb5": 0.125}
    for name in ("tb4_1", "tb5"):
        scenario = with_values(scenario, {"swarm.joined": admitting(scenario, name)})
    assert [scenario.robot_names.index(name) for name in ("tb5", "tb4_0", "tb4_1")] == [0, 3, 4]
    with pytest.raises(InputError, match="capacity of 3"):
        admitting(scenario, "tb7")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"swarm.absent": ["tb3_9", "visitor"]}, "'visitor', which is not in the swarm"),
        ({"swarm.joined": ["visitor"]}, "fits a pattern"),
        ({"swarm.capacity": 1}, "2 robots would be present"),
        ({"topics.layout": "batched"}, "finds robots by their pose topics"),
        ({"simulator.arrivals": ["tb3_1"], "simulator.arrival_times": [1, 2]}, "needs 1"),
    ],
)
def test_a_mistake_about_who_is_there_is_named(values, message):
    with pytest.raises(InputError, match=message):
        mixed(values, burgers=["tb3_*"])


def test_a_robot_that_takes_over_a_seat_has_its_own_battery_scale():
    scenario = scenario_from({"swarm.names": ["r*"], "swarm.capacity": 1, "swarm.joined": ["r0"]})
    perception = Perception(scenario)
    for time in range(4):
        perception.observe_charge(np.array([0]), np.array([80.0]), time)
    perception.follow(with_values(scenario, {"swarm.joined": ["r1"]}))
    perception.observe_charge(np.array([0]), np.array([0.5]), 4)
    assert perception.charge(4).tolist() == [0.5]


def test_a_simulation_makes_up_robots_for_a_pattern():
    arrival = {"swarm.count": 4, "simulator.arrivals": ["tb3_1"]}
    assert expected(mixed(arrival, burgers=["tb3_*"])).robot_names[:3] == (
        "tb3_0",
        "tb3_1",
        "tb3_2",
    )
    assert expected(scenario_from({"swarm.names": ["*"]})).robot_names[-1] == "robot_3"


def test_a_silent_robot_is_in_the_way_until_it_is_absent():
    scenario = scenario_from(PAIR | {"target.kind": "gaussian", "control.leader_ratio": 9})
    controller = Controller(scenario)
    state = SwarmState(np.array([[-0.24, 0], [0, 0]]), drivable=np.array([True, False]))
    assert controller.step(state, 0.05).velocity[0, 0] < 0.01
    controller.update({"swarm.absent": ["b"]})
    controller.reset()
    assert controller.step(state, 0.05).velocity[0, 0] > 0.1


def test_an_absent_robot_that_is_seen_is_avoided_and_comes_back_slowly():
    scenario = scenario_from(PAIR)
    perception, both = Perception(scenario), PoseSamples(np.arange(2), np.eye(2) / 2, np.zeros(2))
    perception.commanded(Commands.stop(np.zeros(2), 2), 0)
    perception.follow(with_values(scenario, {"swarm.absent": ["b"]}))
    perception.observe_poses(replace(both, stamp=np.zeros(2)), 0)
    assert perception.holds(0).tolist() == [Hold.NONE, Hold.ABSENT]
    assert perception.state(0).obstacles.position.tolist() == [[0, 0.5]]
    assert perception.warnings(0)[0].startswith("b: in swarm.absent, but seen")
    assert perception.state(1).obstacles is None
    perception.follow(scenario)
    perception.observe_poses(replace(both, stamp=np.ones(2)), 1)
    assert perception.state(1).drivable.all()
    assert perception.state(1).unconfirmed.tolist() == [False, True]


def test_the_bandwidth_and_the_plastic_share_follow_the_number_that_have_joined():
    names = [f"r{number}" for number in range(30)]
    controller = Controller(scenario_from({"swarm.names": ["r*"], "swarm.plastic_fraction": 0.6}))
    controller.update({"swarm.joined": names})
    assert np.count_nonzero(controller.role[:30] != Role.NON_PLASTIC) == 18
    listed = Controller(scenario_from({"swarm.names": names}))
    assert controller.scenario.control.bandwidth == listed.scenario.control.bandwidth


@pytest.mark.parametrize("engine", ["kinematic", "mujoco"])
def test_staged_robots_come_and_go_and_only_those_present_count(engine):
    if engine == "mujoco":
        pytest.importorskip("mujoco")
    holds = []
    result = run_loop(
        mixed(VISITS | {"simulator.engine": engine}),
        lambda step: holds.append(step.status.holds[3]),
    )
    metrics, samples = result.metrics, [5, 15, 30, 50, 70]
    assert (metrics["leaders"] + metrics["followers"])[samples].tolist() == [4, 5, 5, 4, 5]
    assert [holds[at] for at in samples] == [0, 0, Hold.STALE, Hold.ABSENT, 0]
    assert np.isfinite(result.position[samples, 2:4, 0]).T.tolist() == [
        [False, True, True, True, True],
        [True, True, False, False, True],
    ]
    assert result.summary["contacts"] == 0
    assert [hold["reason"] for hold in result.summary["holds"]] == ["stale pose"]
    assert result.distance[3] < 0.25 * 4, "being carried is not driving"


def test_robots_that_move_by_themselves_come_and_go_too():
    values = {"swarm.diffusion": 0.01, "interaction.kind": "morse", "arena.boundary": "periodic"}
    visits = {"simulator.departures": "robot_1", "simulator.departure_times": 0}
    charge = {"simulator.start_charge": [1, 0.5] + [1] * 18, "duration": 2.5}
    result = simulate(scenario_from(values | visits | charge))
    assert result.metrics["least_charge"][[0, -1]].tolist() == [0.5, 1]
    assert np.isfinite(result.position[-1]).all(axis=1).sum() == 19


OWN_TRACKERS = {
    "kinds.burger.topics.pose": "{name}/odom",
    "kinds.burger.topics.pose_type": "nav_msgs/msg/Odometry",
    "kinds.burger.topics.start_poses": [-2, 1, 0.5, -2, 0, 1, -2, -1, 2],
    "simulator.odometry_drift": 0,  # A recording holds what was measured, and not the truth.
    "kinds.create.tracker.up_axis": "y",
    "kinds.create.tracker.scale": 0.001,
    "kinds.create.tracker.offsets": [0.05, 0, 0.3, 0, -0.02, 0],
}
ONE_ARRAY = {
    f"kinds.{name}.topics.{key}": value
    for name in ("burger", "create")
    for key, value in (("pose", "poses"), ("pose_type", "geometry_msgs/msg/PoseArray"))
}
ONE_TREE = {key: "tf2_msgs/msg/TFMessage" for key in ONE_ARRAY if key.endswith("type")}


@pytest.mark.parametrize("links", [OWN_TRACKERS, ONE_ARRAY, ONE_TREE, {"topics.layout": "batched"}])
def test_a_recording_of_a_changing_mixed_fleet_gives_the_run_back(links, tmp_path):
    scenario = staged(mixed(VISITS | links))
    with SessionRecorder(tmp_path / "bag", scenario) as bag:
        ran = run_loop(
            scenario, lambda step: bag.on_step(step.time, step.samples, step.commands, step.status)
        ).position
    with open_recording(tmp_path / "bag") as recording:
        result = analyze(recording, settings={"seed": 0})
    assert result.position[-1] == pytest.approx(ran[-2], abs=1e-4)
    assert np.isnan(result.position[[5, 50], [2, 3]]).all()
    assert result.summary["what_if"]["velocity_max_difference"] < 1e-3
    assert not any(result.summary[key] for key in ("dropouts", "late_starts", "contacts"))
