import numpy as np
import pytest
from support.bags import EPOCH, pose_message, read_all, write_bag

from swarm_density_control.recording import decoding

TIMES = np.arange(40) / 10


def recording_with(tmp_path, stamp_of_c, stamp_of_others=lambda t: EPOCH + t, times=TIMES):
    messages = [
        pose_message(f"/{name}/pose", EPOCH + t, t, stamp=stamp(t))
        for t in times
        for name, stamp in (("a", stamp_of_others), ("b", stamp_of_others), ("c", stamp_of_c))
    ]
    return read_all(write_bag(tmp_path / "bag", messages))


def times_of(recording, robot):
    return recording.poses.time[recording.poses.robot == robot]


@pytest.mark.parametrize("batch_bytes", [1000, 2**20])
@pytest.mark.parametrize(
    ("stamp", "note"),
    [
        (lambda t: 0, "stamps of c are zero"),
        (lambda t: (EPOCH + t) * (t > 0), "stamps of c are zero"),
        (lambda t: EPOCH, "stamps of c repeat"),
        (lambda t: EPOCH + int(t), "stamps of c repeat"),
        (lambda t: EPOCH + t % 2, "stamps of c go backward"),
        (lambda t: 5 + t + EPOCH * (t > 1), "stamps of c leap forward"),
        (lambda t: EPOCH + t - 37, "c (-37.00 s)"),
    ],
)
def test_bad_stamps_are_repaired_and_reported(tmp_path, monkeypatch, stamp, note, batch_bytes):
    monkeypatch.setattr(decoding, "_BATCH_BYTES", batch_bytes)
    recording = recording_with(tmp_path, stamp)
    for robot in range(3):
        np.testing.assert_allclose(times_of(recording, robot), TIMES, atol=1e-6)
    assert len(recording.notes) == 1
    assert note in recording.said


def test_sound_stamps_are_preferred_to_arrivals(tmp_path):
    recording = recording_with(tmp_path, lambda t: EPOCH + t + 0.03)
    np.testing.assert_allclose(times_of(recording, 2), TIMES + 0.03, atol=1e-6)
    assert recording.notes == []


def test_simulated_time_recorded_in_real_time(tmp_path):
    recording = recording_with(tmp_path, lambda t: 0, lambda t: 5 * t)
    for robot in range(3):
        np.testing.assert_allclose(times_of(recording, robot), 5 * TIMES, atol=1e-5)
    assert "simulated time" in recording.said


def test_a_simulation_that_was_reset_plays_straight_through(tmp_path):
    recording = recording_with(tmp_path, lambda t: 1 + t % 2, lambda t: 1 + t % 2)
    np.testing.assert_allclose(recording.poses.position[:, 0], recording.poses.time, atol=1e-6)
    assert "a, b, c go backward" in recording.said


def test_a_message_recorded_twice_counts_once(tmp_path):
    recording = recording_with(tmp_path, lambda t: EPOCH + t, times=[0, 1, 1, 2])
    assert recording.samples.tolist() == [3, 3, 3]
    assert "only the last was kept: 3" in recording.said
