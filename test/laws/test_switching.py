import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support.boxes import generators

from swarm_density_control.fleet.state import Role
from swarm_density_control.laws.density.switching import switch_roles
from swarm_density_control.laws.roles import initial_roles
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.sections.control import ControlSettings

rules = st.sampled_from(["net", "paper"])
swarms = st.lists(st.tuples(st.sampled_from(Role), st.floats(0, 1)), min_size=1, max_size=30)


def arrays(swarm):
    role, chance = zip(*swarm, strict=True)
    role = np.array(role, np.uint8)
    return role, np.where(role == Role.NON_PLASTIC, 0.0, chance)


@pytest.mark.parametrize(
    ("values", "counts"),
    [
        ({}, [13, 7, 0]),
        ({"swarm.count": 1}, [0, 1, 0]),
        ({"swarm.plastic_fraction": 0.6, "swarm.initial_leader_fraction": 0.3}, [6, 6, 8]),
        ({"swarm.plastic_fraction": 0.01, "swarm.initial_leader_fraction": 0.0}, [0, 1, 19]),
    ],
)
def test_initial_roles(values, counts):
    assert np.bincount(initial_roles(scenario_from(values)), minlength=3).tolist() == counts


@pytest.mark.parametrize("rule", ["net", "paper"])
def test_robots_switch_as_often_as_reported(rule):
    role = np.array([0, 1, 0, 0, 2, 1, 0, 1, 0], np.uint8)
    asked = np.array([0.1, 0.5, 0.0, 0.4, 0.0, 0.2, 0.3, 0.1, 0.0])
    settings, random = ControlSettings(switching=rule), np.random.default_rng(0)
    used = asked.copy()
    draws = [switch_roles(role, used, settings, 0.05, random) for _ in range(2000)]
    # These chances already pair up, so `net` has no cause to change them.
    assert_allclose(used, asked, atol=1e-6)
    assert_allclose(np.mean([new != role for new in draws], axis=0), asked, atol=0.04)


@given(swarms, rules, generators)
def test_there_is_always_a_leader_and_the_non_plastic_never_switch(swarm, rule, random):
    role, used = arrays(swarm)
    new = switch_roles(role, used, ControlSettings(switching=rule), 0.05, random)
    assert ((new == Role.NON_PLASTIC) == (role == Role.NON_PLASTIC)).all()
    assert (new == Role.LEADER).any() or (role == Role.NON_PLASTIC).all()
    assert ((used >= 0) & (used <= 1)).all()


@given(swarms, st.floats(0.05, 20), generators)
def test_net_closes_in_on_the_budget_and_never_leaves_it(swarm, ratio, random):
    role, asked = arrays([(Role.LEADER, 1.0), *swarm])
    settings = ControlSettings(leader_ratio=ratio, switching_rate=1.0)
    budget = max(1, round((role != Role.NON_PLASTIC).sum() * ratio / (1 + ratio)))
    gaps = []
    for _ in range(20):
        gaps.append(abs((role == Role.LEADER).sum() - budget))
        role = switch_roles(role, asked.copy(), settings, 1.0, random)
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[-1] == 0


def test_a_gap_to_the_budget_closes_at_the_switching_rate():
    role = (np.arange(3000) < 100).astype(np.uint8)
    settings = ControlSettings(switching_rate=2.0)
    new = switch_roles(role, np.full(3000, 0.2), settings, 0.25, np.random.default_rng(0))
    assert 1000 - int(new.sum()) == pytest.approx(900 * np.exp(-0.5), abs=1)


def test_the_last_leader_stays_even_if_it_is_sure_to_be_demoted():
    role, chance = np.array([Role.LEADER, Role.LEADER, Role.FOLLOWER], np.uint8), [1, 1, 0.0]
    settings, random = ControlSettings(switching="paper"), np.random.default_rng(0)
    assert switch_roles(role, np.array(chance), settings, 0.05, random).tolist() == [1, 0, 0]
