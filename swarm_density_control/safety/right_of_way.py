"""Ways out of a standoff: going round, and who goes first where there is no room for that."""

from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.kinematics import lengths, rotate
from swarm_density_control.safety.encounters import Encounters

# Shares of its wanted progress: below the first a robot is stalled, and above the second, free.
_STALLED, _FREE = 0.3, 0.9
# Seconds of stalling at full speed, after which a robot insists, and after which it gives up.
_PATIENCE, _LAST_TRY = 10.0, 40.0
# Of its speed. A robot that approaches another more slowly is only passing by.
_PASSING = 0.2
# A borrowed claim is a little weaker, so that it cannot be turned against its lender.
_BORROWED = 1 - 1e-9
# How fast, in rad/s, and how far a stalled robot veers.
_VEER_RATE = 1.0
_MAX_VEER = 2.0
# Seconds at under this share of its wanted speed, after which an unconfirmed robot begins to give
# up its berth, and has none.
_HARDLY, _HEMMED_IN = 0.1, (5.0, 7.0)
# In space, robots veer about an axis that no likely flight path lies along.
_VEER_AXIS = np.array([0.2, 0.3, np.sqrt(0.87)])


class Detour:
    """Robots that stall each other veer to their right until they get moving again."""

    def __init__(self, count: int) -> None:
        self._angle = np.zeros(count)

    def veer(self, wanted: Floats) -> Floats:
        if wanted.shape[1] < 3 or not self._angle.any():
            return rotate(wanted, -self._angle)
        angle = self._angle[:, None]
        along = np.outer(wanted @ _VEER_AXIS, _VEER_AXIS)
        turned = along + np.cos(angle) * (wanted - along)
        turned += np.sin(angle) * np.cross(wanted, _VEER_AXIS)
        return np.where(angle > 0, turned, wanted)

    def straighten(self, robots: Flags) -> None:
        self._angle[robots] = 0

    def update(self, near: Encounters, wanted: Floats, allowed: Floats, dt: float) -> None:
        """Veer further where the filter allowed little of what was wanted, and elsewhere less."""
        stalled = lengths(allowed) < _STALLED * lengths(wanted)
        if stalled.any():
            stalled &= near.can_pass(wanted)
        change = np.where(stalled, _VEER_RATE * dt, -_VEER_RATE * dt)
        self._angle = np.clip(self._angle + change, 0, _MAX_VEER)


class Squeeze:
    """An unconfirmed robot must drive to be confirmed, so its berth shrinks if it has no room to.

    The margin stays.
    """

    def __init__(self, count: int) -> None:
        self._stalled_for: Floats = np.zeros(count)

    def narrow(self, near: Encounters) -> Encounters:
        if self._stalled_for.max() <= _HEMMED_IN[0]:
            return near
        share = np.append(np.interp(self._stalled_for, _HEMMED_IN, (1, 0)), 1)
        return replace(near, berth=near.berth * np.minimum(share[near.robot], share[near.other]))

    def update(self, unconfirmed: Flags | None, wanted: Floats, command: Floats, dt: float) -> None:
        if unconfirmed is not None:
            is_stalled = lengths(command) < _HARDLY * lengths(wanted)
            self._stalled_for = np.where(unconfirmed, self._stalled_for + is_stalled * dt, 0.0)


class RightOfWay:
    """Robots make way for one that has been stalled for longer than they have.

    An idle robot does so at once. One with somewhere to go does so only for a robot that insists,
    since veering into lanes is faster where it works. A robot that makes way borrows the other's
    claim, so a whole queue backs up, by one robot in each step.
    """

    def __init__(self, count: int, dimension: int, max_speed: float | Floats) -> None:
        # Slightly different for each robot, so that no two claims are ever equal.
        self._per_metre = np.linspace(1, 1.001, count) / max_speed
        self._claim: Floats = np.zeros(count)
        self._yielding: Integers = np.zeros(0, np.intp)
        self._borrowed: Floats = np.zeros(0)
        self._way: Floats = np.zeros((0, dimension))

    @property
    def insisting(self) -> Flags:
        return self._claim > _PATIENCE

    def make_way(
        self, near: Encounters, allowance: Floats, wanted: Floats, drivable: Flags
    ) -> Floats:
        """The wanted velocities, changed for the robots that are in another's way."""
        claim, aim = self._claim.copy(), wanted.copy()
        claim[self._yielding], aim[self._yielding] = self._borrowed, self._way
        ranks = np.append(np.where(drivable, claim, np.nan), np.nan)
        lead = ranks[near.robot] - ranks[near.other]
        rows = np.flatnonzero(np.abs(lead) > 0)
        is_first = lead[rows] > 0
        asker = np.where(is_first, near.robot[rows], near.other[rows])
        asked = np.where(is_first, near.other[rows], near.robot[rows])
        normal = near.normal[rows] * np.sign(lead[rows, None])

        speed = lengths(aim)[asker]
        approach = np.einsum("ij,ij->i", normal, aim[asker])
        is_in_way = approach > np.maximum(allowance[rows], 0) + _PASSING * speed
        is_idle = lengths(wanted)[asked] < _STALLED * speed
        rows = np.flatnonzero(is_in_way & (is_idle | (claim[asker] > _PATIENCE)))
        # Each robot answers only the strongest claim on it.
        rows = rows[np.argsort(-claim[asker[rows]])]
        rows = rows[np.unique(asked[rows], return_index=True)[1]]
        asker, asked, normal, speed = asker[rows], asked[rows], normal[rows], speed[rows, None]

        way = speed * normal + aim[asker]
        way *= speed / lengths(way)[:, None]
        is_leaving = np.einsum("ij,ij->i", normal, wanted[asked] - way) > 0
        self._way = np.where(is_leaving[:, None], wanted[asked], way)
        self._yielding, self._borrowed = asked, _BORROWED * claim[asker]
        aim = wanted.copy()
        aim[asked] = self._way
        return aim

    def update(self, wanted: Floats, allowed: Floats, dt: float) -> None:
        """Stalled robots gain in claim, by their wanted speed. Wander thus counts for little."""
        speed = lengths(wanted)
        progress = np.einsum("ij,ij->i", wanted, allowed)
        self._claim += (progress < _STALLED * speed**2) * speed * dt * self._per_metre
        self._claim[(progress >= _FREE * speed**2) | (self._claim > _LAST_TRY)] = 0
        self._claim[self._yielding] = 0
