"""Paths, spins, sequences, text and targets from a topic."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.boxes import box_grid, box_scenario, every_box
from support.plans import rooms

from swarm_density_control import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.laws.resolution import control_grid
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.received import Raster, with_received_target
from swarm_density_control.targets.scores import Scorer
from swarm_density_control.targets.target import Target

GRID = Grid(Arena.of(scenario_from({})), (96, 60))
BLOB = "kind: gaussian, sigma: 0.15"


def target_of(**keys):
    return Target.of(scenario_from({f"target.{key}": value for key, value in keys.items()}))


def sequence(folder, text, **keys):
    (folder / "steps.yaml").write_text(text)
    return target_of(kind="sequence", file=str(folder / "steps.yaml"), **keys)


def centre(density, grid=GRID):
    return grid.integrate(density * np.moveaxis(grid.points, -1, 0))


def continuity_error(target, grid, time, dt=0.25):
    """How much of the density's change, blurred, the flow does not explain."""
    before, now, after = (target.frame(grid, time + t).blurred(grid, 0.1) for t in (-dt, 0, dt))
    rate = (after.density - before.density) / (2 * dt)
    outflow = grid.divergence([part[axis] for axis, part in enumerate(grid.on_faces(now.flow))])
    return np.abs(rate + outflow).sum() / np.abs(rate).sum()


@pytest.fixture(params=["gaussian", "grid"])
def blob(request, tmp_path):
    """The same blob at (0.5, 0), as a formula and as a table."""
    keys = {"kind": "gaussian", "centers": [0.5, 0], "sigma": 0.1}
    np.save(tmp_path / "blob.npy", target_of(**keys).density(GRID))
    return {**keys, "kind": request.param, "file": str(tmp_path / "blob.npy")}


@pytest.mark.parametrize(
    ("time", "place", "velocity"),
    [(0, (0.7, 0), None), (3, (0.2, 0.2), (-0.5, 0.2)), (5, (-0.3, 0), (0, -0.4)),
     (9, (-0.3, -0.4), None)],
)  # fmt: skip
def test_a_path_joins_its_waypoints_and_stands_still_beyond_them(blob, time, place, velocity):
    frame = target_of(**blob, path=[2, 0.2, 0, 4, -0.8, 0.4, 6, -0.8, -0.4]).frame(GRID, time)
    assert_allclose(centre(frame.density), place, atol=1e-3)
    if velocity:
        assert_allclose(GRID.integrate(frame.flow), velocity, atol=1e-9)
    else:
        assert frame.flow is None


def test_a_shape_turns_anticlockwise_and_is_then_shifted(blob):
    target = target_of(**blob, spin=np.pi / 20, path=[0, 0, 0, 20, -1, 0])
    assert_allclose(centre(target.density(GRID, 10)), (-0.5, 0.5), atol=1e-3)
    assert continuity_error(target, GRID, 7) < 0.05


@every_box
def test_a_transition_moves_the_mass_and_its_flow_explains_that(dimension, boundary, tmp_path):
    grid = box_grid(dimension, boundary, 0.05 if dimension < 3 else 0.1)
    start, shift = grid.arena.center - np.eye(dimension)[0] / 2, np.eye(dimension)[0]
    (tmp_path / "steps.yaml").write_text(
        f"- {{{BLOB}, centers: {start.tolist()}, hold: 2}}\n"
        f"- {{{BLOB}, centers: {(start + shift).tolist()}, reach: 10}}"
    )
    keys = {"target.kind": "sequence", "target.file": str(tmp_path / "steps.yaml")}
    target = Target.of(box_scenario(dimension, boundary, keys))
    first, halfway = target.frame(grid, 1), target.frame(grid, 7)
    assert first.flow is None
    assert_allclose(centre(halfway.density, grid), start + shift / 2, atol=0.01)
    # Around a periodic arena, it is shorter for the blob's tail to go the other way.
    slack = 0.015 if boundary == "periodic" else 0.002
    assert_allclose(grid.integrate(halfway.flow), shift / 10, atol=slack)
    # A cross-fade would leave two blobs of half the height.
    assert halfway.density.max() > 0.55 * first.density.max()
    assert continuity_error(target, grid, 5) < 0.15
    for time in (2, 12):
        assert_allclose(*(target.density(grid, time + t) for t in (-1e-7, 1e-7)), atol=1e-3)


def test_on_a_periodic_arena_a_transition_takes_the_short_way(tmp_path):
    (tmp_path / "steps.yaml").write_text(
        f"[{{{BLOB}, centers: 11.2, hold: 1}}, {{{BLOB}, centers: 8.8, reach: 2}}]"
    )
    keys = {"target.kind": "sequence", "target.file": str(tmp_path / "steps.yaml")}
    grid = box_grid(1, "periodic", 0.02)
    flow = Target.of(box_scenario(1, "periodic", keys)).frame(grid, 2).flow
    assert grid.integrate(flow) == pytest.approx(0.3, abs=0.01)


