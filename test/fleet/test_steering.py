"""A unicycle that could turn either way must choose one, although its poses come late."""

import pytest

from benchmarks.unicycles import RATES, drive_off


@pytest.mark.parametrize("can_reverse", [True, False], ids=["reversing", "forward only"])
@pytest.mark.parametrize("rate", RATES)
def test_a_unicycle_with_its_goal_abeam_or_behind_drives_off_without_shaking(rate, can_reverse):
    assert drive_off(200, rate, 0.2, can_reverse) == (0, 0)
