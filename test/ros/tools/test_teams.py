"""Teams over real DDS."""

import json
from math import cos, pi, sin

import pytest
from support.processes import COMMAND

from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.recording.session import SessionRecorder
from swarm_density_control.recording.source import open_recording
from swarm_density_control.ros.io.live_settings import live_differences
from swarm_density_control.ros.tools.replay_plan import plan_replay
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.simulation.closed_loop import simulate

pytestmark = pytest.mark.ros


def test_burgers_form_a_ring_while_turtlebot4s_hold_a_line(lab):
    out = lab.folder / "out"
    # Half a metre from their shapes, to keep the run short.
    burgers = [(-1.1 + 0.6 * cos(at * pi / 4), 0.6 * sin(at * pi / 4)) for at in range(8)]
    starts = [*burgers, *((1.3, y) for y in (-1.1, -0.4, 0.4, 1.1))]
    changes = ["duration=15", "simulator.publish_clock=true", "simulator.speed=5"]
    changes.append(f"simulator.start_positions={[round(x, 2) for xy in starts for x in xy]}")
    run = lab.spawn(
        *COMMAND, "run", "teams", "--record", "--out", out, *(f"--set={each}" for each in changes)
    )
    lab.wait_for(run.has_ended, 120)
    assert run.popen.returncode == 0, run.log
    with open_recording(out / "recording") as recording:
        summaries = json.loads((out / "summary.json").read_text()), analyze(recording).summary
    for summary in summaries:
        teams = {name: (team["robots"], team["formed"]) for name, team in summary["teams"].items()}
        assert teams == {"line": (4, True), "ring": (8, True)}
        assert summary["contacts"] == 0


def test_a_replay_repeats_a_teams_recorded_change(tmp_path):
    scenario = load_scenario("teams", {"duration": 0.5})
    change = {"teams.line.target.floor": 0.5}
    with SessionRecorder(tmp_path / "bag", scenario) as recorder:
        simulate(scenario, recorder.on_step)
        recorder.writer.write_changes(200_000_000, "/swarm_controller", change)
    with open_recording(tmp_path / "bag") as recording:
        plan = plan_replay(recording, None, {}, "")
    ((_, changed),) = plan.changes
    assert live_differences(plan.scenario, changed) == change
