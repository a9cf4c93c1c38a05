"""Maps are read as Nav2's map_server reads them, and travel with their scenario."""

import shutil

import numpy as np
import pytest
from PIL import Image
from support.plans import write_map

from swarm_density_control import InputError, load_scenario
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.scenario.files import save_scenario, scenario_from
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.linked_files import write_copy
from swarm_density_control.scenario.maps import read_map
from swarm_density_control.scenario.received import Raster, with_received_map, with_received_target

GREYS = [0, 60, 100, 128, 205, 254]
CORNER = [[0, 254, 254], [254, 254, 254]]


@pytest.mark.parametrize(
    ("fields", "published"),
    [
        ({}, [100, 100, -1, -1, -1, 0]),
        ({"free_thresh": 0.25}, [100, 100, -1, -1, -1, 0]),
        ({"negate": 1}, [0, -1, -1, -1, 100, 100]),
        ({"negate": True, "mode": "Trinary"}, [0, -1, -1, -1, 100, 100]),
        ({"mode": "scale"}, [100, 100, 91, -1, -1, 0]),
        ({"mode": "raw", "negate": 1}, [0, 60, 100, -1, -1, -1]),
    ],
)
def test_each_mode_is_read_as_map_server_does_but_for_unknown_space(fields, published, tmp_path):
    assert read_map(write_map(tmp_path, [GREYS], **fields)).values[:, 0].tolist() == published


@pytest.mark.parametrize("mode", ["trinary", "scale"])
@pytest.mark.parametrize("negate", [0, 1])
@pytest.mark.parametrize(("free", "occupied"), [(0.196, 0.65), (0.25, 0.65), (0.55, 0.95)])
@pytest.mark.parametrize("unknown", [205, 127, 128])
def test_the_grey_of_unknown_space_is_blocked(mode, negate, free, occupied, unknown, tmp_path):
    pixels = abs(255 * negate - np.array([[254, 254, unknown], [254, 254, 254]]))
    fields = {"mode": mode, "negate": negate, "free_thresh": free, "occupied_thresh": occupied}
    plan = FloorPlan.of(scenario_from({"arena.map": str(write_map(tmp_path, pixels, **fields))}))
    assert plan and plan.boxes().tolist() == [[[0, 2.5], [0.5, 3]]]


@pytest.mark.parametrize("mode", ["trinary", "scale"])
def test_a_pixel_that_is_not_opaque_is_unknown(mode, tmp_path):
    pixels = [[[255, 255, 255, alpha] for alpha in (255, 254, 0)]]
    assert read_map(write_map(tmp_path, pixels, "a.png", mode=mode)).values.T.tolist() == [
        [0, -1, -1]
    ]


def test_sixteen_bit_grey_is_scaled(tmp_path):
    path = write_map(tmp_path, [GREYS], "deep.png")
    Image.fromarray(np.array([GREYS], np.uint16) * 257).save(tmp_path / "deep.png")
    assert read_map(path).values[:, 0].tolist() == [100, 100, -1, -1, -1, 0]


def test_a_map_gives_the_arena_its_size_and_place_and_its_first_row_is_the_top(tmp_path):
    write_map(tmp_path, CORNER)
    (tmp_path / "lab.yaml").write_text("/**: {ros__parameters: {arena: {map: room.yaml}}}")
    scenario = load_scenario(tmp_path / "lab.yaml")
    assert (scenario.arena.size, scenario.arena.center) == ((1.5, 1), (-0.25, 2.5))
    assert FloorPlan.of(scenario).boxes().tolist() == [[[-1, 2.5], [-0.5, 3]]]


def test_a_given_arena_crops_the_map_and_space_beyond_the_map_is_blocked(tmp_path):
    arena = {"arena.size": [2, 1], "arena.center": [0.5, 2.5]}
    plan = FloorPlan.of(scenario_from({"arena.map": str(write_map(tmp_path, CORNER)), **arena}))
    assert plan.boxes().tolist() == [[[0.5, 2], [1.5, 3]]]


