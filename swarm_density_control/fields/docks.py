"""Where the docks are, and the straight lanes that lead onto them."""

import numpy as np

from swarm_density_control.arrays import Floats


def from_lane(position: Floats, start: Floats, end: Floats) -> Floats:
    """The vector to each position from the nearest point of a lane. All three broadcast."""
    lane, offset = end - start, position - start
    along = (offset * lane).sum(axis=-1) / (lane * lane).sum(axis=-1)
    return offset - np.clip(along, 0, 1)[..., None] * lane
