"""Drawings, meshes and points come out upright and in proportion, in any box."""

import gzip
import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from swarm_density_control import Controller, InputError, Scenario, SwarmState, load_scenario
from swarm_density_control.cli.main import main
from swarm_density_control.design.findings import findings_of
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.targets import conversion
from swarm_density_control.targets.figures import kind_of
from swarm_density_control.targets.target import Target

ROOM = (4.0, 4.0, 3.0)
# An L, twice as tall as it is wide: its mass is low and to the left.
ELL = 'd="M0 0 V200 H100" fill="none" stroke-width="6"'
SVG = '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Laid:
    """A target on a fine grid, with the corners and the centre of its mass."""

    def __init__(self, kind, file=None, content=None, size=(4.0, 4.0), at=0, more=(), **keys):
        if content is not None:
            Path(file).write_bytes(content if isinstance(content, bytes) else content.encode())
        keys |= {"kind": kind, "file": file or ""}
        values = {f"target.{key}": value for key, value in keys.items()}
        self.scenario = with_values(Scenario(), {"arena.size": size, **values, **dict(more)})
        self.target = Target.of(self.scenario)
        cell = 0.02 if len(size) < 3 else 0.05
        grid = Grid(Arena.of(self.scenario), tuple(round(side / cell) for side in size))
        self.mass = self.target.density(grid, at) * grid.cell_volume
        self.points, self.notes = grid.points, " ".join(self.target.notes)
        covered = grid.points[self.mass > 0.02 * self.mass.max()]
        self.lower, self.upper = covered.min(axis=0) - cell / 2, covered.max(axis=0) + cell / 2
        self.sides = self.upper - self.lower
        self.center = np.tensordot(self.mass, grid.points, len(size))

    def near(self, point, reach):
        return self.mass[np.linalg.norm(self.points - point, axis=-1) < reach].sum()


DRAWINGS = {
    "inkscape": f'{SVG} width="210mm" height="297mm" viewBox="0 0 2100 2970">'
    f'<g transform="translate(900 50)"><path {ELL} style="stroke:#ff0"/></g></svg>',
    "illustrator": '<?xml version="1.0" encoding="iso-8859-1"?><!DOCTYPE svg PUBLIC "-//W3C//DTD '
    'SVG 1.1//EN" "svg11.dtd" [<!ENTITY ns "http://www.w3.org/2000/svg">]><svg xmlns="&ns;" '
    'viewBox="-50 -50 400 400"><style>.st0{stroke:#000}</style><rect x="-50" y="-50" width="400" '
    f'height="400" fill="#fff"/><path class="st0" {ELL}/></svg>',
    "white, from a web page": f'<svg viewBox="-9 -9 250 250"><path {ELL} stroke="#fff"/></svg>',
    "compressed": gzip.compress(
        f'{SVG} viewBox="-9 -9 250 250"><path {ELL} stroke="currentColor"/></svg>'.encode()
    ),
}


@pytest.mark.parametrize("name", DRAWINGS)
def test_an_svg_is_upright_in_proportion_and_without_its_page(name):
    laid = Laid("image", "a.svg", DRAWINGS[name])
    assert laid.sides == pytest.approx(np.array([103, 203]) / 203 * 4 / 1.1, abs=0.05)
    assert laid.center == pytest.approx([-0.57, -0.57], abs=0.05)
    assert not laid.notes


def test_the_links_of_an_svg_are_not_followed(tmp_path):
    for name in ("ink.png", "#ink.png"):
        Image.new("L", (8, 8)).save(name, "PNG")
    size = 'width="240" height="240"'
    links = "".join(
        f'<image {size} {name}="{link}"/><filter id="f{at}"><feImage {name}="{link}"/></filter>'
        f'<rect {size} fill-opacity="0" filter="url(#f{at})"/>'
        for at, (name, link) in enumerate(
            [("href", "ink.png"), ("xlink:href", tmp_path / "ink.png"), ("href", "#ink.png")]
        )
    )
    drawing = f'{SVG} viewBox="-9 -9 250 250">{links}<path {ELL} stroke="#000"/></svg>'
    laid = Laid("image", "a.svg", drawing)
    assert laid.center == pytest.approx([-0.57, -0.57], abs=0.05)
    assert "not read" in laid.notes


ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))


