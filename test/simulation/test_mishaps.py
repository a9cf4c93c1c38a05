import numpy as np
import pytest
from support.driving import bodies

from swarm_density_control import InputError, load_scenario
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.perception.odometry import world_to_odometry
from swarm_density_control.simulation.mishaps import Mishaps


def poses(x=0.0, heading=0.5):
    return PoseSamples(
        np.arange(4), np.column_stack([np.full(4, x), np.arange(4.0)]), np.full(4, heading)
    )


def staged(kind, **changes):
    return Mishaps(
        load_scenario(
            "turtlebot3", {"simulator.mishap": kind, "simulator.mishap_time": 1, **changes}
        )
    )


@pytest.mark.parametrize(
    ("kind", "speed", "turn_rate"),
    [
        ("dead_wheel", 0.09, 1.125),
        ("reversed_wheel", 0.08, 1.25),
        ("swapped_wheels", 0.1, -1),
        ("reversed_motors", -0.1, -1),
    ],
)
def test_a_wheel_fault_strikes_one_robot_at_its_time(kind, speed, turn_rate):
    # The wheels are 0.16 m apart, so they are asked for 0.02 and 0.18 m/s.
    mishaps, sent = staged(kind), (np.tile((0.1, 0), (4, 1)), np.ones(4))
    np.testing.assert_allclose(np.column_stack(mishaps.commands(*sent, 0.9)), np.column_stack(sent))
    done = np.column_stack(mishaps.commands(*sent, 1))
    np.testing.assert_allclose(done[:2], [(speed, 0, turn_rate), (0.1, 0, 1)])


def test_wheels_slip_and_ignore_small_commands():
    mishaps = staged(None, **{"simulator.slip": 0.2, "simulator.dead_band": 0.02})
    velocity, _ = mishaps.commands(np.outer((0.019, 0.021, -0.1, 0), (1, 0)), np.zeros(4), 0)
    np.testing.assert_allclose(velocity[:, 0], (0, 0.0168, -0.08, 0))


def test_restarted_odometry_counts_from_zero_in_the_robots_frame():
    mishaps = staged("restarted_odometry")
    mishaps.poses(poses(1, np.pi / 2), 1)
    local = world_to_odometry(load_scenario("turtlebot3"), mishaps.poses(poses(1.2, 0.0), 2))
    np.testing.assert_allclose(
        [*local.position[0], local.heading[0]], (0, -0.2, -np.pi / 2), atol=1e-9
    )


def test_queued_poses_keep_their_true_stamps():
    mishaps = staged("queued_poses")
    for time in np.arange(0, 10.1, 0.25):
        samples = mishaps.poses(poses(time), time)
        np.testing.assert_array_equal(samples.stamp, samples.position[:, 0])
    assert samples.stamp[samples.robot == 0].tolist() == [7.5]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"simulator.mishap": "hidden", "simulator.mishap_robots": ["r"]}, "not in the swarm"),
        ({"simulator.mishap": "swapped_poses", "simulator.mishap_robots": ["robot_1"]}, "two robo"),
        ({"simulator.mishap": "dead_wheel"}, "unicycle"),
        ({"simulator.mishap": "restarted_odometry"}, "needs odometry"),
    ],
)
def test_a_mishap_that_cannot_be_staged_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Mishaps(bodies(4, "holonomic", changes))
