"""Each robot follows the swarm's mean of values that keep changing, in messages of a fixed size."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.fleet.radio.network import Network
from swarm_density_control.scenario.schema import Scenario

# The share of its estimate that a robot replaces by its own values in each step. It wears away
# what lost messages, and robots that left, have done to the sum.
_LEAK = 0.002
_NUMBER_BYTES = 4


class Consensus:
    """Dynamic average consensus, with Metropolis weights.

    A robot adds each change of its own values to its estimate, and moves that towards the
    estimates that it hears. Both keep the sum of the estimates equal to the sum of the values.

    sent: the bytes of the last step's messages.
    """

    def __init__(self, scenario: Scenario, width: int) -> None:
        self._network = Network[tuple[Floats, Floats]](scenario)
        # Averaging with old estimates overshoots, unless it is slower.
        self._pace = 1 / (1 + 2 * self._network.lag)
        self._offset: Floats = np.zeros((scenario.robot_count, width), np.float32)
        self._neighbours: Floats = np.full(scenario.robot_count, np.inf, np.float32)
        self.sent = 0

    def means(self, position: Floats, values: Floats) -> Floats:
        """One step. Gives each robot's view of the mean of the rows. One at NaN is off the air."""
        estimate = values + self._offset
        self.sent = int(finite_rows(position).sum()) * _NUMBER_BYTES * (values.shape[1] + 1)
        arrived = self._network.broadcast(position, (estimate, self._neighbours))
        if not arrived:
            return estimate
        hears, (told, neighbours) = arrived
        self._neighbours = hears.sum(axis=1, dtype=np.float32)
        weights = self._weights(hears, neighbours)
        heard, weight = weights @ told, weights.sum(axis=1, keepdims=True)
        self._offset += self._pace * (heard - weight * told)
        self._offset *= 1 - _LEAK
        # Its own estimate is mostly its own last change, so it counts as only one of those heard.
        own = 1 / (1 + self._neighbours[:, None])
        return (heard + own * estimate) / (weight + own)

    def _weights(self, hears: Flags, told: Floats) -> Floats:
        """The same in both directions, but where a robot hears more than it had told of."""
        weights = hears / (1 + np.maximum.outer(told, told))
        return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
