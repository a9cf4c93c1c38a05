"""What the robots' charge means for their roles. docs/energy.md has the reasoning."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.state import Role
from swarm_density_control.laws.density.switching import scale_to

# Seconds over which readings are averaged.
_READING_TIME = 1.0
# An average never quite reaches zero, so a battery below this is flat.
_FLAT = 1e-3
# A robot returns this far above the reserve, or halfway to full if that is less. After a rise of
# twice as much, as when its first readings were wrong, the reserve is enough.
_RECHARGE = 0.1
# A turn as leader lasts in proportion to this power of the charge.
_PREFERENCE = 3
# Below this share of the mean charge, a robot also gets fewer turns.
_NEARLY_EMPTY = 0.4
# Of the leaders' mean chance. It lets a leader hand over that the law would keep for ever.
_LEAST_CHANCE = 0.5


class Batteries:
    """Each robot's last known charge, and whether it is `in_reserve`, and so may not lead."""

    def __init__(self, reserve: float, role: Integers) -> None:
        self._reserve = max(reserve, _FLAT)
        self._recharged = min(self._reserve + _RECHARGE, (1 + self._reserve) / 2)
        self._lowest = np.full(len(role), np.nan)
        self._is_plastic = role != Role.NON_PLASTIC.value
        self._charge = np.full(len(role), np.nan)
        self.in_reserve: Flags = np.zeros(len(role), bool)

    @property
    def usable(self) -> Floats:
        """Each robot's charge above the reserve. It is NaN if unknown, and never quite zero."""
        return np.maximum(self._charge - self._reserve, _FLAT)

    def observe(self, reading: Floats, role: Integers, dt: float) -> Integers:
        """The roles after these readings, of which any may be NaN."""
        is_read, reading = np.isfinite(reading), np.clip(reading, 0, 1)
        before = np.where(np.isnan(self._charge), reading, self._charge)
        averaged = before - np.expm1(-dt / _READING_TIME) * (reading - before)
        self._charge = np.where(is_read, averaged, self._charge)

        self._lowest = np.where(self.in_reserve, np.fmin(self._lowest, self._charge), self._charge)
        needed = np.clip(self._lowest + 2 * _RECHARGE, self._reserve, self._recharged)
        returns = self.in_reserve & (self._charge >= needed)
        self.in_reserve = (self.in_reserve | (self._charge < self._reserve)) & self._is_plastic
        self.in_reserve &= ~returns
        role = role.copy()
        role[self.in_reserve], role[returns] = Role.NON_PLASTIC, Role.FOLLOWER
        return role

    def prefer_fullest(self, chance: Floats, role: Integers, robots: Integers | slice) -> None:
        """Share out these robots' chances of switching by charge, in place, keeping each total.

        Emptier robots get shorter turns rather than fewer. A robot that never led would never
        reach its place.
        """
        usable = self.usable[robots]
        is_rated = np.isfinite(usable) & (role != Role.NON_PLASTIC.value)
        if not is_rated.any():
            return
        fullness = np.where(is_rated, usable / usable[is_rated].mean(), 1)
        followers, leaders = role == Role.FOLLOWER.value, role == Role.LEADER.value
        up, down = chance[followers], chance[leaders]
        readiness = np.minimum(fullness[followers] / _NEARLY_EMPTY, 1) ** _PREFERENCE
        chance[followers] = scale_to(up * readiness, up.sum())
        weariness = fullness[leaders] ** -_PREFERENCE
        least = _LEAST_CHANCE * down.sum() / max(len(down), 1)
        chance[leaders] = scale_to((down + least) * weariness, down.sum())

    def warnings(self, role: Integers, min_plastic_fraction: float) -> list[str]:
        """A sentence if too few robots can still lead."""
        plastic = np.count_nonzero(role != Role.NON_PLASTIC.value)
        needed = min(int(min_plastic_fraction * len(role)) + 1, len(role))
        if not self.in_reserve.any() or plastic >= needed:
            return []
        return [
            f"Too few robots are above battery.reserve to hold the shape: {plastic:,} can lead, "
            f"and it needs {needed:,}. Recharge the others."
        ]
