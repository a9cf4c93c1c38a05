"""The placement of a number of robots that is nearest to a target, found a round at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.laws.transport.shares import Shares
from swarm_density_control.laws.transport.wasserstein import wasserstein

# Up to this many robots the shares are exact. Beyond it, neighbours only swap points.
MOST_EXACT = 60
_MOST_ROUNDS, _SWAP_ROUNDS = 20, 25
# Shares of the distance: a round that gains less is the last, and another start must gain more.
_CONVERGED, _BETTER = 0.002, 0.01

Rule = Callable[[Floats], Floats]


def point_count(robots: int) -> int:
    """How many points stand for the target."""
    return robots * max(16, -(-640 // robots))


def search(
    arena: Arena, points: Floats, guide: Floats, rule: Rule = lambda sites: sites
) -> Iterator[Floats]:
    """Gives the best placement so far after each round. It is the same array until it improves.

    Each round shares out the points, and moves each site to the mean of its share, as far as
    `rule` allows. The first start is from `guide`, so robots move no more than they must.
    """
    count = len(guide)
    if count > MOST_EXACT:
        shares = Shares(arena, guide, points)
        for _ in range(_SWAP_ROUNDS):
            shares.sites = rule(shares.means())
            yield shares.sites
            shares.swap()
        return
    for least, best in _rounds(arena, points, guide, rule):  # noqa: B007
        yield best
    random = np.random.default_rng(0)
    for _ in range(8 if count <= 20 else 3):
        start = random.choice(points, count, replace=False)
        for distance, sites in _rounds(arena, points, start, rule):  # noqa: B007
            yield best
        if distance < (1 - _BETTER) * least:
            least, best = distance, sites
    yield best


def _rounds(
    arena: Arena, points: Floats, sites: Floats, rule: Rule
) -> Iterator[tuple[float, Floats]]:
    last, means = np.inf, wasserstein(arena, sites, points)[1]
    for _ in range(_MOST_ROUNDS):
        sites = rule(means)
        distance, means = wasserstein(arena, sites, points)
        yield distance, sites
        if abs(last - distance) < _CONVERGED * distance:
            return
        last = distance
