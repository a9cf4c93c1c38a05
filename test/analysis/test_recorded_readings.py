"""`analyze` maps the readings in a bag that we did not record."""

import numpy as np
import pytest
from support.bags import header, make, pose_message, serialize, write_bag

from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.errors import InputError
from swarm_density_control.recording.source import open_recording
from swarm_density_control.results.files import write_result

HEAT, NUMBER = "sensor_msgs/msg/Temperature", "std_msgs/msg/Float32"


def place(robot, time):
    return np.sin(0.5 * time + 2 * robot), np.sin(0.8 * time + robot)


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    """Poses at 2 Hz. The heat is 20 + x, and arrives a second late. The light is y."""
    messages = []
    for robot, name in enumerate(("ada", "bo")):
        for time in np.arange(100, 130, 0.5):
            messages.append(pose_message(f"/lab/{name}/pose", time, *place(robot, time)))
            x, y = place(robot, time + 0.2)
            heat = serialize(make(HEAT, header(time + 0.2, "probe"), 20 + x, 0.0))
            messages.append((f"/lab/{name}/heat", HEAT, time + 1.2, heat))
            messages.append(
                (f"/lab/{name}/a_light", NUMBER, time + 0.2, serialize(make(NUMBER, y)))
            )
    return write_bag(tmp_path_factory.mktemp("bag") / "bag", sorted(messages, key=lambda m: m[2]))


def test_the_likeliest_topic_is_mapped_and_saved(bag, tmp_path):
    with open_recording(bag) as recording:
        result = analyze(recording)
    assert "readings on /lab/{name}/heat. For another" in " ".join(result.notes)
    write_result(result, tmp_path)
    saved = np.load(tmp_path / "field.npz")
    assert np.median(abs(saved["mean"] - 20 - saved["x"][:, None])) < 0.03
    assert saved["doubt"].shape == (len(saved["x"]), len(saved["y"]))


def test_another_topic_can_be_named(bag):
    with open_recording(bag) as recording:
        field = analyze(recording, settings={"topics.reading": "{name}/a_light"}).field
        assert np.median(abs(field.mean - field.grid.points[..., 1])) < 0.03
        with pytest.raises(InputError, match=r"no readings on topics.reading.*a_light"):
            analyze(recording, settings={"topics.reading": "{name}/gas"})
