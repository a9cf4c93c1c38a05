import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from support.robotarium import Robotarium

from swarm_density_control import InputError, load_scenario
from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.recording.source import open_recording
from swarm_density_control.robotarium.experiment import LOGBOOK, SCENARIO, run
from swarm_density_control.robotarium.fit import fitted
from swarm_density_control.scenario.files import save_scenario

CHANGES = {
    "duration": 3, "swarm.count": 4, "control.rate": 10, "robot.max_speed": 0.2,
    "target.kind": "gaussian", "target.centers": [1, 0.5], "target.sigma": 0.2, "target.box": None,
    "arena.obstacles": [-1.5, -0.9, -1.0, -0.7],
}  # fmt: skip


def run_in(folder, kind=Robotarium, law=""):
    made = []
    save_scenario(fitted(load_scenario("robotarium", CHANGES)), folder / SCENARIO)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        run(lambda **keys: made.append(kind(**keys)) or made[0], folder, law)
    return made[0]


def analysed(path):
    with open_recording(path) as recording:
        return analyze(recording)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return run_in(folder), folder


def test_analyze_finds_the_poses_the_leaders_and_the_target(finished):
    robots, folder = finished
    result = analysed(folder)
    assert not result.notes
    assert result.scenario.target.centers == (1, 0.5)
    assert result.position[-1] == pytest.approx(robots.poses[:2].T, abs=0.02)
    assert result.distance.max() > 0.3
    is_orange = robots._leds[0] > robots._leds[2]
    assert is_orange.sum() == 2
    assert (result.role[-1] == is_orange).all()
    assert not robots.velocities.any()


def test_the_floor_shows_the_target_the_map_and_the_leaders(finished):
    robots, _ = finished
    axes = robots._axes_handle
    (canvas := FigureCanvasAgg(axes.figure)).draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]

    def red_at(place):
        return pixels[tuple(axes.transData.transform(place).astype(int)[::-1])][0]

    assert red_at((-1.2, -0.8)) < 100 < red_at((1, 0.5)) < 200 < red_at((1, -0.5))
    rings = [path.vertices[:-1].mean(axis=0) for path in axes.collections[-1].get_paths()]
    leaders = robots.poses[:2].T[robots._leds[0] > robots._leds[2]]
    assert rings == pytest.approx(leaders, abs=0.02)


def test_a_file_that_is_cut_or_damaged_is_read_as_far_as_it_goes(finished, tmp_path):
    text = (finished[1] / LOGBOOK).read_text()
    text = text[: text.index("1.980,robot_0") + 20].replace("0.990,robot_1,", "0.990,rob")
    (tmp_path / "saved.csv").write_text(text, encoding="utf-8-sig", newline="\r\n")
    result = analysed(tmp_path / "saved.csv")
    assert result.summary["duration"] == pytest.approx(1.881)
    assert "cut off" in result.notes[0]
    assert "damaged in 1 place" in result.notes[1]
    (tmp_path / "saved.csv").write_text(text[:100])
    with pytest.raises(InputError, match="first line"):
        analysed(tmp_path / "saved.csv")


def test_a_robot_that_disobeys_is_held_and_the_others_are_not_though_ticks_are_late(tmp_path):
    class Faulty(Robotarium):
        tick = 0.042

        def set_velocities(self, ids, velocities):
            super().set_velocities(ids, velocities * [[1, 1, -1, 1], [1, 1, 1, 1]])

    run_in(tmp_path, Faulty)
    assert [hold["robot"] for hold in analysed(tmp_path).summary["holds"]] == ["robot_2"]


def test_a_law_that_fails_ends_the_run(tmp_path, capsys):
    assert not run_in(tmp_path, law="math:sqrt").velocities.any()
    printed = capsys.readouterr().out
    assert "The law sqrt raised TypeError" in printed
    assert "\n0.0 s of the scenario took" in printed
