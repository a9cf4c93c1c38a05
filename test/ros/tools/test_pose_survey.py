import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from swarm_density_control.links.poses import DecodedPoses
from swarm_density_control.messages.poses import PoseBatch
from swarm_density_control.perception.conventions import arena_poses
from swarm_density_control.ros.tools.pose_survey import PoseSurvey
from swarm_density_control.scenario.files import scenario_from

pytestmark = pytest.mark.ros

FLOOR = np.array([(-1, -0.5, 0.05), (1, -0.5, 0.05), (0, 0.5, 0.12)])
TO_TRACKER = {
    axis: Rotation.from_euler("x", degrees, degrees=True)
    for axis, degrees in (("z", 0), ("y", -90), ("-z", 180))
}


def survey_of(position, orientation, up_axis):
    scenario = scenario_from({"swarm.count": 3, "tracker.up_axis": up_axis})
    stamp, frame = np.zeros(3), np.zeros(3, int)
    raw = PoseBatch(stamp, [""], frame, position, orientation)
    samples = arena_poses(scenario, np.arange(3), position, orientation)
    survey = PoseSurvey(scenario)
    survey.add(DecodedPoses(samples, stamp, [""], frame, raw), np.zeros(3))
    return survey


@pytest.mark.parametrize("yaws", [(0, 0, 0), (0.3, 2, -3), (np.pi, np.pi, np.pi)])
@pytest.mark.parametrize(("truth", "bodies"), [("z", "z"), ("y", "y"), ("y", "z"), ("-z", "z")])
def test_the_right_up_axis_is_accepted_and_is_the_one_suggested(truth, bodies, yaws):
    turns = Rotation.from_rotvec(np.outer(yaws, (0, 0, 1)))
    orientation = (TO_TRACKER[truth] * turns * TO_TRACKER[bodies].inv()).as_quat()
    position = TO_TRACKER[truth].apply(FLOOR)
    assert not survey_of(position, orientation, truth).frame_problems()
    (problem,) = survey_of(position, orientation, "y" if truth == "z" else "z").frame_problems()
    assert problem.endswith(f"Set tracker.up_axis to {truth}.")


def test_a_floor_far_along_z_may_be_a_ceiling_cameras():
    level = np.tile((0.0, 0, 0, 1), (3, 1))
    assert "-z" in survey_of(FLOOR + np.array([0, 0, 2.5]), level, "z").remarks()[0]
    assert not survey_of(FLOOR, level, "z").remarks()
    camera = survey_of(FLOOR + np.array([0, 0, 2.5]), level, "-z")
    assert not camera.remarks() + camera.frame_problems()
