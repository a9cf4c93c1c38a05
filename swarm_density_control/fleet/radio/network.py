"""Who hears whom. In each control step, every robot broadcasts one message."""

import math
from collections import deque
from typing import Generic, TypeVar

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.radio.links import links
from swarm_density_control.scenario.schema import Scenario

# The stream of random numbers that only the radio draws from.
_STREAM = 35
Messages = TypeVar("Messages")


class Network(Generic[Messages]):
    """lag: the steps by which a message is late."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.lag = lag_of(scenario)
        self._random = np.random.default_rng([scenario.seed, _STREAM])
        self._under_way: deque[tuple[Flags, Messages]] = deque()

    def broadcast(self, position: Floats, messages: Messages) -> tuple[Flags, Messages] | None:
        """Send these, and give those that arrive now, with who hears them, as [receiver, sender].

        Robots at NaN neither send nor hear. The messages must not change afterwards.
        """
        hears = np.zeros((len(position),) * 2, bool)
        first, second = links(self._scenario, position).T
        hears[first, second] = hears[second, first] = True
        if loss := self._scenario.radio.loss:
            # A draw for every pair, so that one link's luck does not depend on where others are.
            hears &= self._random.random(hears.shape, np.float32) >= loss
        self._under_way.append((hears, messages))
        return self._under_way.popleft() if len(self._under_way) > self.lag else None


def lag_of(scenario: Scenario) -> int:
    return math.ceil(scenario.radio.delay * scenario.control.rate - 1e-9)
