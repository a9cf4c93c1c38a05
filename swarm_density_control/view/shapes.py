"""The operator's word, picture or drawing, as changes to the target's keys."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.scenario.keys import SETTINGS, values_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.teams import TeamPart, teams_of
from swarm_density_control.targets.conversion import read_svg
from swarm_density_control.targets.drawings import background_share
from swarm_density_control.targets.files import read_picture

Changes = dict[str, Any]

# Every node reads the picture between two of its other jobs, so it must be quick to read.
_PICTURE_PIXELS = (512, 512)
_PEN_WIDTHS_ACROSS = 50
_MOST_DABS = 400


def target_keys(scenario: Scenario) -> Changes:
    return {key: value for key, value in values_of(scenario).items() if key.startswith("target.")}


def own_target_keys(scenario: Scenario, team: TeamPart) -> Changes:
    """The target's keys as they were written for this team. None is a key that it leaves unset."""
    values = values_of(scenario)
    return {key: values[team.key(key)] for key in target_keys(scenario)}


def for_team(scenario: Scenario, team: TeamPart, changes: Changes) -> Changes:
    """The full keys that change this team's target, and leave the other teams' as they are."""
    if team.name:
        return {team.key(key): value for key, value in changes.items()}
    # The other teams take their unset keys from the top level, so they get those as their own.
    now = values_of(scenario)
    kept = {
        other.key(key): now[key]
        for other in teams_of(scenario)
        for key, value in changes.items()
        if other.name and now[other.key(key)] is None and now[key] != value
    }
    return changes | kept


def one_mode(scenario: Scenario) -> Changes:
    return _afresh(scenario, kind="gaussian", box=None, sigma=min(scenario.arena.size) / 5)


def word(scenario: Scenario, text: str) -> Changes:
    return _afresh(scenario, kind="text", text=text)


def picture(scenario: Scenario, name: str, content: bytes) -> Changes:
    """This may be slow. The copy is left in place: the controller and reports go on naming it."""
    plain = Path(re.sub(r"[^\w.-]", "_", name)[-60:].lstrip(".") or "picture")
    read = read_svg if plain.suffix.lower().startswith(".svg") else read_picture
    with tempfile.TemporaryDirectory() as folder:
        upload = Path(folder, plain)
        upload.write_bytes(content)
        try:
            ink = read(upload, False, [])
            if background_share(ink) > 0.5:
                ink = read(upload, True, [])
        except InputError as error:
            # Without the advice on scenario keys, which the operator is not setting.
            reason = re.sub(rf"target\.file {re.escape(folder)}\S+", lambda _: name, str(error))
            raise InputError(re.sub(r"(; for .*|, or set target\..*)", ".", reason)) from None
    image = Image.fromarray((255 - 255 * ink.T[::-1] / ink.max()).round().astype(np.uint8))
    image.thumbnail(_PICTURE_PIXELS, Image.BOX)  # type: ignore[attr-defined]
    image.save(kept := Path(tempfile.mkdtemp(prefix="swarm_picture_"), f"{plain.stem}.png"))
    return _afresh(scenario, kind="image", file=str(kept))


def drawing(scenario: Scenario, strokes: Sequence[Floats]) -> Changes:
    """Dabs along the strokes. As modes they need no file, and stay where they were drawn."""
    arena = Arena.of(scenario)
    width = float(arena.size.max()) / _PEN_WIDTHS_ACROSS
    dabs = np.concatenate([np.zeros((0, 2)), *(_along(each, width / 4) for each in strokes)])
    dabs = dabs[arena.contains(dabs)]
    if not len(dabs):
        raise InputError("Nothing was drawn inside the arena.")
    while len(kept := _spaced(dabs, width)) > _MOST_DABS:
        width *= 1.2
    centers = kept.round(6).ravel().tolist()
    return _afresh(scenario, kind="gaussian", box=None, centers=centers, sigma=round(width, 6))


def _afresh(scenario: Scenario, **values: Any) -> Changes:
    """Nothing is left of an earlier shape. The scenario's floor and box still apply."""
    changes = {
        key: value if key in ("target.floor", "target.box") else SETTINGS[key].default
        for key, value in target_keys(scenario).items()
    }
    return {key: values.get(key.removeprefix("target."), value) for key, value in changes.items()}


def _along(stroke: Floats, step: float) -> Floats:
    """Evenly spaced, however fast the hand moved."""
    length = np.append(0, np.linalg.norm(np.diff(stroke, axis=0), axis=1).cumsum())
    marks = np.linspace(0, length[-1], min(int(length[-1] / step) + 1, 10_000))
    return np.column_stack([np.interp(marks, length, column) for column in stroke.T])


def _spaced(points: Floats, gap: float) -> Floats:
    """Thinned, so that a line that was drawn twice gets no more robots."""
    kept = []
    while len(points):
        kept.append(points[0])
        points = points[np.linalg.norm(points - points[0], axis=1) >= 0.99 * gap]
    return np.array(kept)
