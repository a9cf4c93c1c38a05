import numpy as np

from swarm_density_control.fleet.errands import Errand
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import ControlStatus


def test_errands_follow_their_robots_into_other_rows():
    holds, errands = np.array([[Hold.STALE, 0, 0], [0, 0, Errand.CHARGING]], np.uint8)
    status = ControlStatus(0, holds, errands=errands).for_rows([2, -1, 0])
    assert status.holds.tolist() == [Hold.NONE, Hold.ABSENT, Hold.STALE]
    assert status.errands.tolist() == [Errand.CHARGING, Errand.NONE, Errand.NONE]
