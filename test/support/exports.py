"""Tracks written as each tracker and tool exports them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

EPOCH = 1_700_000_000


@dataclass
class Tracks:
    """position [T, N, 3] in metres with z up, NaN where hidden; heading [T, N]."""

    names: list
    rate: int
    position: np.ndarray
    heading: np.ndarray

    def frames(self, hidden, cells):
        """Each frame's number, time and cells. `cells` is given a position and a rotation."""
        for number, positions in enumerate(self.position):
            row, turns = [], Rotation.from_rotvec(np.outer(self.heading[number], [0, 0, 1]))
            for position, turn in zip(positions, turns, strict=True):
                values = cells(np.nan_to_num(position), turn)
                row += [hidden] * len(values) if np.isnan(position[0]) else values
            yield number, number / self.rate, row

    def samples(self):
        """Rows of time, robot, x, y, z and heading, as `table_of` gives them."""
        frame, robot = np.nonzero(np.isfinite(self.position[..., 0]))
        poses = self.position[frame, robot], self.heading[frame, robot]
        return np.column_stack([frame / self.rate, robot, *poses])


def random_tracks(seed, count=None, frames=12):
    random = np.random.default_rng(seed)
    count = count or random.integers(2, 5)
    home = np.column_stack([np.arange(count) - 1.5, np.arange(count) + 1, np.full(count, 0.15)])
    position = home + random.normal(0, 0.01, (frames, count, 3)).cumsum(axis=0)
    position[1:-1][random.random((frames - 2, count)) < 0.2] = np.nan
    heading = random.uniform(-3, 3, (frames, count))
    return Tracks([f"r{n}" for n in range(count)], random.choice([10, 100, 125]), position, heading)


def text(rows, delimiter=","):
    def cell(value):
        return f"{value:.6f}" if isinstance(value, float) else str(value)

    return "".join(delimiter.join(map(cell, row)) + "\r\n" for row in rows)


def motive(tracks, unit="Millimeters", order="Quaternion", is_old=False, has_bodies=True):
    scale = {"Meters": 1, "Centimeters": 100, "Millimeters": 1000}[unit]
    y_up = Rotation.from_euler("x", -90, degrees=True)
    axes = "XYZW" if order == "Quaternion" else "XYZ"
    fields = [("Rigid Body", "Rotation", axis) for axis in axes]
    fields += [("Rigid Body", "Position", axis) for axis in "XYZ"]
    fields = [*fields, ("Rigid Body", "Mean Marker Error", "")] * has_bodies
    fields += [("Marker", "Position", axis) for axis in "XYZ"]

    def cells(position, turn):
        position, turn = scale * y_up.apply(position), y_up * turn * y_up.inv()
        if order != "Quaternion":
            angles = turn.as_euler(order, degrees=True)[[order.index(axis) for axis in axes]]
        rotation = turn.as_quat() if order == "Quaternion" else angles
        return [*rotation, *position, 0.1, *(position + 1)] if has_bodies else [*position]

    columns = [
        (kind, name + ":Marker1" * (has_bodies and kind == "Marker"), '"9E20"', quantity, axis)
        for name in tracks.names
        for kind, quantity, axis in fields
    ]
    labels = [["", ""]] * 3 if is_old else [["", "Type"], ["", "Name"], ["", "ID"]]
    labels = [*labels, ["", ""], ["Frame", "Time" if is_old else "Time (Seconds)"]]
    about = ["Format Version", "1.21" if is_old else "1.23", "Take Notes", ""]
    about += ["Total Exported Frames", len(tracks.position), "Rotation Type", order]
    header = [[*label, *row] for label, row in zip(labels, zip(*columns, strict=True), strict=True)]
    rows = ([number + 50, time + 5, *row] for number, time, row in tracks.frames("", cells))
    return text([[*about, "Length Units", unit], [], *header]) + text(rows)


def vicon_section(tracks, title, label, axes, units, cells):
    names = [cell for name in tracks.names for cell in [label.format(name)] + [""] * len(axes[1:])]
    count = len(tracks.names)
    header = [["", "", *names], ["Frame", "Sub Frame", *axes * count], ["", "", *units * count]]
    rows = ([number + 1, 0, *row] for number, _, row in tracks.frames("", cells))
    return text([[title], [tracks.rate], *header, *rows, []])


