import numpy as np
import pytest

from swarm_density_control.perception.charge import SILENCE, BatteryGauge


def charges(readings, period=0.1, is_patient=False):
    gauge, found = BatteryGauge(1, is_patient), []
    for step, reading in enumerate(readings):
        gauge.observe(np.array([0]), np.array([reading]), step * period)
        found.append(gauge.charge(step * period)[0])
    return np.array(found)


@pytest.mark.parametrize(
    ("reading", "charge"), [(0.8, 0.8), (80, 0.8), (1.04, 1), (112, 1), (-3, 0), (2, 0.02)]
)
def test_the_first_reading_counts_on_either_scale(reading, charge):
    assert charges([reading] * 5) == pytest.approx(charge)


def test_the_last_percent_of_a_turtlebot3_is_not_a_full_battery():
    assert charges([*np.linspace(5, 0.9, 150), *[0.9] * 200])[-1] == pytest.approx(0.009, abs=1e-4)


@pytest.mark.parametrize("spike", [0, 255, np.nan, np.inf])
@pytest.mark.parametrize("place", [0, 1, 5])
def test_one_wrong_reading_leaves_no_trace(spike, place):
    readings = [0.6] * 10
    readings[place] = spike
    assert charges(readings)[3:] == pytest.approx(0.6)


def test_a_battery_that_keeps_reading_zero_is_flat():
    assert charges([0.3] * 5 + [0] * 2)[-1] > 0.2
    assert charges([0.3] * 5 + [0] * 3)[-1] == 0


def test_noise_is_smoothed_and_a_recharge_is_followed():
    noise = np.random.default_rng(0).normal(0, 5, 400)
    found = charges(np.repeat([30, 90], 200) + noise)
    assert found[50:200] == pytest.approx(0.3, abs=0.025)
    assert found[300:] == pytest.approx(0.9, abs=0.025)


def test_a_silent_battery_becomes_unknown_and_starts_afresh():
    found = charges([0.2] * 5 + [np.nan] * (int(SILENCE) + 1) + [0.9], period=1)
    np.testing.assert_allclose(found[-3:], [0.2, np.nan, 0.9])


@pytest.mark.parametrize("seconds", [4, 20])
def test_wrong_first_readings_do_not_set_the_scale(seconds):
    assert charges([24.3] * seconds + [0.6] * 15 * seconds, period=1)[-1] == pytest.approx(0.6)


@pytest.mark.parametrize("wrong", [0, 1, 24.3])
@pytest.mark.parametrize("period", [0.1, 1, 5])
def test_a_patient_gauge_shows_nothing_of_five_wrong_seconds(wrong, period):
    readings = ([wrong] * round(5 / period) + [0.6] * round(25 / period)) * 2
    found = charges(readings, period, is_patient=True)
    assert found[np.isfinite(found)] == pytest.approx(0.6)
    assert np.isfinite(found[round(20 / period) :]).all()
