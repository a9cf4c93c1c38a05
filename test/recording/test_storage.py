"""Every container gives the same samples, and a damaged one gives all that it can."""

import csv
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from support.bags import EPOCH, pose_message, read_all, snapshot, table_of, write_bag
from support.real_tracks import MRCLAM, needs_mrclam

from swarm_density_control import extras
from swarm_density_control.errors import InputError
from swarm_density_control.recording.source import open_recording

STEPS = 1500
EXPECTED = np.array(
    [[step / 10, robot, np.sin(step), robot, 0, 0.5] for step in range(STEPS) for robot in (0, 1)]
)
MESSAGES = [
    pose_message(f"/r{r:.0f}/pose", EPOCH + t, x, y, yaw) for t, r, x, y, _, yaw in EXPECTED
]


def data_file(bag):
    return bag if bag.is_file() else next(bag.glob("bag.*"))


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        *(("mcap", mode) for mode in (None, "FILE", "MESSAGE", "STORAGE")),
        *(("sqlite3", mode) for mode in (None, "FILE", "MESSAGE")),
        *(("ros1", mode) for mode in (None, "BZ2", "LZ4")),
    ],
)
def test_a_folder_or_its_bare_file_gives_what_was_written(tmp_path, storage, compression):
    bag = write_bag(tmp_path / "bag", MESSAGES[:200], storage, compression)
    bare = shutil.copy(data_file(bag), tmp_path / "odd name #1?")
    before = snapshot(tmp_path)
    for path in (bag, bare):
        recording = read_all(path)
        assert (recording.names, recording.start, recording.notes) == (("r0", "r1"), EPOCH, [])
        assert recording.frame == "map"
        np.testing.assert_allclose(table_of(recording), EXPECTED[:200], atol=1e-12)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_split_bag_with_and_without_its_metadata_and_a_part(tmp_path, storage):
    folder = tmp_path / "split"
    folder.mkdir()
    names = []
    for part, number in enumerate((1, 2, 10)):
        file = data_file(
            write_bag(tmp_path / str(part) / "bag", MESSAGES[part * 20 :][:20], storage)
        )
        names.append(file.rename(folder / f"bag_{number}{file.suffix}").name)
    recording = read_all(folder)
    np.testing.assert_allclose(table_of(recording), EXPECTED[:60], atol=1e-12)
    assert [note[:24] for note in recording.notes] == ["metadata.yaml is missing"]

    metadata = folder / "metadata.yaml"
    metadata.write_text(f"rosbag2_bagfile_information:\n  relative_file_paths: {names}")
    assert read_all(metadata).notes == []
    (folder / names[1]).unlink()
    recording = read_all(folder)
    assert recording.samples.sum() == 40
    assert f"missing: {names[1]}" in recording.said


@pytest.mark.parametrize(
    ("storage", "compression", "kept"),
    [
        ("mcap", None, 0.5),
        ("mcap", "STORAGE", 0.25),
        ("mcap", "FILE", 0.5),
        ("sqlite3", None, 0.6),
        ("ros1", None, 0.5),
        ("ros1", "LZ4", 0.25),
    ],
)
def test_a_bag_cut_off_gives_its_beginning(tmp_path, storage, compression, kept):
    bag = write_bag(tmp_path / "bag", MESSAGES, storage, compression)
    content = data_file(bag).read_bytes()
    data_file(bag).write_bytes(content[: int(kept * len(content))])
    before = snapshot(tmp_path)
    recording = read_all(bag)
    table = table_of(recording)
    broken_block = 2**17 // 115 if compression == "FILE" else 0  # zstd's, in messages.
    assert max(0.9 * kept * len(EXPECTED) - broken_block, 0) < len(table) < len(EXPECTED)
    np.testing.assert_allclose(table, EXPECTED[: len(table)], atol=1e-12)
    assert "cut off" in recording.said
    assert storage == "ros1" or f"{3000 - len(table):,} of the 3,000 messages" in recording.said
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_a_cut_or_noise_anywhere_never_gives_a_traceback(tmp_path, storage):
    file = data_file(write_bag(tmp_path / "bag", MESSAGES[:100], storage))
    content = file.read_bytes()
    random = np.random.default_rng(0)
    outcomes = set()
    for place in np.linspace(0, len(content) - 1, 15).astype(int):
        for damaged in (
            content[:place],
            content[:place] + random.bytes(40) + content[place + 40 :],
        ):
            file.write_bytes(damaged)
            try:
                outcomes.add(read_all(file).samples.sum() > 0)
            except InputError:
                outcomes.add(False)
    assert outcomes == {True, False}


