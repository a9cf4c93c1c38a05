"""What does a swarm lose when each robot knows only what reaches it by radio?

Every case runs with full knowledge, and with a range of a quarter of the arena's length and 20%
loss. Gossip steers points in 6 × 4 m at 5 Hz. Consensus runs the paper's scenarios, with fewer
robots and steps. The first argument sets the runs of each case, and the second picks one protocol.
Gossip has ten times as many runs with 12 robots, whose times vary most, and half as many with 100.
"""

import math
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.table import Row, show
from swarm_density_control import Scenario, load_scenario, simulate
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.keys import with_values

POINTS = {
    "arena.size": [6, 4], "robot.max_speed": 0.2, "control.rate": 5, "control.gain": 1,
    "control.switching_rate": 1, "control.leader_ratio": 1,
}  # fmt: skip
SHAPES = {
    "ring": {"target.kind": "image", "target.file": load_scenario("radio").target.file},
    "two far spots": {
        "target.kind": "gaussian", "target.centers": [-2.1, 0, 2.1, 0], "target.sigma": 0.3,
    },
}  # fmt: skip
SECONDS = {"transport": 24, "density": 36}
# Even with full knowledge, some of these runs take longer to form.
LONGER = {(12, "density", "two far spots"): 90}
RUN_SHARES = {12: 10, 30: 1, 100: 0.5}
SMALLER = {"swarm.count": 300, "control.rate": 25}
PAPER = {
    "paper_example": SMALLER,
    "paper_bimodal": SMALLER,
    "paper_robustness": SMALLER,
    "paper_2d": {"swarm.count": 200, "control.rate": 20, "duration": 10},
}


def compared(make: Callable[..., Scenario], runs: int, protocol: str) -> Callable[[str], Any]:
    """Gives a score's values, indexed [with a radio or not, run]. One that is unknown is inf."""
    summaries = []
    for seed in range(runs):
        central = with_values(make(), {"seed": seed})
        radio = {"radio.range": max(central.arena.size) / 4, "radio.loss": 0.2}
        by_radio = with_values(central, radio | {"radio.protocol": protocol})
        summaries.append([simulate(scenario).summary for scenario in (by_radio, central)])
    return lambda score: (
        np.array(
            [[np.inf if run[score] is None else run[score] for run in pair] for pair in summaries]
        ).T
    )


def ratio_row(work: str, values: Any, most: float, note: str = "") -> Row:
    ours, central = values.mean(axis=1)
    ratio = ours / central
    text = f"{ours:.3g}: {ratio:.2f} times, worst run {(values[0] / values[1]).max():.2f}{note}"
    row = Row(work, text, f"{central:.3g}", f"{most} times", bool(ratio <= most))
    print(*row, sep=" | ", file=sys.stderr, flush=True)
    return row


def gossip_rows(runs: int) -> Iterator[Row]:
    for count, share in RUN_SHARES.items():
        for law, seconds in SECONDS.items():
            for shape, target in SHAPES.items():
                duration = LONGER.get((count, law, shape), seconds)
                keys = {"swarm.count": count, "control.law": law, "duration": duration}
                make = partial(scenario_from, POINTS | target | keys)
                values = compared(make, math.ceil(share * runs), "gossip")
                case, split = f"{count} robots, {law}, {shape}", values("split_share")[0].mean()
                sent = values("bytes_per_robot_second")[0].mean()
                note = f"; split {split:.0%}, {sent:.0f} B/s"
                yield ratio_row(f"{case}: error", values("placement_error"), 1.1, note)
                yield ratio_row(f"{case}: seconds", values("time_to_form"), 1.5)


def consensus_rows(runs: int) -> Iterator[Row]:
    for name, changes in PAPER.items():
        values = compared(partial(load_scenario, name, changes), runs, "consensus")
        split, sent = (values(key)[0].mean() for key in ("split_share", "bytes_per_robot_second"))
        note = f"; split {split:.0%}, {sent:.0f} B/s"
        yield ratio_row(f"Consensus, {name}: shape error", values("shape_error"), 1.25, note)


if __name__ == "__main__":
    protocols = {"gossip": gossip_rows, "consensus": consensus_rows}
    runs = int(sys.argv[1]) if sys.argv[1:] else 2
    show([row for name in sys.argv[2:] or protocols for row in protocols[name](runs)])
