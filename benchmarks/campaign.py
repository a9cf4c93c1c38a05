"""Seeded runs that mix laws, kinds, doors, docks, walkers, scans, arrivals and rates.

None may have a crash, a contact, a stuck robot, or a verdict that the true positions contradict.
"""

import argparse
import json
import signal
import sys
import time
import traceback
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.campaign_draws import Draw, draw
from benchmarks.campaign_referee import Referee
from benchmarks.campaign_verdicts import contradictions
from benchmarks.table import Row, show
from swarm_density_control.simulation.closed_loop import SimulatedStep, run_loop

FAILURES = {
    "crash": "a crash",
    "contact": "a contact",
    "stuck": "a stuck robot",
    "verdict": "a verdict that the truth contradicts",
}
# Seconds: that a run goes on once all work has been done, and after which it never will be.
_ENCORE, _LONGEST_RUN = 10.0, 600.0

Outcome = dict[str, Any]


def play(drawn: Draw) -> tuple[Referee, dict[str, Any]]:
    """A run has no end of its own. It gets Ctrl-C when its work is done, or when it has failed."""
    scenario = drawn.scenario
    referee, end = Referee(scenario, drawn.tired), np.inf

    def watch(step: SimulatedStep) -> None:
        nonlocal end
        referee.watch(step)
        if referee.time > _LONGEST_RUN:
            referee.failures.setdefault("stuck", "the robots never finish their work together")
        if referee.is_done or referee.failures:
            end = min(end, referee.time + _ENCORE * (not referee.failures))
        if referee.time >= end:
            signal.raise_signal(signal.SIGINT)

    summary = run_loop(scenario, watch).summary
    if referee.time < end:
        raise KeyboardInterrupt
    return referee, summary


def trial(seed: int) -> Outcome:
    drawn, started = draw(seed), time.process_time()
    outcome: Outcome = {"seed": seed, "features": drawn.features, "events": {}}
    try:
        referee, summary = play(drawn)
    except Exception:
        return outcome | {"failures": {"crash": traceback.format_exc(-2)}}
    if summary.get("law_failure"):
        referee.failures["crash"] = summary["law_failure"]
    if contradiction := next(contradictions(drawn.scenario, referee, summary), None):
        referee.failures["verdict"] = contradiction
    events = +referee.events + Counter({f"shapes graded {summary['shapes'][0]['grade']}": 1})
    events["simulated seconds"] = round(referee.time)
    cpu = round(time.process_time() - started, 2)
    outcome["longest_leg"] = round(referee.longest_leg, 1)
    return outcome | {"failures": referee.failures, "events": events, "cpu": cpu}


def table(outcomes: list[Outcome]) -> Iterator[Row]:
    for sort, words in FAILURES.items():
        seeds = [outcome["seed"] for outcome in outcomes if sort in outcome["failures"]]
        ours = f"{len(seeds)} of {len(outcomes)}" + f": seeds {seeds}" * bool(seeds)
        yield Row(f"Runs with {words}", ours, "", "0", not seeds)
    legs = np.percentile([outcome.get("longest_leg", 0) for outcome in outcomes], (50, 99, 100))
    seconds = ", ".join(f"{leg:.0f} s" for leg in legs)
    yield Row("A run's slowest leg: median, 99%, worst", seconds, "", "", None)
    features = Counter(feature for outcome in outcomes for feature in outcome["features"])
    for feature, runs in sorted(features.items()):
        yield Row(f"Runs with {feature}", f"{runs:,}", "", "", None)
    events = sum((Counter(outcome["events"]) for outcome in outcomes), Counter[str]())
    for event, count in sorted(events.items()):
        yield Row(event.capitalize(), f"{count:,}", "", "", None)


def main() -> bool:
    """Gives whether a run failed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", nargs="?", type=int, default=0, help="the first seed")
    parser.add_argument("end", nargs="?", type=int, default=1000, help="one past the last seed")
    parser.add_argument("--log", type=Path, help="gets a line for each run; its seeds are skipped")
    arguments = parser.parse_args()
    log, seeds = arguments.log, range(arguments.first, arguments.end)
    lines = log.read_text().splitlines() if log and log.exists() else []
    outcomes = {outcome["seed"]: outcome for outcome in map(json.loads, lines)}
    for seed in seeds:
        if seed not in outcomes:
            outcomes[seed] = trial(seed)
            if log:
                with log.open("a") as file:
                    print(json.dumps(outcomes[seed]), file=file)
        for sort, what in outcomes[seed]["failures"].items():
            print(f"Seed {seed}, {sort}: {what}", flush=True)
    show(table([outcomes[seed] for seed in seeds]))
    return any(outcomes[seed]["failures"] for seed in seeds)


if __name__ == "__main__":
    sys.exit(main())