def test_a_step_moves_from_its_arrival_and_the_whole_sequence_can_move_too(tmp_path):
    target = sequence(
        tmp_path,
        f"- {{{BLOB}, reach: 3, hold: 1, path: [0, 0, 0, 1, 0.4, 0]}}\n"
        f"- {{{BLOB}, reach: 2, centers: [0, 0.4], path: [0, 0, 0, 4, 0, -0.4]}}",
        spin=np.pi / 10,
    )
    for time, (x, y) in {2: (0, 0), 3.5: (0.2, 0), 5: (0.2, 0.2), 8: (0, 0.2)}.items():
        turned = (x + 1j * y) * np.exp(1j * np.pi / 10 * time)
        assert_allclose(centre(target.density(GRID, time)), (turned.real, turned.imag), atol=0.01)
    assert continuity_error(target, GRID, 5, 0.1) < 0.15


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kind: uniform", "not a list of targets"),
        ("[]", "not a list of targets"),
        ("- {hold: 1}", "Step 1 .* has no kind"),
        ("- {kind: sequence, file: steps.yaml}", "cannot hold another"),
        ("[{kind: uniform}, {kind: uniform}]", "Step 1 .* never be shown"),
        ("- {kind: uniform, hold: -1}", "hold is -1"),
        ("- {kind: uniform, hodl: 1}", "hodl is not a key of a step. Did you mean hold"),
        ("[{kind: uniform, hold: 1}, {kind: image, file: a.png}]", "Step 2 .*a.png does not exist"),
        ("- {kind: gaussian, centers: [50, 0]}", "Step 1 .* leaves no mass"),
        ("- {kind: uniform, hold: 1}\n" * 101, "the limit is 100"),
    ],
    ids=range(10),
)
def test_a_bad_sequence_gets_one_message(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sequence(tmp_path, text)


def test_a_shape_that_leaves_the_arena_or_enters_an_obstacle_is_still_a_density(blob):
    keys = {f"target.{key}": value for key, value in blob.items()}
    scenario = rooms([-1.6, -1, 0, 1], {**keys, "target.path": [0, 0, 0, 1, -1.5, 0, 2, 99, 0]})
    grid, target = control_grid(scenario), Target.of(scenario)
    for time in (0.3, 1, 2):
        density = target.density(grid, time)
        assert grid.integrate(density * (grid.points[..., 0] > 0)) == pytest.approx(1)


def test_a_still_target_inside_an_obstacle_is_refused():
    with pytest.raises(InputError, match="whole target lies in obstacles"):
        Target.of(rooms([-1, -1, 1, 1], {"target.kind": "gaussian", "target.sigma": 0.1}))


def test_scores_follow_the_time():
    keys = {"target.kind": "gaussian", "target.sigma": 0.2, "target.path": [0, 0, 0, 5, 1, 0]}
    scorer = Scorer(scenario_from(keys))
    position = np.random.default_rng(0).normal((1, 0), 0.2, (2000, 2))
    assert scorer.score(position, 5)[1] < 0.01 < 1 < scorer.score(position, 0)[1]


def test_text_stands_upright_and_reads_from_left_to_right():
    x, y = centre(target_of(kind="text", text="L").density(GRID))
    assert x < -0.05
    assert y < -0.05
    assert centre(target_of(kind="text", text="M .").density(GRID))[0] < -0.3
    assert centre(target_of(kind="text", text="MMM\n.").density(GRID))[1] > 0.3


def test_a_number_can_be_text():
    assert target_of(kind="text", text=2027).settings.text == "2027"


@pytest.mark.parametrize(
    ("text", "message"), [("群", "lacks"), ("a" * 201, "limit is 200"), ("\u200b", "no visible")]
)
def test_text_that_cannot_be_drawn_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        target_of(kind="text", text=text)


def test_a_received_target_has_its_own_size_and_place():
    raster = Raster([[0, 100], [-1, 0], [50, 0]], (0.2, -0.4), 0.2)
    density = Target.of(with_received_target(scenario_from({}), raster)).density(GRID)
    assert_allclose(centre(density), np.average([(0.3, -0.1), (0.7, -0.3)], 0, (2, 1)), atol=1e-9)


@pytest.mark.parametrize("raster", [Raster([[0, -1]], (0, 0), 1), Raster([[100]], (9, 9), 1)])
def test_a_received_target_without_mass_in_the_arena_is_refused(raster):
    with pytest.raises(InputError, match="no mass"):
        Target.of(with_received_target(scenario_from({}), raster))
