"""Lists of points as other programs write them."""

import numpy as np
import pytest

from swarm_density_control import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.targets.point_list import read_points

ANGLE = np.arange(12) * np.pi / 6
X, Y, Z, ID = np.cos(ANGLE).round(3), np.sin(ANGLE).round(3), np.full(12, 1.5), np.arange(12)
PCD = (
    "# .PCD v0.7 - Point Cloud Data file format\nVERSION 0.7\nFIELDS rgb x y z _\nSIZE 4 4 4 8 1\n"
    "TYPE U F F F U\nCOUNT 1 1 1 1 2\nWIDTH 12\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS 12\n"
)
PCD_ROWS = np.rec.fromarrays([ID, X, Y, Z, ID, ID], formats="<u4,<f4,<f4,<f8,u1,u1").tobytes()


def table(header, *columns, between=","):
    return header + "".join(between.join(map(str, r)) + "\n" for r in zip(*columns, strict=True))


def density(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    scenario = scenario_from({"arena.size": [4, 4], "target.file": str(path)})
    patch, is_placed = read_points(scenario.target, Arena.of(scenario), [])
    assert is_placed
    return patch.values / patch.values.sum()


RINGS = {
    "ids.csv": table("drone_id,px,py,pz\n", ID, X, Y, Z),
    "named.csv": table("drone_id,x,y\n", ID, X, Y),
    "yaw.csv": table("robot,x,y,yaw\n", ID, X, Y, ANGLE),
    "ros.csv": table("vel.x,vel.y,pose.position.x,pose.position.y\n", ID, ID, X, Y),
    "suffix.csv": table("No.,Y_pos (m),X_pos (m)\n", ID, Y, X),
    "compass.csv": table("index,north,east\n", ID, Y, X),
    "unknown.csv": table("Point ID,a,b\n", ID, X, Y),
    "bare.csv": table("", ID + 1, X, Y, Z * 0),
    "bare2.csv": table("", ID, X, Y),
    "text.pcd": table(PCD + "DATA ascii\n", ID, X, Y, Z, ID, ID, between=" "),
    "binary.pcd": (PCD + "DATA binary\n").encode() + PCD_ROWS,
}


@pytest.mark.parametrize("name", RINGS)
def test_a_ring_is_read_as_a_ring(tmp_path, name):
    ring = density(tmp_path / "plain.csv", table("x,y\n", X, Y))
    assert np.abs(density(tmp_path / name, RINGS[name]) - ring).sum() < 0.02


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", table("start_x,start_y,goal_x,goal_y\n", X, Y, Y, X), "start_x, start_y.*x, y"),
        ("a.csv", table("a,b,c,d,e\n", X, Y, Y, X, X), "a, b, c.*x, y"),
        ("a.pcd", PCD + "DATA binary_compressed\n", "compressed PCD.*pcl_convert"),
        ("a.pcd", (PCD + "DATA binary\n").encode() + PCD_ROWS[:30], "not a readable PCD"),
        ("a.pcd", PCD.replace("x y z", "a b c") + "DATA ascii\n", "not a readable PCD"),
        ("a.pcd", "0 0 0\n", "not a readable PCD"),
        ("a.las", b"LASF\0\0", "LAS.*PLY"),
    ],
)
def test_what_cannot_be_read_is_named_with_a_way_out(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        density(tmp_path / name, content)
