import numpy as np

from swarm_density_control.perception.lidar.floor import _centres
from swarm_density_control.perception.lidar.sweeps import Hits


def test_a_person_is_found_beside_a_surface_too_long_to_cut_into_people():
    wall = np.column_stack([np.linspace(0, 8, 200), np.zeros(200)])
    legs = np.column_stack([np.linspace(2.9, 3.1, 6), np.full(6, 2.0)])
    position, count = np.vstack([wall, legs]), 206
    beams = np.tile([0.0, 1.0], (count, 1))
    hits = Hits(position, beams, np.zeros(count), np.zeros(count, int), np.ones(count, bool))
    assert np.allclose(_centres(hits), [[3, 2]], atol=0.1)
