"""Half an hour of 200 unicycles, with a topic each and the collision filter on."""

import sys

from benchmarks.live_pair import live_pair
from benchmarks.table import Row, show

FLEET = {
    "swarm.count": 200,
    "arena.size": [10, 6],
    "target.centers": [-2.5, 0, 2.5, 0],
    "target.sigma": 1.1,
}
# "Flat": less than the allocator's own ebb and flow.
FLAT_MEGABYTES = 2


def measure(minutes: float = 30) -> list[Row]:
    with live_pair("demo", FLEET) as pair:
        start = pair.latest["controller"]["megabytes"]
        growth = pair.growth(60 * minutes)["controller"]
    missed = growth["missed_periods"] / growth["periods"]
    work = f"Soak, {FLEET['swarm.count']} robots for {minutes:g} minutes"
    return [
        Row(
            f"{work}: memory",
            f"{start:.1f} MB, then {growth['megabytes']:+.1f} MB",
            "",
            f"flat (under +{FLAT_MEGABYTES} MB)",
            growth["megabytes"] < FLAT_MEGABYTES,
        ),
        Row(
            f"{work}: periods missed",
            f"{growth['missed_periods']:.0f} of {growth['periods']:,.0f} ({missed:.3%})",
            "",
            "< 0.1%",
            missed < 0.001,
        ),
    ]


if __name__ == "__main__":
    show(measure(*map(float, sys.argv[1:])))
