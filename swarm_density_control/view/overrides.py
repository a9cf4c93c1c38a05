"""The controls that overrule the swarm: its speed, and which robots it drives."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from swarm_density_control.phrases import listing
from swarm_density_control.ros.io.live_settings import LiveSettings
from swarm_density_control.scenario.keys import values_of
from swarm_density_control.view.desk import SECONDS_TO_EXPIRE
from swarm_density_control.view.panel import SPEEDS

_SPEED, _PAUSED, _ABSENT = "control.speed_scale", "swarm.paused", "swarm.absent"


class Overrides:
    """`actions` are for the desk. `silent` are the robots whose poses have stopped.

    `say` is told of each refusal, and of each change once the controller has made it.
    """

    def __init__(self, settings: LiveSettings, say: Callable[[str], None]) -> None:
        self._settings, self._say = settings, say
        self._first = self._told = settings.scenario
        self._asked: dict[str, tuple[float, Sequence[str]]] = {}
        self.silent: list[str] = []
        self.actions: dict[str, Callable[[Any], None]] = {
            "speed": self._set_speed,
            "pause": partial(self._set_listed, _PAUSED, True),
            "unpause": partial(self._set_listed, _PAUSED, False),
            "gone": self._set_gone,
            "back": partial(self._set_listed, _ABSENT, False),
        }

    def update(self) -> None:
        old, new = self._told, self._settings.scenario
        self._told = new
        if new.control.speed_scale != old.control.speed_scale:
            self._say(f"The robots may use {new.control.speed_scale:.0%} of their speed.")
        before, now = set(old.swarm.paused or ()), set(new.swarm.paused or ())
        if before - now:
            self._say(f"Given back to the swarm: {listing(sorted(before - now))}.")
        if now - before:
            self._say(f"Taken out, to be driven by hand: {listing(sorted(now - before))}.")

    def _set_speed(self, share: Any) -> None:
        """A team with a share of its own never gets more than that."""
        if share in map(str, SPEEDS):
            values = values_of(self._first).items()
            own = {key: value for key, value in values if key.endswith(f".{_SPEED}") and value}
            changes = {key: min(value, float(share)) for key, value in own.items()}
            self._settings.request({_SPEED: float(share), **changes}, self._say)

    def _set_gone(self, name: Any) -> None:
        """A robot that has been heard since the click must stay an obstacle."""
        if name in self.silent:
            self._set_listed(_ABSENT, True, name)

    def _set_listed(self, key: str, is_listed: bool, name: Any) -> None:
        def on_refusal(reason: str) -> None:
            self._asked.pop(key, None)
            self._say(reason)

        # A quick second click must not undo the first, of which the scenario knows nothing yet.
        asked_at, names = self._asked.get(key, (-SECONDS_TO_EXPIRE, ()))
        if time.monotonic() - asked_at > SECONDS_TO_EXPIRE:
            names = values_of(self._settings.scenario)[key] or ()
        names = [each for each in names if each != name] + [str(name)] * is_listed
        self._asked[key] = time.monotonic(), names
        self._settings.request({key: names}, on_refusal)
