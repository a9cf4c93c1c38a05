import numpy as np
import pytest
from support import wire

from swarm_density_control import load_scenario
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.links.table import link_for
from swarm_density_control.messages.poses import SINGLE_POSE_TYPES
from swarm_density_control.scenario.pose_types import POSE_ARRAY, POSE_STAMPED, TF_MESSAGE

SAMPLES = PoseSamples(np.arange(2), np.array([[1.0, 0.5], [-0.3, 0.2]]), np.array([0.4, -2.0]))
SOURCES = [
    *({"topics.pose_type": kind} for kind in SINGLE_POSE_TYPES),
    {"topics.pose_type": POSE_ARRAY, "topics.pose": "poses"},
    {"topics.pose_type": TF_MESSAGE},
    {"topics.pose_type": TF_MESSAGE, "topics.pose": "{name}/tf", "topics.body_frame": "body"},
    {"topics.layout": "batched"},
]


def lab_with(changes):
    return load_scenario("demo", {"swarm.count": 2, "topics.start_poses": [1, 2, 3] * 2, **changes})


@pytest.mark.parametrize("up_axis", ["z", "y", "-z"])
@pytest.mark.parametrize("source", SOURCES)
def test_arena_poses_survive_every_source_and_convention(source, up_axis):
    tracker = {"tracker.up_axis": up_axis, "tracker.scale": 0.001}
    scenario = lab_with({**source, **tracker, "tracker.offsets": [0.05, 0.01, 3, 0, -0.02, 1]})
    poses = link_for(scenario).poses
    decoded = poses.decode(*zip(*poses.encode(10**9, SAMPLES), strict=True))
    np.testing.assert_allclose(decoded.samples.position, SAMPLES.position, atol=1e-6)
    np.testing.assert_allclose(decoded.samples.heading, SAMPLES.heading, atol=1e-6)
    assert decoded.stamp.tolist() == [1, 1]


def test_a_y_up_tracker_in_millimetres_is_sent_as_such():
    scenario = lab_with({"tracker.up_axis": "y", "tracker.scale": 0.001})
    (_, payload), _ = link_for(scenario).poses.encode(1, SAMPLES)
    assert wire.xyz(wire.deserialize(POSE_STAMPED, payload).pose.position) == [1000, 0, -500]


def test_a_cloud_carries_the_charge_of_the_robots_in_it():
    scenario = lab_with({"topics.layout": "batched"})
    second = PoseSamples(SAMPLES.robot[1:], SAMPLES.position[1:], SAMPLES.heading[1:])
    ((_, payload),) = link_for(scenario).poses.encode(1, second, np.array([0.5, 0.25]))
    assert link_for(scenario).poses.decode([0], [payload]).charge.tolist() == [0.25]
