"""Do four stand-in Burgers among 996 virtual points form a picture, over DDS and in real time?

The controller and the simulator are separate processes, as in `swarm-density run virtual`. The
recording is then analysed and replayed. The argument sets the run's seconds.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.table import Row, show
from swarm_density_control import load_scenario
from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.fleet.state import Role
from swarm_density_control.laws.resolution import resolve
from swarm_density_control.recording.source import open_recording
from swarm_density_control.ros.tools.observer import Observer
from swarm_density_control.ros.tools.processes import free_domain, localhost_environment
from swarm_density_control.ros.tools.replay import replay
from swarm_density_control.ros.tools.replay_plan import plan_replay
from swarm_density_control.ros.tools.supervised_run import run_nodes

_REPLAY_SPEED = 20


def rows(folder: Path, seconds: float) -> Iterator[Row]:
    scenario = resolve(load_scenario("virtual", {"duration": seconds}))
    counts: list[tuple[int, int]] = []

    @contextmanager
    def count_periods(observer: Observer) -> Iterator[None]:
        def note() -> None:
            if (status := observer.status("swarm_controller")).get("state") == "armed":
                counts.append((int(status["steps"]), int(status["missed_periods"])))

        observer.every(0.25, note)
        yield

    result = run_nodes(scenario, folder, lambda *_: None, folder / "bag", count_periods).result
    summary, real = result.summary, result.summary["real"]
    steps, missed = np.subtract(counts[-1], counts[0]).tolist()
    yield Row("Missed periods at 20 Hz", f"{missed} of {steps + missed}", "", "0", missed == 0)
    yield Row("Contacts", str(summary["contacts"]), "", "0", summary["contacts"] == 0)
    (shape,) = summary["shapes"]
    error, drawn = f"{shape['held_error']:.4f}", f"{shape['formed_within']:.4f} if drawn at random"
    yield Row("Shape error", error, drawn, "formed", shape["formed"])
    yield Row("Burgers on the shape", f"{real['on_shape']} of 4", "", "4", real["on_shape"] == 4)
    # The number of leaders hardly changes, so a turn that a Burger gives up goes to a point.
    change = np.diff((result.role[:, :4] == Role.LEADER).sum(axis=1))
    gained, lost = change[change > 0].sum(), -change[change < 0].sum()
    turns = f"{gained} to Burgers, {lost} from them"
    yield Row("Turns as leader", turns, "", "both ways", bool(gained and lost))

    with open_recording(folder / "bag") as recording:
        again = analyze(recording).summary
        agrees = abs(again["shape_error"] / summary["shape_error"] - 1) < 0.05
        errors = (f"{each['shape_error']:.4f}" for each in (again, summary))
        yield Row("Shape error in the recording", next(errors), next(errors), "within 5%", agrees)
        plan = plan_replay(recording, None, {}, "")
        periods, answers = replay(recording, plan, _REPLAY_SPEED, False, lambda _: None)
        answered = f"{answers} of {periods}"
        yield Row("Periods answered in a replay", answered, "", "95%", answers >= 0.95 * periods)


def main() -> int:
    os.environ.update(localhost_environment(), ROS_DOMAIN_ID=str(free_domain()))
    with tempfile.TemporaryDirectory() as folder:
        found = list(rows(Path(folder), float(sys.argv[1]) if sys.argv[1:] else 30))
    show(found)
    return not all(row.met for row in found)


if __name__ == "__main__":
    sys.exit(main())
