"""What a herder does to the herd from each place."""

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.fleeing import Fleeing
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.laws.transport.space import Space

# How many of the herd around a charge are reckoned with.
_NEIGHBOURS = 8
# The posts around a charge: in radians from straight behind it, and as shares of the reach.
_ANGLES = np.radians([0, 15, -15, 30, -30, 50, -50, 75, -75, 105, -105, 135, -135])
_DISTANCES = np.array([0.5, 0.65, 0.8, 0.9])
# A good post gains at least this share of what the best one does.
_GOOD = 0.4
# The room that a post needs, as a share of two bodies' spacing, and the boldness that needs none.
_LEAST_ROOM, _SQUEEZING = 0.9, 8.0
# The most of a push's loss that is forgiven beside a wall.
_MOST_ROUGH = 0.95


class Pushes:
    """For one step. `wanted` is the velocity that each of the herd should have.

    Velocities are shares of the fleeing speed. A push gains as much as it lessens the square of a
    robot's error in velocity, so one that moves a robot off its goal has a negative gain.
    What a push on one robot does to the others is divided by the `boldness` for that robot.
    """

    def __init__(
        self,
        fleeing: Fleeing,
        space: Space,
        herd: Floats,
        wanted: Floats,
        shyness: Floats,
        boldness: Floats,
    ) -> None:
        self.herd, self._wanted, self._shyness = herd, wanted, shyness
        self.fleeing, self._space, self.boldness = fleeing, space, boldness
        # A wall stops what goes astray, so one that has far to go may be pushed hard along it.
        self._care = 1 - np.minimum(lengths(shyness) * lengths(wanted), _MOST_ROUGH)[:, None]

    def posts(self, charges: Integers) -> tuple[Floats, Floats]:
        """The places from which each of these robots can be pushed, and their gains.

        The gain is minus infinity at all but the good ones.
        """
        centre, (x, y) = self.herd[charges], self._wanted[charges].T
        angle = np.arctan2(-y, -x)[:, None] + _ANGLES
        sides = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
        distances = np.maximum(_DISTANCES * self.fleeing.reach, self._space.spacing)
        offsets = (sides[:, :, None] * distances[:, None]).reshape(len(charges), -1, 2)
        places = (centre[:, None] + offsets).reshape(-1, 2)
        places = self._space.nearest(places).reshape(offsets.shape)
        near = cdist(centre, self.herd).argsort(axis=1)[:, None, :_NEIGHBOURS]
        gains = self._gain(places[:, :, None], near)
        # The charge itself, which is the nearest, counts twice.
        gain = 2 * gains[..., 0] + gains[..., 1:].sum(axis=-1) / self.boldness[charges, None]
        gain[gains[..., 0] <= 0] = 0
        # At a wall, a post may have been moved into the charge. A bold herder squeezes in anyway.
        is_tight = lengths(places - centre[:, None]) < _LEAST_ROOM * self._space.spacing
        gain[is_tight & (self.boldness[charges, None] < _SQUEEZING)] = 0
        return places, np.where(gain > _GOOD * gain.max(axis=1, keepdims=True), gain, -np.inf)

    def harm(self, places: cKDTree) -> Floats:
        """The sum of the losses that a herder causes from each place."""
        herd, reach = cKDTree(self.herd), self.fleeing.reach
        pairs = herd.sparse_distance_matrix(places, reach, output_type="ndarray")
        loss = np.maximum(-self._gain(places.data[pairs["j"]], pairs["i"]), 0)
        return np.bincount(pairs["j"], loss, places.n).astype(float)

    def _gain(self, places: Floats, robots: Integers) -> Floats:
        push = self.fleeing.push(self.herd[robots] - places, self._shyness[robots])
        gain = push * (2 * self._wanted[robots] - self._care[robots] * push)
        return gain[..., 0] + gain[..., 1]
