"""The controls that change the target: the panel's, and the arrows on a mixture's modes."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.ros.io.live_settings import LiveSettings
from swarm_density_control.scenario.keys import values_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.space import TargetSettings
from swarm_density_control.scenario.team_labels import label_of
from swarm_density_control.scenario.teams import teams_of
from swarm_density_control.view import shapes
from swarm_density_control.view.desk import Desk
from swarm_density_control.view.panel import Note
from swarm_density_control.view.scene import Scene

_MOST_HANDLES = 16
_SECONDS_TO_READ = 30.0


class Retargeting:
    """`actions` are for the desk. A shape is prepared on another thread, and the newest counts.

    The controls act on the `chosen` team, whose number is one of those in `teams`.
    """

    def __init__(self, scene: Scene, settings: LiveSettings, desk: Desk) -> None:
        self._scene, self._settings, self._desk = scene, settings, desk
        self._first = first = settings.scenario
        self._parts = {team.number: team for team in teams_of(first)}
        self.teams = {at: label_of(team) for at, team in self._parts.items() if first.teams}
        self.chosen = min(self._parts)
        self._worker = ThreadPoolExecutor(1)
        self._jobs: dict[int, Future[shapes.Changes]] = {}
        self._note = Note(_SECONDS_TO_READ)
        self._shown: TargetSettings | None = None
        self._before_home = _kinds_in(first)
        self.has_handles = False
        self.actions: dict[str, Callable[[Any], None]] = {
            "team": self._choose,
            "word": lambda text: self._prepare(shapes.word, self._own, str(text)),
            "picture": lambda file: self._prepare(shapes.picture, self._own, *file),
            "too_large": lambda name: self._refuse(f"{name} is over 40 MB. Shrink it."),
            "look_down": lambda _: scene.camera.reset(),
            "drawing": lambda sketch: self._prepare(self._drawing, self._own, sketch),
            "gather": lambda _: self._prepare(shapes.one_mode, self._own),
            "restore": lambda _: self._prepare(
                shapes.own_target_keys, first, self._parts[self.chosen]
            ),
            "home": lambda _: self._set_kinds(dict.fromkeys(self._before_home, "home")),
            "resume": lambda _: self._set_kinds(self._before_home),
            "move": lambda move: self._move(*move),
        }

    @property
    def note(self) -> str:
        text = self._note.text(about=self._settings.scenario.targets)
        return "Preparing the shape…" if self._jobs else text

    @property
    def is_homing(self) -> bool:
        targets = self._settings.scenario.targets
        return all(targets[at].kind == "home" and not targets[at].received for at in self._parts)

    @property
    def offers(self) -> dict[str, bool]:
        """Which controls make sense, by their names in the page."""
        target, dimension = self._target, self._own.dimension
        return {
            "word": dimension > 1,
            "upload": dimension > 1,
            "draw": dimension == self._first.dimension == 2,
            "resume": self.is_homing and self._before_home["target.kind"] != "home",
            "home": not self.is_homing,
            "gather": not self.has_handles,
            "restore": replace(target, received=None) != self._first.targets[self.chosen],
        }

    def update(self) -> None:
        kinds = _kinds_in(self._settings.scenario)
        # Also when it was not this page that sent the robots away.
        if not self.is_homing and "charge" not in kinds.values():
            self._before_home = kinds
        for number in [number for number, job in self._jobs.items() if job.done()]:
            try:
                changes = self._jobs.pop(number).result()
                changes = shapes.for_team(self._settings.scenario, self._parts[number], changes)
                self._settings.request(changes, self._refuse)
            except (InputError, OSError) as error:
                self._refuse(str(error))
        if self._shown != self._target:
            self._shown, modes = self._target, self._modes()
            self.has_handles = bool(len(modes))
            self._scene.draw_handles(modes, lambda *move: self._desk.submit("move", move))

    @property
    def _own(self) -> Scenario:
        """The chosen team's scenario, as it was at the start."""
        return self._parts[self.chosen].scenario

    @property
    def _target(self) -> TargetSettings:
        """The chosen team's target, as it is now."""
        return self._settings.scenario.targets[self.chosen]

    def _choose(self, number: Any) -> None:
        self.chosen = next((at for at in self._parts if str(at) == number), self.chosen)

    def _set_kinds(self, kinds: shapes.Changes) -> None:
        """For every team at once. A shape that is still being prepared came earlier."""
        self._jobs.clear()
        self._note.say("")
        self._settings.request(kinds, self._refuse)

    def _prepare(self, make: Callable[..., shapes.Changes], *arguments: Any) -> None:
        self._note.say("")
        self._jobs[self.chosen] = self._worker.submit(make, *arguments)

    def _refuse(self, reason: str) -> None:
        self._note.say(f"The target was not changed. {reason}")

    def _drawing(self, scenario: Scenario, sketch: dict[str, Any]) -> shapes.Changes:
        strokes = [self._scene.under(np.array(s), sketch["aspect"]) for s in sketch["strokes"]]
        return shapes.drawing(scenario, strokes)

    def _modes(self) -> Floats:
        target, arena = self._target, Arena.of(self._own)
        is_mixture = target.kind in ("gaussian", "von_mises")
        # A handle would not stay on a mode that moves, or that a received grid has replaced.
        is_mixture &= not (target.path or target.spin or target.received)
        centers = np.reshape(target.centers or arena.center, (-1, arena.dimension)).astype(float)
        # Nor on a floor that is only a part of the scene.
        is_mixture &= arena.dimension == self._first.dimension
        return centers if is_mixture and len(centers) <= _MOST_HANDLES else centers[:0]

    def _move(self, mode: int, position: Floats) -> None:
        centers = self._modes()
        if mode < len(centers):
            centers[mode] = position
            self._prepare(dict, {"target.centers": centers.ravel().tolist()})
        # Back to where the controller has it, until the controller says otherwise.
        self._shown = None


def _kinds_in(scenario: Scenario) -> shapes.Changes:
    """`target.kind`, and each team's own."""
    return {key: kind for key, kind in values_of(scenario).items() if key.endswith("target.kind")}
