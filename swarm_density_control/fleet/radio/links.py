"""Which robots are in range of each other. Pictures and scores need no more than positions."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.contacts import pairs_within
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.scenario.schema import Scenario

_MOST_DRAWN = 600


def links(scenario: Scenario, position: Floats) -> Integers:
    """The rows (i, j) of each pair in range, with i < j. A robot at NaN has no links."""
    rows = np.flatnonzero(finite_rows(position))
    return rows[pairs_within(world_of(scenario), position[rows], scenario.radio.reach)]


def group_count(position: Floats, pairs: Integers) -> int:
    """Into how many groups the network falls, between which no message can pass."""
    graph = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(position),) * 2)
    groups = connected_components(graph, directed=False)[1]
    return len(np.unique(groups[finite_rows(position)]))


def links_to_draw(scenario: Scenario, position: Floats, most: int = _MOST_DRAWN) -> Integers:
    """Too many would hide the robots. Then only the shortest that keep each group whole are given.

    Those through the edge of a periodic box are left out, and there are none without a radio.
    """
    if not scenario.radio.is_on:
        return np.zeros((0, 2), np.intp)
    world, pairs = world_of(scenario), links(scenario, position)
    position = world.confine(position) if world.periodic else position
    gaps = position[pairs[:, 0]] - position[pairs[:, 1]]
    is_direct = (world.shortest(gaps) == gaps).all(axis=1)
    pairs, length = pairs[is_direct], lengths(gaps[is_direct])
    if len(pairs) <= min(most, _MOST_DRAWN):
        return pairs
    graph = coo_matrix((length + 1, tuple(pairs.T)), (len(position),) * 2)
    return np.transpose(minimum_spanning_tree(graph).nonzero())
