"""The exports of OptiTrack Motive, Vicon Tracker and Nexus, and Qualisys Track Manager.

Each function gives None for a file that is not its tracker's.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, dropwhile, islice, takewhile, zip_longest

import numpy as np
from scipy.spatial.transform import Rotation

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.recording.exports.layout import (
    ANGLES,
    LENGTHS,
    Body,
    Column,
    Layout,
    named,
    quaternions,
)
from swarm_density_control.tables import Row, Table, parse_number

_MOST_HEADER_ROWS = 1000
_VICON_BODIES = ("Objects", "Segments")
_VICON_SECTIONS = (*_VICON_BODIES, "Trajectories", "Devices", "Joints", "Model Outputs", "Events")
_QUALISYS_6D = ["X", "Y", "Z", "Roll", "Pitch", "Yaw", "Residual", *(f"Rot[{n}]" for n in range(9))]

_Fields = dict[str, int]  # The place of each of one thing's columns.


def motive(table: Table, notes: list[str]) -> Layout | None:
    """A row of settings, then rows of type, name, …, quantity and axis. y is up."""
    rows = table.rows()
    line, first = next(rows, (0, [""]))
    if first[0] != "Format Version":
        return None
    about = dict(zip(first[::2], first[1::2], strict=False))
    header = _header_to_frame(table, rows, least=3)
    kinds, names, *_, quantities, axes = header
    labels = [" ".join(pair) for pair in zip_longest(quantities, axes, fillvalue="")]
    things = [thing for thing in _things(names, labels) if "Position X" in thing[1]]
    kind_of = dict(enumerate(kinds))
    for kind in ("Rigid Body", "Marker", "Rigid Body Marker"):
        if chosen := [thing for thing in things if kind_of.get(thing[1]["Position X"]) == kind]:
            break
    if kind != "Rigid Body":
        chosen = _markers(table, chosen, notes)
    scale = _factor(table, line, about.get("Length Units", "Meters"), LENGTHS)
    order = about.get("Rotation Type", "Quaternion")
    bodies = []
    for name, fields in chosen:
        body = Body(named(name), _columns(fields, "Position ", "XYZ", scale))
        if "Rotation W" in fields:
            body = replace(body, rotation=_columns(fields, "Rotation ", "XYZW"))
        elif sorted(order) == list("XYZ"):
            turn = quaternions(lambda angles: Rotation.from_euler(order, angles, degrees=True))
            body = replace(body, rotation=_columns(fields, "Rotation ", order), turn=turn)
        bodies.append(body)
    count = parse_number(about.get("Total Exported Frames", ""))
    return _layout(table, Layout(rows, [Column(1)], bodies, frame_count=count), up_axis="y")


def vicon(table: Table, notes: list[str]) -> Layout | None:
    """Sections, each with rows of title, rate, name, axis and unit."""
    titles: list[str] = []
    for _, cells in table.rows():
        if _is_vicon_title(cells):
            titles.append(cells[0])
        if not titles or titles[-1] in _VICON_BODIES:
            break
    if not titles:
        return None
    title = titles[-1] if titles[-1] in _VICON_BODIES else "Trajectories"
    rows = islice(dropwhile(lambda row: row[1] != [title], table.rows()), 1, None)
    (rate, *_), names, *_, axes = _header_to_frame(table, rows, least=3)
    line, units = next(rows, (0, []))
    unit_of = dict(enumerate(units))
    prefix = "T" if title in _VICON_BODIES else ""
    things = [thing for thing in _things(names, axes) if f"{prefix}X" in thing[1]]
    # "Global Angle r1:r1" is the one segment of the subject r1.
    things = [(name.removeprefix("Global Angle "), fields) for name, fields in things]
    subjects = Counter(name.partition(":")[0] for name, _ in things)
    bodies = []
    for name, fields in things if prefix else _markers(table, things, notes):
        subject = name.partition(":")[0]
        scale = _factor(table, line, unit_of.get(fields[f"{prefix}X"], ""), LENGTHS)
        position = _columns(fields, prefix, "XYZ", scale)
        body = Body(named(subject if subjects[subject] == 1 else name), position)
        if "RW" in fields:
            body = replace(body, rotation=_columns(fields, "R", "XYZW"))
        elif "RX" in fields:
            # The file does not say if these are helical or Euler angles. On a floor they agree.
            angle = _factor(table, line, unit_of.get(fields["RX"], ""), ANGLES)
            rotation = _columns(fields, "R", "XYZ", angle)
            body = replace(body, rotation=rotation, turn=quaternions(Rotation.from_rotvec))
        bodies.append(body)
    section = takewhile(lambda row: not _is_vicon_title(row[1]), rows)
    return _layout(table, Layout(section, [Column(0, _period(table, rate))], bodies))


def qualisys(table: Table, notes: list[str]) -> Layout | None:
    """Rows of a key and its values, then perhaps the columns' names. Millimetres throughout."""
    rows = table.rows()
    if next(table.rows(), (0, [""]))[1][0] not in ("FILE_VERSION", "NO_OF_FRAMES"):
        return None
    about: dict[str, list[str]] = {}
    header: list[str] = []
    sample: list[Row] = []
    for line, cells in islice(rows, _MOST_HEADER_ROWS):
        if re.fullmatch(r"(?!NULL|NAN)[A-Z][A-Z_]{3,}", cells[0]):
            about[cells[0]] = cells[1:]
        elif any(parse_number(cell) is not None for cell in cells):
            sample = [(line, cells), *islice(rows, 100)]
            break
        elif cells[0] != "NULL":
            header = [cell.strip() for cell in cells if cell.strip()]
    has_bodies = "BODY_NAMES" in about
    names = about.get("BODY_NAMES") or about.get("MARKER_NAMES", [])
    data = max((cells for _, cells in sample), key=len, default=[])
    lead, labels = _qualisys_columns(header, data, has_bodies)
    # A blank column parts one body from the next.
    stride = len(labels) + (data[lead + len(labels) :][:1] == [""] and has_bodies)
    things = [
        (name, {label: lead + stride * number + at for at, label in enumerate(labels)})
        for number, name in enumerate(names if "Z" in labels else [])
    ]
    bodies = []
    for name, fields in things if has_bodies else _markers(table, things, notes):
        body = Body(named(name), _columns(fields, "", "XYZ", LENGTHS["mm"]))
        if "Rot[8]" in fields:
            body = replace(body, rotation=_columns(fields, "", _QUALISYS_6D[7:]), turn=_of_matrices)
        elif "Yaw" in fields:
            body = replace(body, rotation=_columns(fields, "", ["Yaw"], ANGLES["deg"]))
        bodies.append(body)
    layout = Layout(
        chain(sample, rows),
        [Column(1)] if lead > 1 else [],
        bodies,
        period=0 if lead > 1 else _period(table, "".join(about.get("FREQUENCY", []))),
        frame_count=parse_number("".join(about.get("NO_OF_FRAMES", []))),
        zero_is_hidden=True,
    )
    return _layout(table, layout)


