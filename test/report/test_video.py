"""The video, decoded again."""

import numpy as np
import pytest
from support.pictures import leave_blank

from swarm_density_control import extras
from swarm_density_control.cli.main import main
from swarm_density_control.report.palette import PERSON, ROLE_COLOURS, rgb
from swarm_density_control.report.swarm_drawing import SwarmDrawing
from swarm_density_control.report.video import write_video
from swarm_density_control.results.history import History
from swarm_density_control.scenario.files import scenario_from


def one_step(start, end, values=()):
    """A follower, seen only twice in 0.2 s."""
    history = History(scenario_from({"swarm.count": 1, "robot.radius": 0.1, **dict(values)}), 0.2)
    for time, place in ((0.0, start), (0.2, end)):
        history.add(time, np.array([place], float), np.zeros(1, np.uint8))
    return history.result()


def decoded(path):
    with pytest.importorskip("av").open(str(path)) as file:
        codec = file.streams.video[0].codec_context
        assert (codec.name, codec.pix_fmt, codec.height) == ("h264", "yuv420p", 1080)
        return {frame.time: frame.to_ndarray(format="rgb24") for frame in file.decode()}


def test_a_robot_glides_between_its_samples_at_real_speed_and_in_its_own_colour(tmp_path):
    pytest.importorskip("av")
    write_video(one_step((-0.3, 0), (0.3, 0)), tmp_path / "video.mp4")
    frames = decoded(tmp_path / "video.mp4")
    assert list(frames) == pytest.approx(np.arange(7) / 30)
    bands = np.array([pixels[450:700] for pixels in frames.values()], int)
    is_robot = np.abs(bands - rgb(ROLE_COLOURS[0])).max(axis=3) < 6
    places = [each.nonzero()[1].mean() for each in is_robot]
    diameter = 2 * np.sqrt(is_robot[0].sum() / np.pi)
    assert np.diff(places) == pytest.approx(diameter / 2, rel=0.1)


def test_a_robot_crosses_a_periodic_edge_the_short_way():
    drawing = SwarmDrawing(one_step((1.5, 0), (-1.5, 0), {"arena.boundary": "periodic"}))
    assert drawing.positions(drawing.frame_at(0.05))[0] == pytest.approx((1.55, 0))


def test_a_robot_that_is_lost_next_waits_and_no_person_glides_to_another():
    result = one_step((1, 0), (np.nan, np.nan))
    result.people = np.array([[(0, 0), (1, 1)], [(0.2, 0), (-1, 1)]])
    drawing = SwarmDrawing(result)
    assert drawing.positions(0.5).tolist() == [[1, 0]]
    assert drawing.positions_of(PERSON, 0.5).tolist() == [[0.1, 0], [1, 1]]


def test_robots_that_go_home_have_no_target_under_them():
    assert not SwarmDrawing(one_step((0, 0), (0, 0), {"target.kind": "home"})).shades(0)[0].any()


def test_a_simulation_and_its_recording_each_get_a_video(tmp_path, monkeypatch):
    pytest.importorskip("av")
    leave_blank(monkeypatch)
    run, again = tmp_path / "run", tmp_path / "again"
    sets = ("--set=duration=0.2", "--set=swarm.count=2")
    assert main(["simulate", "demo", *sets, "--record", "--video", f"--out={run}"]) == 0
    assert main(["analyze", str(run / "recording"), "--video", f"--out={again}"]) == 0
    first, second = (decoded(folder / "video.mp4")[0].astype(int) for folder in (run, again))
    assert np.abs(first - second).mean() < 0.05 * (255 - first).mean()


@pytest.mark.parametrize("words", [("simulate", "lab"), ("analyze", "a_bag")])
def test_a_missing_library_is_named_before_any_work(words, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(extras.MODULES, "video", "not_installed")
    assert main([*words, "--video", f"--out={tmp_path / 'out'}"]) == 2
    assert '--video needs the "video" extra' in capsys.readouterr().err
    assert not any(tmp_path.iterdir())