def test_a_plain_image_is_stretched_over_the_arena(tmp_path):
    write_map(tmp_path, CORNER, "plan.png")
    scenario = scenario_from({"arena.map": str(tmp_path / "plan.png"), "arena.size": [6, 2]})
    assert FloorPlan.of(scenario).boxes().tolist() == [[[-3, 0], [-1, 1]]]


@pytest.mark.parametrize(
    ("pixels", "fields", "message"),
    [
        (CORNER, {"origin": [0, 0, 0.5]}, "rotated by 0.5 rad"),
        (CORNER, {"origin": [0, 0]}, "three numbers"),
        (CORNER, {"resolution": 0}, "resolution is 0"),
        (CORNER, {"resolution": None, "negate": None}, "lacks resolution, negate"),
        (CORNER, {"mode": "binary"}, "one of trinary, scale, raw"),
        ([[205, 0]], {}, "has no free cell"),
    ],
)
def test_a_bad_map_gets_one_message(pixels, fields, message, tmp_path):
    with pytest.raises(InputError, match=message):
        FloorPlan.of(scenario_from({"arena.map": str(write_map(tmp_path, pixels, **fields))}))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "does not exist"),
        (b"P5 30 20 255 cut", "not a readable image"),
        (b"P5 6000 6000 255 ", "the limit is 25,000,000"),
    ],
)
def test_a_bad_image_is_named(content, message, tmp_path):
    path, image = write_map(tmp_path, CORNER), tmp_path / "room.pgm"
    image.unlink()
    if content:
        image.write_bytes(content)
    with pytest.raises(InputError, match=f"room.pgm.*{message}"):
        read_map(path)


def test_a_saved_scenario_needs_none_of_the_original_files(tmp_path):
    original, copy = tmp_path / "original", tmp_path / "copy"
    original.mkdir(), copy.mkdir()
    path = write_map(original, CORNER, "plan.png")
    (original / "steps.yaml").write_text("- {kind: image, file: plan.png}")
    target = {"target.kind": "sequence", "target.file": str(original / "steps.yaml")}
    scenario = scenario_from({"arena.map": str(path), **target})
    picture = (original / "plan.png").read_bytes()
    save_scenario(scenario, copy / "scenario.yaml")
    shutil.rmtree(original)
    saved = load_scenario(copy / "scenario.yaml")
    save_scenario(saved, copy / "scenario.yaml")
    assert saved.arena.loaded == scenario.arena.loaded
    assert "target_1.png" in (copy / "target.yaml").read_text()
    assert (copy / "target_1.png").read_bytes() == picture


def test_a_copy_stays_in_its_folder(tmp_path):
    (tmp_path / "inner").mkdir()
    assert write_copy({"../map.png": b"x"}, tmp_path / "inner") == tmp_path / "inner/map.png"
    assert not (tmp_path / "map.png").exists()


def test_a_received_map_replaces_the_file_and_keeps_the_boxes(tmp_path):
    box = [0, 2, 0.1, 2.1]
    before = scenario_from({"arena.map": str(write_map(tmp_path, CORNER)), "arena.obstacles": box})
    after = with_received_map(before, Raster([[0, 49], [0, 0], [0, 50]], (-1, 2), 0.5))
    assert FloorPlan.of(after).boxes().reshape(-1, 4).tolist() == [[0, 2.5, 0.5, 3], box]
    assert FloorPlan.of(with_values(after, {"control.gain": 1})) is FloorPlan.of(after)


def test_a_received_target_lasts_until_a_shape_key_changes():
    scenario = with_received_target(scenario_from({}), Raster([[1]], (0, 0), 1))
    assert with_values(scenario, {"target.spin": 1, "target.kind": "uniform"}).target.received
    assert not with_values(scenario, {"target.kind": "gaussian"}).target.received


@pytest.mark.parametrize("receive", [with_received_map, with_received_target])
@pytest.mark.parametrize(
    "raster",
    [
        Raster(np.zeros((0, 0)), (0, 0), 1),
        Raster([[0]], (0, 0), np.nan),
        Raster([[0]], (np.inf, 0), 1),
        Raster([[0]], (0, 0), 1, yaw=1),
    ],
)
def test_a_raster_that_cannot_be_placed_is_refused(receive, raster):
    with pytest.raises(InputError, match=r"on topics\."):
        receive(scenario_from({}), raster)
