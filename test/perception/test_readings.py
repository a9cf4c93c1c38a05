"""Readings from their bytes to the place where each was taken."""

import numpy as np
import pytest
from support.bags import header, make, serialize, types

from swarm_density_control import SwarmState, load_scenario
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.messages.readings import decode_readings, encode_readings
from swarm_density_control.perception.readings.places import ReadingPlaces, Readings
from swarm_density_control.scenario.reading_types import RANGE, READING_TYPES


@pytest.mark.parametrize("name", READING_TYPES)
def test_every_type_agrees_with_an_independent_codec(name):
    reading = Readings(np.array([0]), np.array([-2.5]), np.array([np.nan]))
    ((_, payload),) = encode_readings([name], 7 * 10**9, reading)
    message = types().deserialize_cdr(payload, name)
    assert -2.5 in vars(message).values()
    if is_stamped := hasattr(message, "header"):
        message.header.frame_id = "sensor"
    _, value, stamp = decode_readings([name], [0, 0], [serialize(message), payload[:5]])
    assert value == pytest.approx([-2.5, np.nan], nan_ok=True)
    assert stamp[0] == pytest.approx(7 if is_stamped else np.nan, nan_ok=True)


def test_a_range_beyond_its_limits_is_no_reading():
    ranges = [make(RANGE, header(1, "a"), 0, 0.1, 0.2, 4.0, x, 0.0) for x in (0.0, 1.0, 4.5)]
    value = decode_readings([RANGE], [0] * 3, list(map(serialize, ranges))).value
    assert value == pytest.approx([np.nan, 1, np.nan], nan_ok=True)


def placed(pose_times, arrival, stamp, values=(5.0,)):
    """The readings and their x, for a robot at x = t whose poses' clock is 100 s ahead."""
    places, found = ReadingPlaces(load_scenario("demo", {"swarm.count": 1})), []
    for now in np.arange(80) / 10:
        seen = max(time for time in pose_times if time <= now)
        position = np.array([[seen, 0.0]])
        places.note_clocks(
            PoseSamples(np.array([0]), position, np.zeros(1), np.r_[seen + 100]), seen
        )
        if now == arrival:
            count = len(values)
            places.observe(
                Readings(np.zeros(count, int), np.array(values), np.full(count, stamp)), now
            )
        state = places.added_to(SwarmState(position, age=np.array([now - seen])), now)
        if np.isfinite(state.reading[0] + state.reading_position[0, 0]):
            found += [state.reading[0], state.reading_position[0, 0]]
    return found


def test_a_reading_gets_the_pose_of_its_time_once():
    assert placed(range(8), 4.5, 102.3) == pytest.approx([5, 2.3])
    assert placed(range(8), 4.5, np.nan) == pytest.approx([5, 4.5])
    assert placed(range(8), 4.5, 3.0) == pytest.approx([5, 4.5]), "Its clock is another."
    assert placed([0, 1, 6, 7], 4.5, np.nan) == [], "Nobody knows where it was."
    assert placed(range(8), 4.5, np.nan, (9e9, 2.0, np.nan, 1.0))[0] == 2
