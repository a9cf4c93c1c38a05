"""Bringing in the last few robots on a floor plan.

The flux of a density has no local minima, but that of one robot has: its own kernel moves with
it. Where several ways lead to the target, its flux leaves by all of them, and the robot may stay
at the junction. So the surplus of the last robots is spread evenly over the floor that has no
target. The flux then leads to the missing mass from everywhere, wherever those robots are.
"""

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.floor_grid import FloorGrid
from swarm_density_control.fleet.state import Role

# Only so many robots' worth is spread, so that a large swarm keeps the law as it is.
_MOST_SPREAD = 5
# Of a robot's own kernel. Where the target is thinner than this, there is none to speak of.
_NO_TARGET = 0.01
# The share of its chance to lead that a robot at the target gives up while another is on its way.
# It keeps some, because it may stand in that robot's way.
_DEFERENCE = 0.8


class Stragglers:
    """`peak` is the height of a kernel of mass 1."""

    def __init__(self, grid: FloorGrid, robots: int, peak: float) -> None:
        self._grid = grid
        self._most = _MOST_SPREAD / robots / grid.cell_volume
        self._thin = _NO_TARGET * peak / robots

    def shift(self, surplus: Floats, target: Floats) -> tuple[Floats, Floats]:
        """What to add to the surplus, and how much a robot in each cell counts as a straggler.

        The first sums to zero in each region, and the second is from 0 to 1.
        """
        free, region = self._grid.free, self._grid.region
        emptiness = 1 / (1 + (target[free] / self._thin) ** 2)
        astray = emptiness * np.maximum(surplus[free], 0)
        spread = self._most / np.maximum(np.bincount(region, astray), self._most)[region]
        astray *= spread
        even = np.bincount(region, astray) / np.bincount(region, emptiness)
        shift, weight = np.zeros((2, *surplus.shape))
        shift[free] = even[region] * emptiness - astray
        weight[free] = spread * emptiness
        return shift, weight


def prefer_stragglers(chance: Floats, role: Integers, straggling: Floats) -> None:
    """Lower the chances of the followers that have arrived, in place.

    A robot's own kernel always looks like a surplus, so they would take up most of the turns.
    """
    lead = straggling.max(where=role != Role.NON_PLASTIC.value, initial=0) - straggling
    chance *= 1 - _DEFERENCE * lead * (role == Role.FOLLOWER.value)
