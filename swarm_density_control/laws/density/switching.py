"""Who leads: drawing role switches, and holding the leader budget."""

from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.state import Role
from swarm_density_control.laws.roles import leader_budget
from swarm_density_control.scenario.sections.control import ControlSettings

# Lets a group in which nobody wants to switch still give up a robot.
_LEAST_KEENNESS = 1e-12


def switch_roles(
    role: Integers,
    probability: Floats,
    settings: ControlSettings,
    dt: float,
    random: np.random.Generator,
    kernels: Any = None,
) -> Integers:
    """The new roles. `net` adjusts `probability`, in place, to what it draws with."""
    if kernels and settings.switching == "net":
        new_role = _switch_compiled(kernels, role, probability, settings, dt, random)
        if new_role is not None:
            return new_role
    followers = np.flatnonzero(role == Role.FOLLOWER.value)
    leaders = np.flatnonzero(role == Role.LEADER.value)
    if settings.switching == "paper":
        switches = random.random(len(role)) < probability
        promoted, demoted = followers[switches[followers]], leaders[switches[leaders]]
    else:
        up, down = _balance(probability[followers], probability[leaders], settings, dt)
        probability[followers], probability[leaders] = up, down
        # One offset for both draws, so that equal totals give equal counts.
        offset = random.random()
        promoted, demoted = followers[_draw(up, offset)], leaders[_draw(down, offset)]
    if len(leaders) + len(promoted) == len(demoted):
        if len(demoted):
            demoted = np.delete(demoted, probability[demoted].argmin())
        elif len(followers):
            promoted = followers[[probability[followers].argmax()]]
    role = role.copy()
    role[promoted], role[demoted] = Role.LEADER, Role.FOLLOWER
    return role


def _balance(
    up: Floats, down: Floats, settings: ControlSettings, dt: float
) -> tuple[Floats, Floats]:
    """Rescale the chances so that they add up to the expected numbers of switches."""
    if not len(up) + len(down):
        return up, down
    gained, lost = _expected_switches(len(up), len(down), up.sum() + down.sum(), settings, dt)
    return scale_to(up, gained), scale_to(down, lost)


def _expected_switches(
    followers: int, leaders: int, chances: float, settings: ControlSettings, dt: float
) -> tuple[float, float]:
    """Promotions and demotions. They pair up, except to close a gap to the budget.

    The gap closes at the rate `control.switching_rate`, as it does in the mean field.
    """
    gap = leader_budget(followers + leaders, settings.leader_ratio) - leaders
    net = -gap * np.expm1(-settings.switching_rate * dt)
    gained, lost = max(net, 0), max(-net, 0)
    swaps = max(0, min((chances - abs(net)) / 2, followers - gained, leaders - lost))
    return swaps + gained, swaps + lost


def _switch_compiled(
    kernels: Any,
    role: Integers,
    probability: Floats,
    settings: ControlSettings,
    dt: float,
    random: np.random.Generator,
) -> Integers | None:
    """The same as `net` in NumPy, or None if a whole role might switch."""
    counts, sums = kernels.tally(role, probability, _LEAST_KEENNESS, np.zeros(2))
    followers, leaders = sizes = counts.sum(axis=0)
    chances = sums.sum() - _LEAST_KEENNESS * sizes.sum()
    if not sizes.all():
        return None
    expected = np.array(_expected_switches(int(followers), int(leaders), chances, settings, dt))
    if expected[1] > leaders - 1 or expected[0] > followers - 1:
        return None
    certain, scale = np.zeros_like(counts), expected / sums.sum(axis=0)
    greatest = probability.max() + _LEAST_KEENNESS
    while scale.max() * greatest >= 1:
        uncertain, sums = kernels.tally(role, probability, _LEAST_KEENNESS, scale)
        if (counts - uncertain == certain).all():
            break
        certain = counts - uncertain
        scale = np.maximum((expected - certain.sum(axis=0)) / sums.sum(axis=0), scale)
    totals = certain + scale * sums
    offsets = (random.random() - totals.cumsum(axis=0) + totals) % 1
    return kernels.draw(role, probability, _LEAST_KEENNESS, scale, offsets)


def scale_to(chances: Floats, total: float) -> Floats:
    """Scale chances in place, keeping each at most 1, until they add up to `total`."""
    if not len(chances):
        return chances
    chances += _LEAST_KEENNESS
    chances *= total / chances.sum()
    while chances.max() > 1:
        certain = chances >= 1
        chances[certain] = 1
        if not certain.all():
            chances[~certain] *= max(total - certain.sum(), 0) / chances[~certain].sum()
    return chances


def _draw(chances: Floats, offset: float) -> Integers:
    """Systematic sampling: each index has its own chance, and their number is all but fixed."""
    if not len(chances):
        return np.zeros(0, np.intp)
    running = chances.cumsum()
    return np.searchsorted(running, np.arange(offset, running[-1]), side="right")
