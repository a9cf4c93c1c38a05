"""Text, aliases and maps mean what their authors meant."""

from pathlib import Path

import numpy as np
import pytest

from swarm_density_control import InputError, load_scenario
from swarm_density_control.scenario.files import parse_assignment, save_scenario
from swarm_density_control.scenario.maps import read_map
from swarm_density_control.studies.sweep import parse_variations
from swarm_density_control.targets.files import read_picture
from swarm_density_control.targets.target import Target

NOT_NUMBERS = ["12:30", "007", "010", "1.50", "1_000", "0x1F", "NO", "on", "2026-12-25", "NULL"]
WALL = np.array([[0, 1, 1], [1, 1, 1]])  # White is 1. The top left pixel is a wall.


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scenario_with(lines):
    Path("lab.yaml").write_text(f"/**:\n  ros__parameters:\n    {lines}\n")
    return load_scenario("lab.yaml")


def steps_of(scenario):
    return [step.figure.settings for step in Target.of(scenario).steps]


@pytest.mark.parametrize("text", NOT_NUMBERS)
def test_text_stays_as_typed_wherever_it_is_given(text):
    assert scenario_with(f"target:\n      text: {text}").target.text == text
    assert parse_assignment(f"target.text={text}") == ("target.text", text)
    assert parse_variations([f"target.text={text},A"]) == {"target.text": [text, "A"]}
    Path("steps.yaml").write_text(f"- kind: text\n  text: {text}\n")
    save_scenario(scenario_with("target: {kind: sequence, file: steps.yaml}"), Path("saved.yaml"))
    assert steps_of(load_scenario("saved.yaml"))[0].text == text


def test_every_key_of_text_stays_as_typed():
    scenario = scenario_with("{topics.frame: 010, swarm: {names: [on, no]}, duration: 1:00}")
    assert (scenario.topics.frame, scenario.robot_names) == ("010", ("on", "no"))
    assert scenario.duration == 60


@pytest.mark.parametrize(
    ("typed", "text"), [("#1", "#1"), ("A: B", "A: B"), ("[HI]", "[HI]"), ('"A\\nB"', "A\nB")]
)
def test_text_on_the_command_line_needs_no_quotes(typed, text):
    assert parse_assignment(f"target.text={typed}")[1] == text


def test_a_sequence_may_repeat_steps_by_aliases_also_when_saved():
    Path("dot.pgm").write_bytes(b"P5 1 1 255 \0")
    Path("steps.yaml").write_text(
        "- &dot {kind: image, file: dot.pgm, hold: 2}\n- *dot\n- {<<: *dot, hold: 5}\n"
    )
    save_scenario(scenario_with("target: {kind: sequence, file: steps.yaml}"), Path("saved.yaml"))
    Path("dot.pgm").unlink()
    assert [step.end for step in Target.of(load_scenario("saved.yaml")).steps] == [2, 4, 9]


GROWING = "- &a0 [x, x]\n" + "".join(f"- &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(("text", "words"), [(GROWING, "too large"), ("&a [*a]", "too deeply")])
def test_aliases_cannot_grow_without_limit(text, words):
    Path("steps.yaml").write_text(text)
    with pytest.raises(InputError, match=words):
        steps_of(scenario_with("target: {kind: sequence, file: steps.yaml}"))


def nav2_map(pixels=WALL, **changes):
    Path("map.pgm").write_bytes(b"P5 3 2 255\n" + (255 * pixels).astype("u1").tobytes())
    fields = {"image": "map.pgm", "resolution": 1, "origin": "[2, 1, 0]", "negate": 0}
    fields |= {"occupied_thresh": 0.65, "free_thresh": 0.196, **changes}
    Path("map.yaml").write_text("".join(f"{key}: {value}\n" for key, value in fields.items()))
    return read_map(Path("map.yaml"))


@pytest.mark.parametrize("changes", [{"occupied_thresh": 65}, {"free_thresh": 19.6}])
def test_thresholds_in_percent_are_refused(changes):
    with pytest.raises(InputError, match="at least 0 and at most 1"):
        nav2_map(**changes)


def test_a_map_with_no_obstacle_gets_a_note():
    assert "no obstacle" in nav2_map(np.ones((2, 3))).note
    assert not nav2_map().note


@pytest.mark.parametrize("nan", ["-nan", "nan", ".nan", "-nan(ind)"])
def test_a_yaw_of_nan_is_zero(nan):
    raster = nav2_map(origin=f"[2, 1, {nan}]")
    assert (raster, "taken as 0" in raster.note) == (nav2_map(), True)


@pytest.mark.parametrize(
    "content",
    [
        b"P2\n# GIMP\n3 2\n255\n0 255 255\n255 255 255\n",
        b"P2 3 2 15 0 15 15 # a row\n15 15 15",
        b"P5 3 2 100\n" + (100 * WALL).astype("u1").tobytes(),
        b"P5 3 2 1023\n" + (1023 * WALL).astype(">u2").tobytes(),
        b"P1 3 2\n100\n0 0 0",
        b"P3 3 2 1\n0 0 0" + b" 1" * 15,
    ],
)
def test_every_netpbm_file_is_read_alike_on_any_pillow(content):
    Path("plan.pgm").write_bytes(content)
    assert read_map(Path("plan.pgm")).values.tolist() == [[0, 100], [0, 0], [0, 0]]
    assert read_picture(Path("plan.pgm")).tolist() == [[0, 1], [0, 0], [0, 0]]
    Path("plan.pgm").write_bytes(content[:-4])
    with pytest.raises(InputError, match="not a readable"):
        read_map(Path("plan.pgm"))
