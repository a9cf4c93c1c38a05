"""Holds, rest and charge in a run's results, against timetables written by hand."""

import numpy as np
import pytest

from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.results.monitor import RunMonitor
from swarm_density_control.scenario.files import scenario_from

NONE, UNSEEN, STALE, JUMPED = Hold.NONE, Hold.NEVER_SEEN, Hold.STALE, Hold.UNSTEADY


def followed(status=lambda time: None, charge=lambda time: None):
    monitor = RunMonitor(scenario_from({"swarm.count": 2}), 10)
    for time in np.arange(41) / 4:
        monitor.step(time, np.eye(2), np.array([1, 0]), status(time), charge(time))
    return monitor.result(10)


def test_each_hold_has_a_robot_a_time_and_one_reason():
    def status(time):
        first = UNSEEN if time < 0.5 else STALE if 2 <= time < 3 else NONE
        return ControlStatus(time, np.array([first, UNSEEN if time < 4 else JUMPED]))

    holds = followed(status).summary["holds"]
    assert [(hold["robot"], hold["start"], hold["length"]) for hold in holds] == [
        ("robot_1", 0, 4),
        ("robot_0", 2, 1),
        ("robot_1", 4, 6),
    ]
    assert len({hold["reason"] for hold in holds}) == 3


def test_time_at_rest_adds_up_every_rest():
    result = followed(
        lambda time: ControlStatus(time, np.zeros(2, int), 2 <= time < 5 or time >= 9)
    )
    assert result.summary["time_at_rest"] == 4
    assert result.metrics["resting"][[7, 8, 19, 20, 40]].tolist() == [0, 1, 1, 0, 1]


def test_a_target_follows_the_controllers_time_which_stands_while_it_is_unarmed():
    result = followed(lambda time: ControlStatus(min(time, 3), np.zeros(2, int)))
    assert [result.target_time_at(time) for time in (2, 8, np.inf)] == [2, 3, 3]


def test_charge_is_followed_through_gaps_to_the_first_flat_battery():
    def charge(time):
        return np.array([max(0.75 - time / 8, 0), np.nan if time > 5 else 0.5])

    result = followed(charge=charge)
    keys = ("time_to_first_flat", "least_charge", "mean_charge")
    assert [result.summary[key] for key in keys] == [6, 0, 0.25]
    assert result.metrics["mean_charge"][16] == pytest.approx((0.25 + 0.5) / 2)
    np.testing.assert_array_equal(result.batteries["flat_at"], [6, np.nan])


def test_what_was_never_reported_is_unknown_and_not_zero():
    summary = followed(charge=lambda time: np.full(2, np.nan)).summary
    assert [summary[key] for key in ("holds", "time_at_rest", "mean_charge")] == [None] * 3
