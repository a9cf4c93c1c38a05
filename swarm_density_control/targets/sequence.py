"""A list of targets, each with a time to reach it and a time to hold it."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.scenario.keys import SETTINGS, with_values
from swarm_density_control.scenario.linked_files import (
    KINDS_WITH_FILES,
    is_yaml,
    linked_path,
    read_yaml,
)
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.space import ArenaSettings, TargetSettings
from swarm_density_control.scenario.setting import Setting, suggestion
from swarm_density_control.targets.figures import Figure
from swarm_density_control.targets.frame import Frame
from swarm_density_control.targets.lettering import Writers
from swarm_density_control.targets.transition import Transition

MAX_STEPS = 100
_SECONDS = Setting(float, 0.0, "", minimum=0)
_UNTIL = Setting(str, "time", "", choices=("time", "formed"))
_TARGET_KEYS = {key[len("target.") :] for key in SETTINGS if key.startswith("target.")} - {"loop"}
_KEYS = ("reach", "hold", "until", *sorted(_TARGET_KEYS))
# Seconds. A step waits a little after its way, so that no rounding shows the step before. Its
# motion and its end come later still, because others hear of a wait only from the diagnostics.
_GATE, _STILL, _LEAST_HOLD = 0.1, 0.25, 0.75
# For the steps that do not set them, these are as in the scenario.
_SHARED_KEYS = ("box", "outline", "stroke", "up_axis")
_EXAMPLE = "- {kind: text, text: HI, reach: 10, hold: 20}"


@dataclass(frozen=True)
class SequenceStep:
    """The way to a target begins at `start`. Its own path and spin count from `arrival`.

    gate: with `until: formed`, the time at which the controller's clock waits for the shape.
    """

    figure: Figure
    start: float
    arrival: float
    end: float
    transition: Transition | None
    reach: float
    gate: float | None


class Sequence:
    """The first target stands there from the start, and the last one stays, unless it loops."""

    def __init__(
        self, settings: TargetSettings, arena: Arena, notes: list[str], writers: Writers | None
    ) -> None:
        self.steps: list[SequenceStep] = []
        self._arena, self._loops = arena, settings.loop
        entries = _read_entries(path := Path(settings.file))
        shared = {key: getattr(settings, key) for key in _SHARED_KEYS}
        for number, entry in enumerate(entries, 1):
            try:
                reach, hold = (_SECONDS.check(key, entry.pop(key, 0)) for key in ("reach", "hold"))
                waits = _UNTIL.check("until", entry.pop("until", "time")) == "formed"
                figure = Figure.load(
                    _settings_of(shared | entry, path, arena), arena, notes, writers
                )
                if not (reach or hold or waits) and (number < len(entries) or settings.loop):
                    raise InputError("It would never be shown. Give it seconds to reach or hold.")
                self.steps.append(self._step_to(figure, reach, hold, waits))
            except InputError as error:
                raise InputError(f"Step {number} of target.file {path}: {error}") from None
        if settings.loop:
            first = self.steps[0]
            self.steps[0] = replace(first, transition=self._way_to(first.figure, first.reach))
        self._prepared: set[tuple[int, ...]] = set()

    def frame(self, grid: Grid, time: float) -> Frame:
        if grid.shape not in self._prepared:
            self._prepare(grid)
        number, lap = step_at(self.steps, self._loops, time)
        step, time = self.steps[number], time - lap
        if time >= step.arrival:
            return step.figure.frame(grid, time - step.arrival)
        if step.transition and (number or lap) and time < step.start + step.reach:
            return step.transition.frame(grid, time - step.start)
        return Frame(step.figure.frame(grid, 0).density)

    def _prepare(self, grid: Grid) -> None:
        """Lay every shape on a new grid at once, so that no later control step has to."""
        for step in self.steps:
            step.figure.frame(grid, 0)
            if step.transition:
                step.transition.prepare(grid)
        self._prepared.add(grid.shape)

    def _step_to(self, figure: Figure, reach: float, hold: float, waits: bool) -> SequenceStep:
        start = self.steps[-1].end if self.steps else 0
        way = self._way_to(figure, reach) if self.steps else None
        if not waits:
            return SequenceStep(
                figure, start, start + reach, start + reach + hold, way, reach, None
            )
        gate = start + reach + _GATE
        end = gate + max(hold, _LEAST_HOLD)
        return SequenceStep(figure, start, gate + _STILL, end, way, reach, gate)

    def _way_to(self, figure: Figure, reach: float) -> Transition | None:
        """From the last step so far."""
        last = self.steps[-1]
        if not reach:
            return None
        return Transition(
            self._arena,
            lambda grid: last.figure.frame(grid, last.end - last.arrival).density,
            lambda grid: figure.frame(grid, 0).density,
            reach,
        )


def step_at(steps: list[SequenceStep], loops: bool, time: float) -> tuple[int, float]:
    """The step's number from 0, and the time at which its round of the sequence began."""
    lap = max(time // steps[-1].end, 0) * steps[-1].end if steps and loops else 0.0
    return max(bisect_right([step.start for step in steps], time - lap) - 1, 0), lap


def _read_entries(path: Path) -> list[dict[str, Any]]:
    source = f"target.file {path}"
    if not is_yaml(path):
        raise InputError(f"{source} does not end in .yaml, but target.kind is sequence.")
    entries = read_yaml(path, source)
    if not (entries and isinstance(entries, list) and all(isinstance(e, dict) for e in entries)):
        raise InputError(f"{source} is not a list of targets. Write each like this: {_EXAMPLE}")
    if len(entries) > MAX_STEPS:
        raise InputError(f"{source} has {len(entries):,} steps, and the limit is {MAX_STEPS}.")
    return entries


def _settings_of(entry: dict[str, Any], path: Path, arena: Arena) -> TargetSettings:
    """A step's keys are those of a scenario's target, and follow the same rules."""
    for key in entry:
        if key not in _KEYS:
            raise InputError(f"{key} is not a key of a step.{suggestion(str(key), _KEYS)}")
    if "kind" not in entry:
        raise InputError(f"It has no kind. Write it like this: {_EXAMPLE}")
    if entry["kind"] == "readings":
        raise InputError("A sequence cannot follow readings. Change target.kind while it runs.")
    if entry["kind"] == "sequence":
        raise InputError("A sequence cannot hold another. Copy its steps in.")
    if entry["kind"] in KINDS_WITH_FILES and entry.get("file") and isinstance(entry["file"], str):
        entry["file"] = str(linked_path(path, entry["file"]))
    box = Scenario(arena=ArenaSettings(tuple(arena.size.tolist()), tuple(arena.center.tolist())))
    # The box has no docks, so `World.of` checks for those.
    kind = {"kind": "home"} if entry["kind"] == "charge" else {}
    changes = {f"target.{key}": value for key, value in (entry | kind).items()}
    return replace(with_values(box, changes).target, kind=entry["kind"])