def _qualisys_columns(
    header: list[str], data: list[str], has_bodies: bool
) -> tuple[int, list[str]]:
    """How many columns of frame and time come first, and the labels that each thing has."""
    labels = [cell.rpartition(" ")[2] for cell in header]
    starts = [at for at, label in enumerate(labels) if label == "X"] + [len(labels)]
    lead = starts[0]
    if not lead and data and data[0].isdecimal() and not "".join(data[1:2]).isdecimal():
        lead = 2 + sum(":" in cell for cell in data[2:4])
    if len(starts) > 1:
        return lead, labels[starts[0] : starts[1]]
    has_types = any(cell.startswith(("Measured", "Gap", "Virtual", "Edited")) for cell in data)
    return lead, _QUALISYS_6D if has_bodies else ["X", "Y", "Z", "Type"][: 3 + has_types]


@quaternions
def _of_matrices(columns: Floats) -> Rotation:
    """Qualisys lists a matrix column by column, and zeros for a hidden body."""
    matrices = columns.reshape(-1, 3, 3).transpose(0, 2, 1)
    is_rotation = np.linalg.det(matrices) > 0.5
    return Rotation.from_matrix(np.where(is_rotation[:, None, None], matrices, np.eye(3)))


def _is_vicon_title(cells: list[str]) -> bool:
    return len(cells) == 1 and cells[0] in _VICON_SECTIONS


def _header_to_frame(table: Table, rows: Iterator[Row], least: int) -> list[list[str]]:
    header: list[list[str]] = []
    for _, cells in islice(rows, _MOST_HEADER_ROWS):
        if cells[0] == "Frame" and len(header) + 1 >= least + (cells[1:2] != ["Sub Frame"]):
            return [*header, cells]
        header.append(cells)
    raise _nothing_tracked(table)


def _things(names: list[str], labels: list[str]) -> list[tuple[str, _Fields]]:
    """Runs of columns. A name stands over the first of its columns, or over each."""
    things: list[tuple[str, _Fields]] = []
    for place, (name, label) in enumerate(zip_longest(names, labels, fillvalue="")):
        if name and (not things or name != things[-1][0] or label in things[-1][1]):
            things.append((name, {}))
        if things:
            things[-1][1].setdefault(label, place)
    return things


def _markers(
    table: Table, things: list[tuple[str, _Fields]], notes: list[str]
) -> list[tuple[str, _Fields]]:
    labelled = [thing for thing in things if not thing[0].startswith(("Unlabeled", "*"))]
    left_out = len(things) - len(labelled or things)
    notes.append(
        f"{table.path.name} has no rigid bodies, so each marker counts as a robot."
        + f" Markers with no label were left out: {left_out:,}." * bool(left_out)
    )
    return labelled or things


def _columns(fields: _Fields, prefix: str, axes: Sequence[str], factor: float = 1) -> list[Column]:
    """All of them, or none."""
    places = [fields[prefix + axis] for axis in axes if prefix + axis in fields]
    return [Column(place, factor) for place in places if len(places) == len(axes)]


def _factor(table: Table, line: int, unit: str, units: dict[str, float]) -> float:
    if unit.lower() not in units:
        raise table.error(line, f"the unit {unit!r} is unknown. Export in {next(iter(units))}")
    return units[unit.lower()]


def _period(table: Table, rate: str) -> float:
    frequency = parse_number(rate) or 0
    if not 1e-3 < frequency < 1e6:
        raise InputError(f"{table.path} gives {rate!r} as its frame rate. Correct that line.")
    return 1 / frequency


def _layout(table: Table, layout: Layout, up_axis: str = "z") -> Layout:
    """With the tracker's conventions, and a name of its own for each body."""
    if not layout.bodies or not all(body.position for body in layout.bodies):
        raise _nothing_tracked(table)
    bodies, seen = [], Counter[str]()
    for body in layout.bodies:
        seen[name := body.stream.label] += 1
        bodies.append(replace(body, stream=named(name + f"_{seen[name]}" * (seen[name] > 1))))
    return replace(layout, bodies=bodies, conventions={"scale": 1.0, "up_axis": up_axis})


def _nothing_tracked(table: Table) -> InputError:
    return InputError(
        f"{table.path} is a tracker's export, but its header lists no positions of rigid bodies "
        "or markers, or is damaged. Export those again, with the header."
    )
