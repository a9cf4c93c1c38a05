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
from swarm_density_control.scenario.sections.space import TargetSettings
from swarm_density_control.view import shapes
from swarm_density_control.view.desk import Desk
from swarm_density_control.view.panel import Note
from swarm_density_control.view.scene import Scene

_MOST_HANDLES = 16
_SECONDS_TO_READ = 30.0


class Retargeting:
    """`actions` are for the desk. A shape is prepared on another thread, and the newest counts."""

    def __init__(self, scene: Scene, settings: LiveSettings, desk: Desk) -> None:
        self._scene, self._settings, self._desk = scene, settings, desk
        self._first = first = settings.scenario
        self._worker = ThreadPoolExecutor(1)
        self._job: Future[shapes.Changes] | None = None
        self._note = Note(_SECONDS_TO_READ)
        self._shown: TargetSettings | None = None
        self.has_handles = False
        self.actions: dict[str, Callable[[Any], None]] = {
            "word": lambda text: self._prepare(shapes.word, first, str(text)),
            "picture": lambda file: self._prepare(shapes.picture, first, *file),
            "too_large": lambda name: self._refuse(f"{name} is over 40 MB. Shrink it."),
            "look_down": lambda _: scene.camera.reset(),
            "drawing": lambda sketch: self._prepare(self._drawing, sketch),
            "gather": lambda _: self._prepare(shapes.one_mode, first),
            "restore": lambda _: self._prepare(shapes.target_keys, first),
            "move": lambda move: self._move(*move),
        }

    @property
    def note(self) -> str:
        text = self._note.text(about=self._settings.scenario.target)
        return "Preparing the shape…" if self._job else text

    @property
    def offers(self) -> dict[str, bool]:
        """Which controls make sense, by their names in the page."""
        target, dimension = self._settings.scenario.target, self._first.dimension
        return {
            "word": dimension > 1,
            "upload": dimension > 1,
            "draw": dimension == 2,
            "gather": not self.has_handles,
            "restore": replace(target, received=None) != self._first.target,
        }

    def update(self) -> None:
        if self._job and self._job.done():
            job, self._job = self._job, None
            try:
                self._settings.request(job.result(), self._refuse)
            except (InputError, OSError) as error:
                self._refuse(str(error))
        if self._shown != self._settings.scenario.target:
            self._shown, modes = self._settings.scenario.target, self._modes()
            self.has_handles = bool(len(modes))
            self._scene.draw_handles(modes, lambda *move: self._desk.submit("move", move))

    def _prepare(self, make: Callable[..., shapes.Changes], *arguments: Any) -> None:
        self._note.say("")
        self._job = self._worker.submit(make, *arguments)

    def _refuse(self, reason: str) -> None:
        self._note.say(f"The target was not changed. {reason}")

    def _drawing(self, sketch: dict[str, Any]) -> shapes.Changes:
        strokes = [self._scene.under(np.array(s), sketch["aspect"]) for s in sketch["strokes"]]
        return shapes.drawing(self._first, strokes)

    def _modes(self) -> Floats:
        target, arena = self._settings.scenario.target, Arena.of(self._first)
        is_mixture = target.kind in ("gaussian", "von_mises")
        # A handle would not stay on a mode that moves, or that a received grid has replaced.
        is_mixture &= not (target.path or target.spin or target.received)
        centers = np.reshape(target.centers or arena.center, (-1, arena.dimension)).astype(float)
        return centers if is_mixture and len(centers) <= _MOST_HANDLES else centers[:0]

    def _move(self, mode: int, position: Floats) -> None:
        centers = self._modes()
        if mode < len(centers):
            centers[mode] = position
            self._prepare(dict, {"target.centers": centers.ravel().tolist()})
        # Back to where the controller has it, until the controller says otherwise.
        self._shown = None