@pytest.mark.parametrize(
    ("kind", "file", "content", "words"),
    [
        ("image", "a.svg", f'{SVG} viewBox="0 0 9 9"/>', "draws nothing"),
        (
            "image",
            "a.svg",
            f'<!DOCTYPE s [<!ENTITY e0 "x">{ENTITIES}]><svg>&e10;</svg>',
            "readable",
        ),
        ("image", "a.svg", '<!DOCTYPE s [<!ENTITY e SYSTEM "a.svg">]><svg>&e;</svg>', "readable"),
        ("mesh", "a.obj", "v 0 0 0\nv 1 0 0\n", "target.kind: points"),
        ("mesh", "a.glb", "", "STL, OBJ or PLY"),
        ("points", "a.csv", "x,y,weight\n0,0,-60\n", "negative"),
        ("points", "a.csv", "0,0\n1,l\n", "line 2"),
        ("points", "a.csv", "1\n2\n", "not a list of points"),
        ("points", "a.svg", "<svg viewBox='0 0 10 10'/>", "is a picture"),
        ("points", "a.csv", "x,y,weight\n0,0,0\n", "no point"),
    ],
)
def test_a_bad_file_gets_one_message(kind, file, content, words):
    with pytest.raises(InputError, match=words):
        Laid(kind, file, content)


def test_a_slow_file_is_given_up(monkeypatch):
    monkeypatch.setattr(conversion, "MAX_SECONDS", 0.001)
    with pytest.raises(InputError, match="takes over"):
        Laid("image", "a.svg", "<svg/>")


def test_a_missing_extra_gets_one_line(monkeypatch):
    monkeypatch.setattr(conversion, "python_with", lambda extra: None)
    with pytest.raises(InputError, match=r'^[^\n]*"mesh" extra. Run: .*pip install .*\[mesh\]"$'):
        Laid("mesh", "a.stl", "")


# A pyramid with a base of 2 by 1 and a height of 1.5, in millimetres, with z up.
CORNERS = 1000 * np.array([[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0], [0, 0, 1.5]])
FACES = np.array([[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4], [0, 2, 1], [0, 3, 2]])


def lines(start, rows):
    return "".join(f"{start}{' '.join(map(str, row))}\n" for row in rows)


def ply(points, faces=(), names="xyz"):
    columns = "".join(f"property float {name}\n" for name in names)
    header = f"ply\nformat ascii 1.0\nelement vertex {len(points)}\n{columns}element face "
    header += f"{len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    return header + lines("", points) + lines("3 ", faces)


