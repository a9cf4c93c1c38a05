"""A dock's charger is solid, and no robot is driven into it or past its dock pose."""

import numpy as np
import pytest
from support.docks import WITH_DOCKS, Diary

from swarm_density_control import InputError
from swarm_density_control.fields.docks import Docks
from swarm_density_control.fleet.errands import Errand
from swarm_density_control.fleet.state import Obstacles, SwarmState
from swarm_density_control.safety.lanes import Lane
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.closed_loop import run_loop
from swarm_density_control.simulation.plant import plant_for

# On the open floor, with its charger at about (0.13, 0).
ALONE = {
    **WITH_DOCKS, "swarm.count": 1, "docks.poses": [0, 0, 0], "simulator.start_charge": 1,
    "robot.model": "holonomic", "robot.command_frame": "world",
    "simulator.start_positions": None,
}  # fmt: skip
DT = 0.2


def driven(start, velocity, steps, pilot=False):
    scenario = scenario_from({**ALONE, "simulator.start_positions": start})
    plant, pilot = plant_for(scenario), pilot and Pilot(scenario)
    for _ in range(steps):
        command = np.array([velocity], float), np.zeros(1)
        if pilot:
            command = pilot.drive(SwarmState(plant.position), command[0], DT)
        plant.advance(*command, np.zeros(1, int))
    return plant


def test_the_plant_counts_a_hit_on_a_charger_but_not_docking():
    assert driven([0.15, -0.6], (0, 0.3), 20).contacts.count == 1
    assert driven([-0.6, 0], (0.1, 0), 31).contacts.count == 0
    assert driven([-0.6, 0], (0.1, 0), 36).contacts.count == 1


@pytest.mark.parametrize("angle", np.linspace(0, 2 * np.pi, 8, endpoint=False))
def test_a_robot_that_is_not_docking_keeps_off_a_charger(angle):
    way = np.array([np.cos(angle), np.sin(angle)])
    plant = driven(((0.13, 0) - 0.6 * way).tolist(), 0.3 * way, 18, pilot=True)
    assert plant.contacts.count == 0


def test_no_robot_starts_on_a_charger():
    values = {**ALONE, "swarm.count": 20}
    for seed in range(8):
        scenario = scenario_from({**values, "seed": seed})
        assert Docks(scenario).charger_distance(plant_for(scenario).position).min() > 0.1


def test_a_charger_may_not_stand_in_another_lane():
    values = {"docks.poses": [0, 0, 0, 0.23, 0.4, np.pi / 2], "safety.margin": 0.02}
    with pytest.raises(InputError, match=r"dock_0 at \(0, 0\), whose charger.*onto dock_1"):
        Docks(scenario_from({**ALONE, **values})).check()


@pytest.mark.parametrize("left", [0.3, 0.1, 0.0])
def test_a_person_does_not_chase_a_robot_past_its_dock_pose(left):
    values = {"robot.max_acceleration": 0.5, "simulator.start_positions": [-left, 0]}
    scenario = scenario_from({**ALONE, **values})
    pilot, position = Pilot(scenario), np.array([[-left, 0.0]])
    lane = Lane(0, 0, np.array([-0.5, 0]), np.zeros(2), turn_rate=0.0)
    for step in range(15):
        person = np.array([[min(-1.2 + 0.6 * DT * step, -0.4), 0]])
        seen = Obstacles(person, np.array([0.25]), np.array([[0.6, 0]]))
        state = SwarmState(position, obstacles=seen)
        position = position + DT * pilot.drive(state, np.array([[-0.08, 0]]), DT, [lane])[0]
        assert position[0, 0] < 0.005


def test_a_robot_that_flees_a_walker_as_it_leaves_its_dock_hits_no_wall():
    mocap = {"topics.pose": "{name}/pose", "topics.pose_type": "geometry_msgs/msg/PoseStamped"}
    values = {
        "seed": 54, "duration": 40, "arena.size": [6, 4],
        "kinds.b.names": ["b0", "b2", "b4", "b6"], "kinds.b.preset": "turtlebot3",
        "kinds.c.names": ["c1", "c3", "c5"], "kinds.c.preset": "turtlebot4",
        **{f"kinds.{kind}.{key}": value for kind in "bc" for key, value in mocap.items()},
        "swarm.follower_motion": "commanded", "control.law": "transport", "control.rate": 5,
        "control.rest": True, "control.leader_ratio": 1, "control.gain": 0.5,
        "control.switching_rate": 0.3, "safety.latency": 0.2, "safety.margin": 0.08,
        "safety.command_timeout": 0.5, "safety.pose_timeout": 0.7, "simulator.latency": 0.1,
        "simulator.walkers": 1, "simulator.walker_speed": 0.6, "simulator.walker_noise": 0.01,
        "simulator.idle_drain": 0.0003, "simulator.charge_rate": 0.06,
        "simulator.start_charge": [0.95, 0.95, 0.17, 0.95, 0.17, 0.95, 0.95],
        "simulator.arrivals": ["c5"], "simulator.arrival_times": [12],
        "simulator.departures": ["b6"], "simulator.departure_times": [20],
        "target.kind": "text", "target.text": "●", "target.outline": True,
        "target.box": [0, -1.3, 2.6, 1.3], "docks.poses": [2.8, -1.7, 0, 2.8, 1.7, 0],
        "battery.aware": True, "battery.reserve": 0.15,
        "simulator.gauge": "exact", "docks.kind": "pad", "battery.cut_off": 0,
    }  # fmt: skip
    leaving = []

    def note(step):
        leaving.extend(step.plant.position[step.status.errands == Errand.LEAVING, 0])

    assert run_loop(scenario_from(values), note).summary["contacts"] == 0
    assert max(leaving) < 2.81


def test_a_robot_between_a_lane_and_a_wall_leaves_by_the_open_side():
    # The second robot never leads, so only the lane can move it.
    values = {"docks.poses": [-1.39, -0.78, np.pi], "swarm.plastic_fraction": 0.1, "duration": 25}
    starts = {"simulator.start_positions": [-0.5, -0.7, -1.05, -0.83, 0.9, -0.2]}
    diary = Diary({**values, **starts})
    assert "CHARGING" in diary.errands and diary.summary["contacts"] == 0
