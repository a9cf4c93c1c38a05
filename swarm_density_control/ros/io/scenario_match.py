"""Whether the controller runs the scenario that we were given."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python

from swarm_density_control.errors import InputError
from swarm_density_control.phrases import listing
from swarm_density_control.ros.io.diagnostics import CONTROLLER
from swarm_density_control.scenario.keys import is_live, values_of
from swarm_density_control.scenario.maps import read_map
from swarm_density_control.scenario.schema import Scenario

# Launch files and commands set these for the controller alone, or it fills them in.
_IGNORED = (
    "simulator.", "plant.", "seed", "duration", "safety.start_armed", "control.bandwidth",
    "arena.cells",
)  # fmt: skip
# The controller may have been restarted with another scenario.
_SECONDS_BETWEEN_ASKING = 5.0


class ScenarioMatch:
    """Compares the keys that cannot change while it runs. `warning` is empty while they agree."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._map = scenario.arena.loaded
        self._ours = {
            key: value
            for key, value in values_of(scenario).items()
            if not (key.startswith(_IGNORED) or is_live(key))
        }
        self._getter = node.create_client(GetParameters, f"{CONTROLLER}/get_parameters")
        self._answer: Any = None
        self._theirs: list[Any] = []
        self._ask_at = 0.0
        self.warning = ""

    def update(self) -> None:
        if not self._getter.service_is_ready():
            self._theirs, self._ask_at, self.warning = [], 0.0, ""
        elif time.monotonic() > self._ask_at:
            if self._answer is not None:
                self._getter.remove_pending_request(self._answer)
            self._answer = self._getter.call_async(GetParameters.Request(names=list(self._ours)))
            self._ask_at = time.monotonic() + _SECONDS_BETWEEN_ASKING
        elif self._answer is not None and self._answer.done():
            values, self._answer = self._answer.result().values, None
            theirs = [_plain(parameter_value_to_python(value)) for value in values]
            # A controller that is still starting has not declared them yet.
            if len(theirs) == len(self._ours) and theirs != self._theirs:
                self._theirs, self.warning = theirs, self._compare(theirs)

    def _compare(self, theirs: list[Any]) -> str:
        differences = [
            f"{key} is {_shown(value)} there and {_shown(ours)} here"
            for (key, ours), value in zip(self._ours.items(), theirs, strict=True)
            if value != ours and not (key == "arena.map" and value and self._may_be_our_map(value))
        ]
        if not differences:
            return ""
        return (
            "The controller runs another scenario, so this picture may be wrong: "
            f"{listing(differences, 3)}. Start the view with the controller's scenario."
        )

    def _may_be_our_map(self, file: str) -> bool:
        """It may be a copy, or on another machine."""
        with suppress(InputError):
            return read_map(Path(file)) == self._map
        return self._map is not None


def _plain(value: Any) -> Any:
    return value if value is None or isinstance(value, str | int | float) else tuple(value) or None


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{listing(value, 3, _shown)}]"
    return "unset" if value in (None, "") else f"{value:g}" if type(value) is float else str(value)
