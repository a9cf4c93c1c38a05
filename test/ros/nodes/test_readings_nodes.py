"""A survey over real DDS."""

import numpy as np
import pytest
from support.processes import COMMAND

from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.recording.source import open_recording
from swarm_density_control.simulation.field import TrueField

pytestmark = pytest.mark.ros


def test_a_live_map_is_the_one_that_its_recording_gives(lab):
    changes = [
        "arena.size=[2.4,1.6]", "swarm.count=3", "duration=20", "control.rate=5",
        "safety.command_timeout=0.6", "topics.reading_type=sensor_msgs/msg/Illuminance",
        "simulator.publish_clock=true", "simulator.speed=10",
    ]  # fmt: skip
    sets, out = [word for change in changes for word in ("--set", change)], lab.folder / "out"
    run = lab.spawn(*COMMAND, "run", "survey", "--record", "--out", out, *sets)
    lab.wait_for(run.has_ended, 120)
    assert run.popen.returncode == 0, run.log
    live = np.load(out / "field.npz")["mean"]
    with open_recording(out / "recording") as recording:
        again = analyze(recording).field
        truth = TrueField(recording.scenario).at(again.grid.points, 0)
    assert np.median(abs(live - truth)) < 0.1 * np.ptp(truth)
    assert np.median(abs(live - again.mean)) < 0.05 * np.ptp(truth)
