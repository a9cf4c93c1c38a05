"""Each format is written, read back, and damaged."""

from functools import partial

import numpy as np
import pytest
from support import exports
from support.bags import read_all, table_of
from support.exports import Tracks, random_tracks

from swarm_density_control.errors import InputError
from swarm_density_control.recording.exports import rows
from swarm_density_control.scenario.files import scenario_from

SWARMS = {
    "motive": exports.motive,
    "motive 1.21": partial(exports.motive, unit="Meters", is_old=True),
    "motive euler": partial(exports.motive, unit="Centimeters", order="XYZ"),
    "motive markers": partial(exports.motive, has_bodies=False),
    "vicon": exports.vicon,
    "vicon quaternion": partial(exports.vicon, unit=""),
    "nexus": exports.nexus,
    "nexus markers": partial(exports.nexus, has_bodies=False),
    "qualisys": exports.qualisys,
    "old qualisys": partial(exports.qualisys, is_old=True),
    "qualisys markers": partial(exports.qualisys, has_bodies=False),
    "old qualisys markers": partial(exports.qualisys, has_bodies=False, is_old=True),
    "plotjuggler": exports.plotjuggler,
    "wide": exports.wide,
}
SINGLES = {
    "tum": exports.tum,
    "bare tum": partial(exports.tum, header=""),
    "euroc": exports.euroc,
    "rostopic": exports.rostopic,
}
FORMATS = SWARMS | SINGLES


def written(path, form, seed, **options):
    tracks = random_tracks(seed, 1 if form in SINGLES else None, **options)
    path.write_bytes(FORMATS[form](tracks).encode())
    return tracks


@pytest.mark.parametrize("form", FORMATS)
def test_what_was_written_is_read_back(tmp_path, monkeypatch, form):
    monkeypatch.setattr(rows, "_BLOCK_CELLS", 500)
    for seed, frames in enumerate([5, 12, 130]):
        tracks = written(tmp_path / "r0.txt", form, seed, frames=frames)
        recording, expected = read_all(tmp_path / "r0.txt"), tracks.samples()
        if "markers" in form:
            expected[:, -1] = np.nan
        assert (recording.names, recording.doubts) == (tuple(tracks.names), [])
        np.testing.assert_allclose(table_of(recording), expected, atol=1e-5)
        assert ("each marker counts" in recording.said) == ("markers" in form)


@pytest.mark.parametrize("form", FORMATS)
def test_a_cut_off_file_gives_only_true_poses(tmp_path, form):
    path, random = tmp_path / "r0.txt", np.random.default_rng(0)
    written(path, form, 0)
    whole, truth = path.read_bytes(), table_of(read_all(path))
    for end in random.integers(len(whole), size=12):
        path.write_bytes(whole[:end])
        try:
            poses = table_of(read_all(path))
        except InputError:
            continue
        if form != "nexus":  # Without its last section, it has only markers.
            assert set(map(tuple, poses[:, 2:5])) <= set(map(tuple, truth[:, 2:5]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMATS)
def test_a_garbled_file_is_read_or_refused(tmp_path, form):
    path, random = tmp_path / "r0.txt", np.random.default_rng(1)
    written(path, form, 0, frames=4)
    whole, refused = path.read_bytes(), 0
    junk = [b"", b"\0", b"\xff", b'"', b"\n", b",", b"\t", b" ", b"e99", b"e999", b"#", b":", b"x"]
    for _ in range(25):
        data = bytearray(whole)
        for at in random.integers(len(whole), size=3):
            data[at : at + random.choice([0, 1, 40])] = junk[random.integers(len(junk))]
        path.write_bytes(data)
        try:
            assert np.isfinite(read_all(path).poses.position).all()
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize("form", ["motive", "vicon", "qualisys"])
def test_an_export_that_excel_saved_again(tmp_path, form):
    tracks = random_tracks(0)
    saved = FORMATS[form](tracks).replace("\t", ";").replace(",", ";").replace(".", ",")
    (tmp_path / "a.csv").write_text(saved.replace("r1", "rü"), "utf-8-sig")
    recording = read_all(tmp_path / "a.csv")
    assert "rü" in recording.names
    assert recording.upper == pytest.approx(np.nanmax(tracks.position, axis=(0, 1)))


def test_an_export_settles_its_units_and_axis_unless_they_are_set(tmp_path):
    tracks = written(tmp_path / "a.csv", "motive", 0)
    live = scenario_from({"tracker.scale": 0.001, "tracker.up_axis": "-z"})
    expected = tracks.samples()[:, 2:5]
    np.testing.assert_allclose(read_all(tmp_path / "a.csv", live).poses.position, expected)
    as_it_is = read_all(tmp_path / "a.csv", settings={"tracker.up_axis": "z"})
    np.testing.assert_allclose(as_it_is.poses.position[:, 1], expected[:, 2])


def test_missing_frames_are_noted(tmp_path):
    lines = exports.motive(random_tracks(0)).splitlines(keepends=True)
    (tmp_path / "a.csv").write_text("".join(lines[:-2]))
    assert "10 of the 12 frames" in read_all(tmp_path / "a.csv").said


def test_a_folder_has_a_file_for_each_robot(tmp_path):
    tracks = random_tracks(0, 3)
    for n, name in enumerate(tracks.names):
        one = Tracks([name], tracks.rate, tracks.position[:, [n]], tracks.heading[:, [n]])
        (tmp_path / f"{name}.txt").write_text(exports.tum(one))
    (tmp_path / "README.txt").write_text("Three robots, on Monday.\n")
    recording = read_all(tmp_path)
    np.testing.assert_allclose(table_of(recording), tracks.samples(), atol=1e-5)
    assert "README.txt was left out" in recording.said
    assert read_all([tmp_path / "r0.txt", tmp_path / "r2.txt"]).names == ("r0", "r2")


def test_parts_are_joined_and_separate_takes_are_not(tmp_path):
    (tmp_path / "1.csv").write_text("time,robot,x,y\n0,a,0,1\n1,a,1,1\n")
    (tmp_path / "2.csv").write_text("time,robot,x,y\n2,a,2,1\n3,a,3,1\n")
    assert read_all(tmp_path).samples.tolist() == [4]
    (tmp_path / "3.csv").write_text("time,robot,x,y\n0,a,5,1\n1,a,5,1\n")
    with pytest.raises(InputError, match="both have poses of a at the same times"):
        read_all(tmp_path)
