import json
import math
import signal

import numpy as np
import pytest
import yaml
from rosbags.rosbag2 import Reader
from support.docks import WITH_DOCKS

from swarm_density_control import InputError, simulate, solve
from swarm_density_control.cli.main import main
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.recording import writer
from swarm_density_control.results.monitor import RunMonitor
from swarm_density_control.results.series import Series
from swarm_density_control.scenario.files import save_scenario, scenario_from


def test_a_run_with_no_end_keeps_few_samples_of_all_of_it(monkeypatch):
    monkeypatch.setattr(Series, "MOST", 20)
    monitor = RunMonitor(scenario_from({"swarm.count": 2}), math.inf, has_target=False)
    role, holds = np.zeros((2, 2), np.uint8)
    for step in range(1001):
        errands = np.array([0, 4 * (step < 250)], np.uint8)
        status = ControlStatus(step, holds, errands=errands, docks=errands[1:] // 4)
        monitor.step(step / 10, np.eye(2), role, status, np.full(2, 1 - step / 2000))
    result = monitor.result(100)
    for time in (result.time, result.metrics["time"]):
        assert 10 <= len(time) <= 21 and (time[0], time[-1]) == (0, 100)
        assert np.ptp(np.diff(time[:-1])) < 1e-6
    time = result.metrics["time"]
    np.testing.assert_allclose(result.metrics["mean_charge"], 1 - time / 200)
    np.testing.assert_array_equal(result.metrics["charging"], time < 25)
    assert result.summary["robots_on_shape"] == pytest.approx(1.75)


def test_ctrl_c_ends_a_run_with_no_end_and_leaves_its_result():
    scenario, before = scenario_from({"duration": math.inf}), signal.getsignal(signal.SIGINT)
    result = simulate(scenario, lambda time, *_: time > 0.42 and signal.raise_signal(signal.SIGINT))
    assert result.summary["duration"] == pytest.approx(0.5)
    assert signal.getsignal(signal.SIGINT) is before
    with pytest.raises(InputError, match=r"duration is \.inf"):
        solve(scenario)


def test_a_split_recording_with_docks_analyses_like_its_run(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "SPLIT_SECONDS", 2)
    monkeypatch.chdir(tmp_path)
    save_scenario(scenario_from({**WITH_DOCKS, "duration": 25}), tmp_path / "docks.yaml")
    assert main(["simulate", "docks.yaml", "--record", "--out", "run"]) == 0
    bag = tmp_path / "run/recording"
    about = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert len(about["files"]) == len(list(bag.glob("*.mcap"))) == 13
    with Reader(bag) as reader:
        assert len(list(reader.messages())) == about["message_count"]
    (bag / "metadata.yaml").unlink()  # As after a kill.
    assert main(["analyze", str(bag), "--out", "again"]) == 0
    run, again = (
        json.loads((tmp_path / f"{n}/summary.json").read_text()) for n in ("run", "again")
    )
    assert run["dock_visits"] == again["dock_visits"] == 1 and again["contacts"] == 0
    for key in ("robots_on_shape", "shape_error", "duration"):
        assert again[key] == pytest.approx(run[key], rel=0.05)
    assert "robots were on the shape" in (tmp_path / "again/report.html").read_text()
