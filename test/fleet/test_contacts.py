import numpy as np
import pytest

from swarm_density_control.fields.arena import Arena
from swarm_density_control.fleet.contacts import ContactCounter, pairs_within


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("periodic", [False, True])
def test_neighbours_match_a_search_of_all_pairs(dimension, periodic):
    world = Arena(np.full(dimension, 2.0), np.full(dimension, 5.0), periodic)
    position = np.random.default_rng(0).uniform(3.8, 6.2, (60, dimension))
    offset = np.abs(position[:, None] - position)
    offset = np.minimum(offset, np.abs(2 - offset)) if periodic else offset
    expected = np.argwhere(np.triu(np.linalg.norm(offset, axis=2) <= 0.4, 1))
    assert sorted(pairs_within(world, position, 0.4).tolist()) == expected.tolist()


def test_a_contact_counts_once_until_the_bodies_part():
    counter = ContactCounter(Arena(np.array([2.0]), np.zeros(1), periodic=False), radius=0.1)
    counts = []
    for x in (0.5, 0.19, 0.1, 0.5, -0.19, 0.91, 0.95):
        counter.update(np.array([[0], [x]]))
        counts.append(counter.count)
    assert counts == [0, 1, 1, 1, 2, 3, 3]