FACETS = np.zeros(6, [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
FACETS["corners"] = CORNERS[FACES]
MESHES = {
    "a.STL": b"solid, yet binary".ljust(80) + np.uint32(6).tobytes() + FACETS.tobytes(),
    "a.ply": ply(CORNERS, FACES),
    "a.obj": b"mtllib a.mtl\no W\xfcrfel\n"
    + (lines("v ", CORNERS[:, [0, 2, 1]] * [1, 1, -1]) + lines("f ", FACES + 1)).encode(),
}


@pytest.mark.parametrize("file", MESHES)
def test_a_mesh_is_its_surface_upright_and_in_proportion(file):
    laid = Laid("mesh", file, MESHES[file], ROOM, box=[-1, -1, -1, 1, 1, 1])
    assert laid.sides == pytest.approx([2, 1, 1.5], abs=0.1)
    triangles = CORNERS[FACES] / 1000 - [1, 0.5, 0.75]
    areas = np.linalg.norm(np.cross(*np.diff(triangles, axis=1).swapaxes(0, 1)), axis=1)
    assert laid.center == pytest.approx(areas @ triangles.mean(axis=1) / areas.sum(), abs=0.02)
    assert laid.near([-0.7, -0.25, -0.4], 0.1) == pytest.approx(0, abs=1e-9)
    on_the_floor = Laid(kind_of(Path(file)), file, box=[0, 0, 2, 2])
    assert [*on_the_floor.lower, *on_the_floor.center] == pytest.approx([0, 0.5, 1, 1], abs=0.03)


READINGS = np.array([[-1, 0.5, 3], [1, 0.5, 1], [1, -1, 0]])
LISTS = {
    "plain.csv": lines("", READINGS).replace(" ", ","),
    "excel.csv": "name;Lux;X (m);Y (m)\r\na;3;-1;0,5\r\nb;1;1;0,5\r\nc;;0;0\r\nTotal;4;0;1",
    "cloud.xyz": "//X Y Z\n" + lines("", [[-1, 0.5, 0]] * 3 + [[1, 0.5, 0]]),
    "weighted.ply": ply(np.insert(READINGS, 2, 0, axis=1), names=[*"xyz", "weight"]),
    "array.npy": None,
}


@pytest.mark.parametrize("file", LISTS)
def test_points_stay_in_their_place_with_their_weights(file):
    np.save("array.npy", READINGS)
    laid = Laid("points", file, LISTS[file])
    assert [laid.near([x, 0.5], 0.25) for x in (-1, 1)] == pytest.approx([0.75, 0.25])
    assert laid.center == pytest.approx([-0.5, 0.5], abs=0.01)


@pytest.mark.parametrize("unit", [1000, 0.01])
def test_a_tilted_ring_in_other_units_is_fitted_with_a_note(unit):
    angle = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    ring = np.column_stack([np.cos(angle), 0.8 * np.sin(angle), 0.6 * np.sin(angle)])
    laid = Laid("points", "a.xyz", lines("", unit * ring), ROOM)
    assert laid.sides / laid.sides[0] == pytest.approx([1, 0.8, 0.6], abs=0.04)
    assert laid.sides[0] > 3
    assert laid.near(laid.sides[0] / 2 * ring[50], 0.2) > 0.02
    assert "scaled to fit" in laid.notes


def test_a_list_of_points_is_not_taken_for_a_table_of_densities():
    points = np.random.default_rng(0).uniform(0, 2, (30, 2))
    with pytest.raises(InputError, match=r"target\.kind: points"):
        Laid("grid", "a.csv", lines("", points))
    assert Laid("grid", "a.csv", size=(0.4, 4)).sides == pytest.approx([0.4, 4])
    gradient = np.outer(np.linspace(1, 2, 30), [1, 2])
    assert Laid("grid", "a.csv", lines("", gradient)).center[0] > 0


@pytest.mark.parametrize("kind", ["text", "image", "gaussian", "grid"])
def test_a_box_holds_the_shape_in_its_proportions(kind):
    picture = Image.new("L", (90, 90), 255)
    picture.paste(0, (10, 20, 30, 60))
    picture.save("a.png")
    np.save("a.npy", np.pad(np.ones((2, 4)), 1))
    file = {"image": "a.png", "grid": "a.npy"}.get(kind)
    free, boxed = (Laid(kind, file, text="L", box=box) for box in (None, [0, -1.5, 2, -0.5]))
    if kind != "grid":
        assert boxed.sides[0] == pytest.approx(free.sides[0] / free.sides[1], abs=0.05)
    assert [*boxed.lower[1:], *boxed.upper[1:]] == pytest.approx([-1.5, -0.5], abs=0.03)
    assert boxed.lower[0] + boxed.upper[0] == pytest.approx(2, abs=0.03)


@pytest.mark.parametrize(
    ("box", "words"), [([0, 0, 1], "needs 4"), ([1, 0, 0, 1], "along x"), ([0, 0, 3, 1], "out of")]
)
def test_a_bad_box_is_refused(box, words):
    with pytest.raises(InputError, match=words):
        Laid("uniform", box=box)


def test_a_shape_spins_in_its_box():
    laid = Laid("uniform", box=[0, 0.75, 2, 1.25], spin=1.0, at=np.pi / 2)
    assert [*laid.center, *laid.sides] == pytest.approx([1, 1, 0.5, 2], abs=0.05)


@pytest.mark.parametrize(("box", "along"), [([-1, 0, 0, 1, 1, 1], 0), ([0, -1, 0, 1, 1, 1], 1)])
def test_text_stands_upright_in_3d(box, along):
    flat, laid = (
        Laid("text", text="L", box=[-1, 0, 1, 1]),
        Laid("text", None, None, ROOM, text="L", box=box),
    )
    assert laid.center[[along, 2]] == pytest.approx(flat.center, abs=0.02)
    assert laid.sides[1 - along] < 0.11


def test_an_outline_is_the_edge_also_in_the_steps_of_a_sequence():
    steps = "- {kind: uniform, hold: 1}\n- {kind: uniform, box: [0, 0, 1, 1], outline: false}\n"
    first, second = (
        Laid("sequence", "a.yaml", steps, at=time, box=[-1, -1, 1, 1], outline=True)
        for time in (0, 2)
    )
    assert first.sides == pytest.approx([2, 2])
    assert first.near([0, 0], 0.9) == pytest.approx(0, abs=1e-9)
    assert second.near([0.5, 0.5], 0.5) == pytest.approx(np.pi / 4, abs=0.01)


def test_the_stroke_of_text_suits_the_swarm():
    def area(count, radius=0.0, stroke="fitted"):
        more = {"swarm.count": count, "robot.radius": radius, "robot.max_speed": 0.2}
        return 1 / Laid("text", text="AI", stroke=stroke, more=more).mass.max()

    assert area(12) < 0.7 * area(12, stroke="bold")
    assert area(50) < area(50, radius=0.12)
    assert area(12, stroke="auto") == area(12, stroke="bold") == area(1000)


def test_set_target_takes_an_array_until_the_kind_changes():
    scenario = with_values(Scenario(), {"swarm.count": 1, "swarm.initial_leader_fraction": 1})
    controller, left = Controller(scenario), np.array([[1], [0], [0], [0]])
    grid = Grid(Arena.of(scenario), (4, 1))

    def cells():
        return controller.target.density(grid).nonzero()[0].tolist()

    controller.set_target(left)
    controller.update({"control.gain": 2.0})
    left[:] = 1
    for bad in (-left, [1, 2], [["a"]], np.zeros((2, 2)), [[np.nan]], [[1j]], [[1], [1, 2]], None):
        with pytest.raises(InputError, match="set_target"):
            controller.set_target(bad)
    assert cells() == [0]
    assert controller.step(SwarmState(np.zeros((1, 2))), 0.05).velocity[0, 0] < 0
    controller.update({"target.box": [0.9, 0, 1.5, 1]})
    assert cells() == [3]
    controller.update({"target.kind": "uniform", "target.box": []})
    assert cells() == [0, 1, 2, 3]


def test_stray_points_do_not_shrink_a_scan_nor_does_a_dense_spot_crop_it():
    line = np.linspace([0, 0], [1000, 500], 500)
    laid = Laid("points", "a.xyz", lines("", [*line, *[[0, 0]] * 500, [1e6, 0]]), box=[0, 0, 2, 2])
    assert laid.center == pytest.approx([0.5, 0.75], abs=0.03)
    assert "Stray points" in laid.notes


@pytest.mark.parametrize("spin", [0, 0.05])
@pytest.mark.parametrize("kind", ["text", "sequence"])
def test_check_gives_a_box_beside_the_furniture(kind, spin):
    room = {"arena.obstacles": [0.5, -0.5, 1.5, 1.5], "robot.radius": 0.1, "robot.max_speed": 1}

    def findings(box=None):
        keys = {"kind": "text", "text": "AI", "spin": spin, "box": box}
        steps = json.dumps([{"kind": "uniform", "box": [-2, -2, 0, 2], "hold": 1}, keys])
        keys = keys if kind == "text" else {"kind": kind, "file": "a.yaml", "content": steps}
        return findings_of(Laid(**keys, more=room).scenario)

    (advice,) = [warning for warning in findings().warnings if "fits beside" in warning]
    assert advice.startswith("Step 2") == (kind == "sequence")
    lower, upper = np.reshape(json.loads(re.search(r"\[.*\]", advice)[0]), (2, 2))
    assert (upper - lower)[0] > 1.5
    assert findings([*lower, *upper]).figures["target_in_obstacles"] == 0


def test_the_box_that_check_gives_is_off_the_docks():
    def warnings(changes):
        table = {"arena.obstacles": [1, -0.5, 2, 0.5]}
        return " ".join(findings_of(load_scenario("all_day", table | changes)).warnings)

    box = json.loads(re.search(r"target.box: (\[.*?\])", warnings({}))[1])
    assert not warnings({"target.box": box})


def test_a_drawing_in_a_box_travels_in_a_recording(monkeypatch):
    monkeypatch.setattr("swarm_density_control.report.page.write_report", lambda *_: None)
    Path("a.svg").write_text(DRAWINGS["white, from a web page"])
    changes = ["kind=image", "file=a.svg", "box=[0, 0, 1, 1]", "outline=true"]
    words = [f"--set=target.{change}" for change in changes]
    assert main(["simulate", "demo", "--set=duration=0.1", *words, "--record", "--out=out"]) == 0
    Path("a.svg").unlink()
    assert main(["analyze", "out/recording", "--out=again"]) == 0
    first, again = (Path(f, "scenario.yaml").read_text() for f in ("out", "again"))
    assert first == again