def test_reading_goes_on_after_a_damaged_database_page(tmp_path):
    file = data_file(write_bag(tmp_path / "bag", MESSAGES, "sqlite3"))
    content = bytearray(file.read_bytes())
    page = content.index(MESSAGES[1000][3]) // 4096 * 4096
    content[page : page + 4096] = bytes(4096)
    file.write_bytes(content)
    recording = read_all(file)
    assert len(EXPECTED) - 100 < recording.samples.sum() < len(EXPECTED)
    assert "damaged in 1 place" in recording.said


def test_messages_still_in_a_write_ahead_log_are_read_and_left_there(tmp_path):
    bag = write_bag(tmp_path / "bag", MESSAGES[:2], "sqlite3")
    with closing(sqlite3.connect(data_file(bag))) as database:
        database.execute("PRAGMA journal_mode = WAL")
        row = (EPOCH + 1) * 10**9, MESSAGES[20][3]
        database.execute("INSERT INTO messages(topic_id, timestamp, data) VALUES(1, ?, ?)", row)
        database.commit()
        killed = shutil.copytree(bag, tmp_path / "killed")
    before = snapshot(tmp_path)
    recording = read_all(killed)
    assert recording.samples.tolist() == read_all(bag).samples.tolist() == [2, 1]
    assert "bag.db3-wal" in recording.said
    assert snapshot(tmp_path) == before


def test_a_bag_with_no_poses_lists_its_topics(tmp_path):
    bag = write_bag(tmp_path / "bag", [("/chatter", "std_msgs/msg/Bool", 1, b"\0\1\0\0\1")] * 3)
    with pytest.raises(InputError, match=r"/chatter \(std_msgs/msg/Bool, 3 messages\)"):
        open_recording(bag)


def test_things_that_are_not_recordings(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        open_recording(tmp_path / "nothing")
    with pytest.raises(InputError, match=r"holds no \.mcap"):
        open_recording(tmp_path)
    (tmp_path / "a.mcap").touch()
    with pytest.raises(InputError, match="is empty"):
        open_recording(tmp_path / "a.mcap")


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    with pytest.raises(InputError, match='"bags" extra'):
        open_recording(tmp_path)


@needs_mrclam
def test_real_robots_read_the_same_in_every_format(tmp_path):
    from_csv = read_all(MRCLAM)
    assert (len(from_csv.names), round(from_csv.duration), from_csv.notes) == (5, 900, [])
    gaps = np.diff(from_csv.poses.time[from_csv.poses.robot == from_csv.names.index("robot4")])
    np.testing.assert_allclose(gaps[gaps > 0.5], [0.56, 2.04], atol=0.01)
    with MRCLAM.open() as file:
        rows = list(csv.reader(file))[1:]
    messages = [pose_message(f"/{r}/pose", float(t), *map(float, rest)) for t, r, *rest in rows]
    for storage in ("mcap", "sqlite3", "ros1"):
        bag = read_all(write_bag(tmp_path / storage, messages, storage))
        assert (bag.names, bag.notes) == (from_csv.names, [])
        np.testing.assert_array_equal(table_of(bag)[:, :5], table_of(from_csv)[:, :5])
        turn = np.exp(1j * (bag.poses.heading - from_csv.poses.heading))
        np.testing.assert_allclose(turn, 1, atol=1e-12)
