"""Homes that lie close together are filled from the inside, or the outer robots would shut it."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fleet.contacts import pairs_within
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.laws.transport.space import Space
from swarm_density_control.scenario.schema import Scenario

# In spacings: the room to spare in a gap that counts as open, how near a home must be to shut
# another in, how much deeper that one must lie, and how far from such homes robots wait.
_SPARE, _NEIGHBOUR, _DEEPER, _WAITING = 0.3, 2.0, 0.4, 2.0
_MOST_PUSHES, _CLOSE_ENOUGH = 100, 0.001  # m


class HomeOrder:
    """A home's depth is its distance from the floor that stays open when all robots are home.

    places: the nearest to their `homes` that the robots may stand, all at once.
    """

    def __init__(self, scenario: Scenario, homes: Floats, own_radius: float | Floats) -> None:
        self.homes, self._space = homes, (space := Space(scenario))
        self.places = homes = _with_room(scenario, space.grid.arena, homes, own_radius)
        radius, spacing = np.full(len(homes), scenario.bulkiest.radius), space.spacing
        space.keep_off(homes, radius + _SPARE * spacing)
        depth = lengths(space.nearest(homes) - homes)
        pairs = pairs_within(space.grid.arena, homes, _NEIGHBOUR * spacing)
        pairs = np.vstack([pairs, pairs[:, ::-1]])
        is_shut_in = depth[pairs[:, 1]] > depth[pairs[:, 0]] + _DEEPER * spacing
        self._outer, self._inner = pairs[is_shut_in].T
        crowded = np.unique(pairs[is_shut_in])
        space.keep_off(homes[crowded], radius[crowded] + _WAITING * spacing)
        self._waits = np.zeros(len(homes), bool)

    def goals(self, position: Floats, is_done: Flags) -> tuple[Floats, Flags]:
        """Where to drive, and who has to wait. `is_done`: nobody need wait for these."""
        is_open = ~is_done | self._waits
        self._waits = np.isin(np.arange(len(position)), self._outer[is_open[self._inner]])
        return np.where(
            self._waits[:, None], self._space.nearest(position), self.places
        ), self._waits


def _with_room(scenario: Scenario, arena: Arena, homes: Floats, radius: float | Floats) -> Floats:
    """The homes, pushed until they are the margin from each other and from the arena's edge."""
    if not scenario.safety.collision_filter:
        return homes
    places, margin = homes.copy(), scenario.safety.margin
    radius = np.broadcast_to(radius, len(homes))
    clearance = np.where(radius > 0, radius + margin, 0)[:, None]
    for _ in range(_MOST_PUSHES):
        if not arena.periodic:
            places = np.clip(places, arena.lower + clearance, arena.upper - clearance)
        first, second = pairs_within(arena, places, 2 * radius.max() + margin).T
        apart = arena.shortest(places[first] - places[second])
        distance = np.maximum(lengths(apart), 1e-9)
        lack = np.maximum(radius[first] + radius[second] + margin - distance, 0)
        if not (lack > _CLOSE_ENOUGH).any():
            break
        push = apart * (lack / distance / 2)[:, None]
        np.add.at(places, first, push)
        np.subtract.at(places, second, push)
    return places
