"""A script's hold on a running swarm. ROS is imported only when a `Remote` is made."""

import json
import os
import time
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from swarm_density_control.errors import InputError, MissionError
from swarm_density_control.ros.tools.processes import require_ros
from swarm_density_control.scenario.keys import check_value, is_live, without_team

TIMEOUT = 600.0
_POLL = 0.2
# Seconds: to find the controller, for an answer, and for it to read the file of a new target.
_TO_FIND, _TO_ANSWER, _TO_PREPARE = 20.0, 5.0, 120.0
# Seconds for which an armed swarm may wait to drive, and for which one must get no closer.
_TO_START, _TO_BE_SURE = 20.0, 2.0


class Remote(AbstractContextManager["Remote"]):
    """Each method blocks until it is done, and raises `MissionError` with the reason if it fails.

    It has a ROS context of its own. The swarm goes on as it is when a remote closes or dies.
    """

    def __init__(self, namespace: str = "") -> None:
        require_ros()
        from swarm_density_control.ros.io.controller_calls import ControllerCalls

        self._calls = ControllerCalls(namespace, _TO_FIND)

    def close(self) -> None:
        self._calls.close()

    def __exit__(self, *_: object) -> None:
        self.close()

    def status(self) -> dict[str, Any]:
        """The controller's diagnostics, by their keys."""
        status: dict[str, Any] = json.loads(self._calls.trigger("swarm/status", _TO_ANSWER))
        return status

    def arm(self) -> None:
        """It gives a controller that has just started some time to see its robots."""
        first = status = self.status()
        deadline = time.monotonic() + _TO_ANSWER
        while status["unseen_robots"] and time.monotonic() < deadline:
            time.sleep(_POLL)
            if (status := self.status())["state"] == "emergency stop" != first["state"]:
                raise MissionError("The swarm was not armed: there has been an emergency stop.")
        self._calls.set_bool("swarm/arm", True, _TO_ANSWER)

    def disarm(self) -> None:
        """Robots stop, and drones land."""
        self._calls.set_bool("swarm/arm", False, _TO_ANSWER)

    def stop(self) -> None:
        """The emergency stop."""
        self._calls.trigger("swarm/emergency_stop", _TO_ANSWER)

    def change(self, changes: Mapping[str, Any]) -> None:
        """Change live keys, by dotted key: all of them, or none."""
        values = {key: _checked(key, value) for key, value in changes.items()}
        self._calls.set_parameters(values, _TO_PREPARE)

    def form(self, *, team: str = "", timeout: float = TIMEOUT, **target: Any) -> None:
        """Change these keys of `target`, or of a team's, and wait until the shape is formed."""
        prefix = f"teams.{team}.target." if team else "target."
        self.send({prefix + key: value for key, value in target.items()}, timeout)

    def home(self, *, timeout: float = TIMEOUT) -> None:
        """Send every robot to where it was first seen, and wait until all are there."""
        self._send_all("home", timeout)

    def charge(self, *, timeout: float = TIMEOUT) -> None:
        """Send the robots to the docks, and wait until each is on one or waits at home."""
        self._send_all("charge", timeout)

    def send(self, changes: Mapping[str, Any], timeout: float = TIMEOUT) -> None:
        """`change`, and then wait until every team has formed its shape."""
        if not timeout > 0:
            raise InputError(f"timeout is {timeout}, but it must be a number of seconds above 0.")
        values = {key: _checked(key, value) for key, value in changes.items()}
        names_shape = [key for key in values if without_team(key) == "target.kind"]
        if names_shape == ["target.kind"] and not (status := self.status())["uses_top_target"]:
            raise MissionError(
                "No robot would follow target.kind, because every team has its own. Name a team, "
                f"such as teams.{status['teams_with_own_kind'][0]}.target.kind."
            )
        if values:
            self.change(values)
        self._wait(timeout)

    def _send_all(self, kind: str, timeout: float) -> None:
        teams = (f"teams.{name}." for name in self.status()["teams_with_own_kind"])
        self.send({f"{prefix}target.kind": kind for prefix in ("", *teams)}, timeout)

    def _wait(self, timeout: float) -> None:
        """Each answer comes from after the change, so none is about the shape before."""
        first = status = self.status()
        began = drove_at = hoped_at = time.monotonic()
        while True:
            now, is_final = time.monotonic(), not status["steps_to_come"]
            drove_at = now if status["driving"] else drove_at
            hoped_at = hoped_at if status["stuck"] and is_final and status["driving"] else now
            if any(status[key] != first[key] for key in ("target_number", "started_at")):
                raise MissionError("The target was changed by someone else, or by a restart.")
            if status["formed"] and is_final:
                return
            for has_failed, words in (
                (status["state"] == "emergency stop", "There has been an emergency stop."),
                (
                    status["state"] == "unarmed" and not status["will_arm"],
                    "The swarm is unarmed: arm it.",
                ),
                (now - drove_at > _TO_START, "The swarm does not drive."),
                (now - hoped_at > _TO_BE_SURE, "The robots can get no closer."),
                (now - began > timeout, f"{timeout:g} s have passed."),
            ):
                if has_failed:
                    reasons = " ".join([words, status["why_not_formed"], *_sentences(status)])
                    raise MissionError(f"The shape is not formed. {' '.join(reasons.split())}")
            time.sleep(_POLL)
            status = self.status()


def _sentences(status: Mapping[str, Any]) -> list[str]:
    return [text if text.endswith(".") else f"{text}." for text in status["warnings"]]


def _checked(key: str, value: Any) -> Any:
    """As a parameter's value. The controller may have been started in another folder."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    value = check_value(key, os.fspath(value) if isinstance(value, Path) else value)
    if not is_live(key):
        raise InputError(f"{key} cannot change while running. Restart with the new value.")
    if without_team(key) == "target.file" and value and (path := Path(value).expanduser()).exists():
        return str(path.resolve())
    return list(value or ()) if value is None or isinstance(value, tuple) else value