def vicon(tracks, title="Objects", unit="rad"):
    def cells(position, turn):
        rotation = turn.as_rotvec(degrees=unit == "deg") if unit else turn.as_quat()
        return [*rotation, *1000 * position]

    axes = ["RX", "RY", "RZ", *["RW"] * (not unit), "TX", "TY", "TZ"]
    label = "Global Angle {0}:{0}" if title == "Objects" else "{0}:Root"
    return vicon_section(tracks, title, label, axes, [unit] * len(axes[3:]) + ["mm"] * 3, cells)


def nexus(tracks, has_bodies=True):
    devices = "Devices\n1000\n,,Plate - Force,,\nFrame,Sub Frame,Fx,Fy,Fz\n,,N,N,N\n1,0,1,2,3\n\n"
    markers = vicon_section(
        tracks, "Trajectories", "{}:Top", ["X", "Y", "Z"], ["mm"] * 3,
        lambda position, _: [*1000 * position + has_bodies],
    )  # fmt: skip
    return devices + markers + (vicon(tracks, "Segments", "deg") if has_bodies else devices)


def qualisys(tracks, has_bodies=True, is_old=False):
    def cells(position, turn):
        angles, matrix = turn.as_euler("XYZ", degrees=True), turn.as_matrix().T.ravel()
        return [*1000 * position, *[*angles, 0.5, *matrix] * has_bodies]

    rest = ["Y", "Z", "Roll", "Pitch", "Yaw", "Residual", *(f"Rot[{n}]" for n in range(9))]
    header = [["NO_OF_FRAMES", len(tracks.position)], ["FREQUENCY", tracks.rate]]
    header += [["EVENT", "start", 1, 0.0], ["BODY_NAMES" if has_bodies else "MARKER_NAMES"]]
    header[-1] += tracks.names
    if not is_old:
        each = [
            [f"{name} X", *rest, ""] if has_bodies else [f"{name} {axis}" for axis in "XYZ"]
            for name in tracks.names
        ]
        header = [["FILE_VERSION", "2.0.0"], *header, ["Frame", "Time", *np.concatenate(each)]]
    elif has_bodies:
        header.append([f" {label}" for label in ["X", *rest]])
    rows = []
    for number, time, row in tracks.frames(0.0, cells):
        if has_bodies:
            row = [cell for at in range(0, len(row), 16) for cell in (*row[at : at + 16], "")]
        rows.append([number + 1, time] * (not is_old) + row)
    return text([*header, *rows], "\t")


def _pose(position, turn):
    return [*position, *turn.as_quat()]


def _seen(tracks, cells=_pose):
    return ((time, row) for _, time, row in tracks.frames(None, cells) if row[0] is not None)


def tum(tracks, header="# ground truth\n# timestamp tx ty tz qx qy qz qw\n"):
    return header + text(([EPOCH + time, *row] for time, row in _seen(tracks)), " ")


def euroc(tracks):
    header = "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], "
    header += "q_RS_y [], q_RS_z [], v_RS_R_x [m s^-1], b_w_RS_S_x [rad s^-1], b_w_RS_S_y []\n"
    rows = ([round(t * 1e9), *row[:3], row[6], *row[3:6], 7, 8, 9] for t, row in _seen(tracks))
    return header + text(rows)


def _ros_fields(prefix, mark):
    names = [f"position{mark}{axis}" for axis in "xyz"]
    return [prefix + name for name in [*names, *(f"orientation{mark}{axis}" for axis in "xyzw")]]


def rostopic(tracks):
    header = ["%time", "field.header.stamp", "field.child_frame_id"]
    header += [*_ros_fields("field.pose.pose.", "."), "field.twist.twist.linear.x"]
    stamps = ((EPOCH * 10**9 + round(time * 1e9), row) for time, row in _seen(tracks))
    return text([header, *([ns + ns % 7**8, ns, "base_link", *row, 9] for ns, row in stamps)])


def plotjuggler(tracks):
    header = ["__time"]
    for name in tracks.names:
        header += _ros_fields(f"/vrpn/{name}/pose/pose/", "/")
        header += [f"/{name}/cmd_vel/linear/x", f"/{name}/cmd_vel/linear/y"]
    frames = tracks.frames("", lambda *pose: [*_pose(*pose), 1, 0])
    return text([header, *([EPOCH + time, *row] for _, time, row in frames)])


def wide(tracks):
    parts = ("{}_x_cm", "{}.y [cm]", "z_{} (cm)", "{} yaw")
    header = ["t", *(part.format(name) for name in tracks.names for part in parts)]
    frames = tracks.frames("NaN", lambda position, turn: [*100 * position, turn.as_rotvec()[2]])
    return text([header, *([time, *row] for _, time, row in frames)])
