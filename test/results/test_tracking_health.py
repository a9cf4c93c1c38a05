"""Dropouts, lifetimes and noise, from times that were made up to have them."""

import numpy as np
import pytest

from swarm_density_control.fields.arena import Arena
from swarm_density_control.results.tracking_health import NoiseGauge, TrackingHealth


@pytest.mark.parametrize("pieces", [1, 7, 200])
def test_each_robot_is_judged_by_its_own_rate(pieces):
    times = {
        "fast": np.r_[0:101, 171:1001] / 100,
        "slow": np.array([0, 1, 2, 3, 4, 8, 9, 10.0]),
        "visitor": np.arange(30, 61) / 10,
        "absent": np.zeros(0),
    }
    time = np.concatenate(list(times.values()))
    robot = np.repeat(range(4), [len(each) for each in times.values()])
    health = TrackingHealth(4, 0.5)
    for rows in np.array_split(np.argsort(time), pieces):
        health.add(robot[rows], time[rows])
    assert health.summary(list(times), 10) == {
        "dropouts": [
            {"robot": "fast", "start": 1, "length": 0.71},
            {"robot": "slow", "start": 4, "length": 4},
        ],
        "late_starts": [{"robot": "visitor", "time": 3}],
        "early_ends": [{"robot": "visitor", "time": 6}],
        "never_seen": ["absent"],
    }
    np.testing.assert_allclose(health.columns()["rate"], [100, 1, 10, np.nan])


def test_noise_is_told_from_motion_at_uneven_times():
    random = np.random.default_rng(0)
    time, robot = np.sort(random.uniform(0, 100, 6000)), np.arange(6000) % 2
    position = np.column_stack([0.2 * time, np.sin(time / 5)])
    position += random.normal(0, 0.004, position.shape) * robot[:, None]
    gauge = NoiseGauge(Arena(np.full(2, 50.0), np.zeros(2), periodic=False), 2)
    gauge.add(robot, time, position)
    np.testing.assert_allclose(gauge.noise(), [0, 0.004], atol=2e-4)
