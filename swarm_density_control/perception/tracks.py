"""Where people are going, from positions that are noisy, have no names, and come and go."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Obstacles

# Metres that a person who walks on covers before a robot has noticed it and stopped.
_BERTH = 0.3

_CALM, _AGILE = 0, 1
# The acceleration noise of each filter, in m²/s³.
_LIVELINESS = np.array([0.002, 1.5])[:, None, None]
# In m/s: a newcomer's speed, and how fast a thing that is out of sight may stray from its track.
_USUAL_SPEED, _STRAYING = 1.0, 2.0
# Metres. A walker's body sways by the first. A position within the second may always be the same.
_SWAY, _SAME_THING = 0.02, 0.4
# Standard deviations, and metres, by which two positions must differ to tell them apart.
_SIGNIFICANT, _NOTICEABLE = 3.5, 0.05
_STANDING_SPEED = 0.12
# Metres from where it appeared, beyond which a thing has certainly walked.
_WALK = 0.5
# Seconds for which a track goes on unseen, and positions over which the noise is averaged.
_COASTING, _NOISE_MEMORY = 1.0, 30


class Tracks:
    """Two Kalman filters follow each thing, both at constant velocity.

    The calm one gives a heading that is steady enough to look seconds ahead. The agile one notices
    a turn, and the calm one then starts again from it. A thing that stands has no velocity at all.
    """

    def __init__(self, dimension: int, all_move: bool = False) -> None:
        """With `all_move`, even a newcomer is known to be no piece of furniture."""
        self._noise, self._all_move = _SWAY**2, all_move
        self._tracks = np.zeros(
            0,
            [
                ("mean", float, (2, 2, dimension)),  # By filter, then position and velocity.
                ("covariance", float, (2, 2, 2)),  # The same along every axis.
                ("unseen", float),
                ("origin", float, (dimension,)),
                ("has_walked", bool),
                ("place", float, (dimension,)),  # The mean of its `stood` positions at rest.
                ("stood", float),
            ],
        )

    @property
    def has_walked(self) -> Flags:
        return self._tracks["has_walked"]

    @property
    def stood(self) -> Floats:
        """For how many updates each has stood still."""
        return self._tracks["stood"]

    @property
    def is_fading(self) -> Flags:
        """Which stood, and were not in the last update."""
        return (self._tracks["unseen"] > 0) & (self.stood > 0)

    def update(self, position: Floats, elapsed: float) -> None:
        """Take in all that is in view, `elapsed` seconds after the last time."""
        self._tracks["unseen"] += elapsed
        self._tracks = self._tracks[self._tracks["unseen"] <= _COASTING]
        if len(self._tracks):
            self._predict(elapsed)
        track, found = self._match(position)
        if len(track):
            self._tracks[track] = self._corrected(self._tracks[track], position[found])
        if len(found) < len(position):
            newcomers = self._newcomers(np.delete(position, found, axis=0))
            self._tracks = np.concatenate([self._tracks, newcomers])

    def obstacles(self, age: float, radius: float) -> Obstacles:
        """The things as they are `age` seconds after the last update."""
        tracks = self._tracks
        calm, walks = tracks["mean"][:, _CALM], tracks["stood"][:, None] == 0
        velocity = np.where(walks, calm[:, 1], 0.0)
        position = np.where(walks, calm[:, 0], tracks["place"]) + age * velocity
        doubt = np.sqrt(tracks["covariance"][:, _CALM, 1, 1]) * walks[:, 0]
        berth = _BERTH * (walks[:, 0] | self.has_walked | self._all_move)
        return Obstacles(position, np.full(len(tracks), radius), velocity, doubt, berth)

    def _predict(self, dt: float) -> None:
        tracks, step = self._tracks, np.array([[1, dt], [0, 1]])
        spread = np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        tracks["mean"] = step @ tracks["mean"]
        tracks["covariance"] = step @ tracks["covariance"] @ step.T + _LIVELINESS * spread

    def _match(self, position: Floats) -> tuple[Integers, Integers]:
        """Pairs of a track and a position, so that people who cross keep their own tracks."""
        tracks = self._tracks
        reach = _SAME_THING + _SIGNIFICANT * np.sqrt(self._noise) + _STRAYING * tracks["unseen"]
        distance = cdist(tracks["mean"][:, _AGILE, 0], position)
        gain = np.maximum(reach[:, None] ** 2 - distance**2, 0) / reach[:, None] ** 2
        # A track that was just seen has the better claim.
        track, found = linear_sum_assignment(gain / reach[:, None], maximize=True)
        is_near = gain[track, found] > 0
        return track[is_near], found[is_near]

    def _corrected(self, tracks: np.ndarray, position: Floats) -> np.ndarray:
        mean, covariance = tracks["mean"], tracks["covariance"]
        surprise = position[:, None] - mean[:, :, 0]
        variance = covariance[:, :, 0, 0] + self._noise
        gain = covariance[..., 0] / variance[..., None]
        mean += gain[..., None] * surprise[:, :, None]
        covariance -= gain[..., None] * covariance[:, :, None, 0]
        ratio = np.minimum(surprise[:, _AGILE] ** 2 / variance[:, _AGILE, None], 9).mean()
        self._noise = max(self._noise * (1 + (ratio - 1) / _NOISE_MEMORY), _SWAY**2)

        here = mean[:, _AGILE, 0]
        apart = np.maximum(_SIGNIFICANT * np.sqrt(covariance[:, _AGILE, 0, 0]), _NOTICEABLE)
        stood = tracks["stood"]
        has_left = (stood > 0) & (lengths(here - tracks["place"]) > apart + _NOTICEABLE)
        has_turned = has_left | (lengths(here - mean[:, _CALM, 0]) > apart)
        mean[has_turned, _CALM] = mean[has_turned, _AGILE]
        covariance[has_turned, _CALM] = covariance[has_turned, _AGILE]

        stands = ~has_left & ((stood > 0) | (lengths(mean[:, _CALM, 1]) < _STANDING_SPEED))
        tracks["place"] += (position - tracks["place"]) / (stood[:, None] + 1)
        tracks["stood"] = (stood + 1) * stands
        tracks["has_walked"] |= lengths(here - tracks["origin"]) > _WALK
        tracks["unseen"] = 0
        return tracks

    def _newcomers(self, position: Floats) -> np.ndarray:
        tracks = np.zeros(len(position), self._tracks.dtype)
        tracks["mean"][:, :, 0] = position[:, None]
        tracks["covariance"] = np.diag([self._noise, _USUAL_SPEED**2])
        tracks["origin"] = tracks["place"] = position
        tracks["stood"] = 1
        return tracks
