import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support.boxes import generators

from swarm_density_control import Controller, InputError, Role, SwarmState, simulate
from swarm_density_control.laws.batteries import Batteries
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.loop import Loop

DT = 0.1
POSITION = np.random.default_rng(0).uniform(-1, 1, (12, 2))


def controller_with(values):
    return Controller(scenario_from({"swarm.count": 12, "target.kind": "gaussian", **values}))


def roles(controller, charges):
    return np.array([controller.step(SwarmState(POSITION, charge=c), DT).role for c in charges])


def only_first(readings):
    return [np.append(reading, np.ones(11)) for reading in readings]


def test_charge_changes_nothing_unless_it_is_asked_for():
    charges = [np.linspace(0, 1, 12)] * 30
    assert_array_equal(roles(controller_with({}), charges), roles(controller_with({}), [None] * 30))


@given(st.lists(st.floats(), min_size=2, max_size=20), generators)
def test_any_readings_leave_the_total_chance_of_each_role_alone(readings, random):
    role = random.integers(0, 3, len(readings)).astype(np.uint8)
    batteries = Batteries(0.1, role)
    role = batteries.observe(np.array(readings), role, DT)
    before = random.random(len(role)) * (role != Role.NON_PLASTIC)
    chance = before.copy()
    batteries.prefer_fullest(chance, role, slice(None))
    assert ((chance >= 0) & (chance <= 1)).all()
    assert_allclose(np.bincount(role, chance), np.bincount(role, before), atol=1e-9)


@pytest.mark.parametrize("rule", ["net", "paper"])
def test_the_fullest_lead_most(rule):
    values = {"battery.aware": True, "control.switching": rule}
    controller = controller_with({**values, "target.kind": "uniform", "control.gain": 0.5})
    leads = roles(controller, [np.tile([0.3, 0.9], 6)] * 200) == Role.LEADER
    assert leads[:, 1::2].mean() > 2.5 * leads[:, ::2].mean() > 0
    assert rule == "paper" or (leads.sum(axis=1) == 4).all()


def test_batteries_run_down_together_and_the_shape_still_forms():
    charge = np.linspace(0.2, 1, 30)
    values = {
        "swarm.count": 30, "target.kind": "gaussian", "target.floor": 0.1, "duration": 55,
        "control.rate": 5, "simulator.start_charge": charge.tolist(),
        "simulator.idle_drain": 0.001, "simulator.leading_drain": 0.03,
    }  # fmt: skip
    aware = simulate(scenario_from({**values, "battery.aware": True})).summary
    unaware = simulate(scenario_from(values)).summary
    ceiling = charge.mean() / (0.001 + 0.03 / 3)
    assert unaware["time_to_first_flat"] < 0.5 * ceiling
    assert aware["time_to_first_flat"] > 0.85 * ceiling
    assert aware["shape_error"] < 1.5 * unaware["shape_error"]


@pytest.mark.parametrize("law", ["density", "transport"])
def test_tired_leaders_hand_over_when_roles_hardly_mix_and_at_rest(law):
    charge = np.linspace(0.2, 1, 18)
    values = {
        "swarm.count": 18, "target.kind": "gaussian", "control.rate": 5,
        "control.gain": 1, "control.switching_rate": 0.1, "control.rest": True, "control.law": law,
        "battery.aware": True, "simulator.start_charge": charge.tolist(),
        "simulator.idle_drain": 0.001, "simulator.leading_drain": 0.03,
    }  # fmt: skip
    ceiling = charge.mean() / (0.001 + 0.03 / 3)
    assert Loop(scenario_from(values)).run(seconds=0.85 * ceiling).plant.charge.min() > 0


def test_a_robot_under_its_reserve_stops_leading_until_it_is_recharged():
    controller = controller_with({"battery.reserve": 0.2})
    assert controller.role[0] == Role.LEADER
    low = roles(controller, only_first([0.15] + [np.nan] * 30 + [0.25] * 50))
    assert (low[:, 0] == Role.NON_PLASTIC).all()
    assert (low[-1] == Role.LEADER).sum() == 4
    assert (roles(controller, only_first([0.9] * 10))[3:, 0] != Role.NON_PLASTIC).all()


def test_a_wrong_first_reading_keeps_no_robot_in_reserve():
    readings = [0.01] * 40 + [0.27] * 100
    assert roles(controller_with({"battery.reserve": 0.2}), only_first(readings))[-1, 0] != 2


def test_a_noisy_reading_crosses_the_reserve_once():
    readings = np.linspace(0.35, 0.1, 400) + np.random.default_rng(1).normal(0, 0.04, 400)
    is_out = roles(controller_with({"battery.reserve": 0.2}), only_first(readings))[:, 0] == 2
    assert np.count_nonzero(np.diff(is_out)) == 1


def test_a_robot_that_was_never_plastic_stays_so_when_recharged():
    controller = controller_with({"battery.reserve": 0.2, "swarm.plastic_fraction": 0.5})
    steps = roles(controller, [np.zeros(12)] * 3 + [np.ones(12)] * 10)
    assert (steps[2] == Role.NON_PLASTIC).all()
    assert_array_equal(steps[-1] == Role.NON_PLASTIC, np.arange(12) >= 6)


def test_the_warning_comes_when_too_few_can_lead():
    # Half of this target is uniform, so p̂ is a half.
    controller = controller_with({"battery.reserve": 0.2, "target.floor": 0.5})
    roles(controller, [np.where(np.arange(12) < 4, 0.1, 1)])
    assert not controller.warnings
    roles(controller, [np.where(np.arange(12) < 8, 0.1, 1)] * 40)
    assert "4 can lead" in controller.warnings[0]
    roles(controller, [np.ones(12)] * 10)
    assert not controller.warnings


def test_a_charge_of_the_wrong_length_is_refused():
    with pytest.raises(InputError, match=r"charge has shape \(3,\)"):
        roles(controller_with({}), [np.ones(3)])
