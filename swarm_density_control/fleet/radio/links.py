"""Which robots are in range of each other. Pictures and scores need no more than positions."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.contacts import pairs_within
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.scenario.schema import Scenario


def links(scenario: Scenario, position: Floats) -> Integers:
    """The rows (i, j) of each pair in range, with i < j. A robot at NaN has no links."""
    rows = np.flatnonzero(finite_rows(position))
    return rows[pairs_within(world_of(scenario), position[rows], scenario.radio.reach)]


def group_count(position: Floats, pairs: Integers) -> int:
    """Into how many groups the network falls, between which no message can pass."""
    graph = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(position),) * 2)
    groups = connected_components(graph, directed=False)[1]
    return len(np.unique(groups[finite_rows(position)]))
