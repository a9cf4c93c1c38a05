"""The simulated gauges, contacts and docking actions have the habits of their sources."""

import numpy as np
import pytest
from support.docks import DOCKS, WITH_DOCKS

from swarm_density_control import load_scenario
from swarm_density_control.fleet.errands import DockGoal
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.closed_loop import run_loop
from swarm_density_control.simulation.plant import plant_for

ALONE = {
    **WITH_DOCKS, "swarm.count": 1, "simulator.start_positions": [-0.69, -0.4],
    "simulator.start_charge": 0.5, "simulator.idle_drain": 0, "simulator.charge_rate": 1e-9,
}  # fmt: skip


def plant_with(values, heading=np.pi):
    plant = plant_for(scenario_from({**ALONE, **values}))
    plant.heading = np.array([heading])
    return plant


def readings(plant, seconds, turn_rate=0.0):
    found = []
    for _ in range(round(5 * seconds)):
        plant.advance(np.zeros((1, 2)), np.array([turn_rate]), np.zeros(1, int))
        found.append(plant.read_batteries()[0])
    return np.array(found)


def called(plant, is_undocking, seconds=16):
    goal = DockGoal(0, is_undocking)
    plant.dock_servers.serve({0: goal})
    readings(plant, seconds)
    return goal


def test_a_voltage_gauge_is_wrong_at_first_low_under_load_and_high_on_a_charger():
    plant = plant_with({"simulator.gauge": "percent"})
    assert (np.abs(readings(plant, 3) - 50) > 40).all()
    assert readings(plant, 20)[-50:].mean() == pytest.approx(50, abs=1)
    assert readings(plant, 60, turn_rate=1)[-50:].mean() == pytest.approx(40, abs=1)
    plant.position, plant.heading = np.array([DOCKS[0][:2]]), np.array([np.pi])
    assert (readings(plant, 3) == 100).all()
    assert readings(plant, 70)[-50:].mean() == pytest.approx(60, abs=1)


def test_a_robot_switches_off_a_minute_after_its_cut_off_unless_it_is_docked():
    values = {"battery.cut_off": 0.12, "simulator.start_charge": 0.12}
    plant = plant_with(values)
    assert readings(plant, 59)[-1] == 0.12 and readings(plant, 2)[-1] == 0
    plant = plant_with({**values, "simulator.start_positions": DOCKS[0][:2]})
    assert readings(plant, 62)[-1] > 0.1


def test_a_create_3_docks_and_undocks_and_a_goal_that_it_rejects_never_ends():
    plant = plant_with({"docks.kind": "create3"}, heading=2.0)
    assert not called(plant, False).has_ended and not called(plant, True).has_ended
    plant.heading = np.array([np.pi])
    assert called(plant, False) == DockGoal(0, False, True, "", True)
    assert called(plant, True) == DockGoal(0, True, True, "", False)
    assert [*plant.position[0], plant.heading[0]] == pytest.approx([-0.99, -0.4, 0], abs=0.1)


def test_nav2_fails_to_undock_a_robot_that_has_lost_contact():
    plant = plant_with({"docks.kind": "nav2", "simulator.contact_time": 0.1})
    called(plant, False)
    assert plant.position[0] == pytest.approx(DOCKS[0][:2], abs=0.02)
    goal = called(plant, True, 1)
    assert goal.problem and goal.is_docked is False


@pytest.mark.parametrize("preset", ["turtlebot3", "turtlebot4"])
def test_the_controller_of_a_simulated_turtlebot_sees_its_gauge_and_not_its_charge(preset):
    values = {"simulator.start_charge": 0.6, "duration": 0.2}
    seen = []
    run_loop(load_scenario(preset, values), lambda step: seen.append(step.state.charge))
    assert (np.abs(np.array(seen) - 0.6) > 0.3).all()
