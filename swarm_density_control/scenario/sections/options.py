"""`control.options`: values whose names and meaning belong to the user's own law."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from swarm_density_control.scenario.setting import Setting

PREFIX = "control.options."
# YAML takes 1e-3 for text, unless it has both a point and a sign.
_EXPONENT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+")


class Options(Mapping[str, Any]):
    """A mapping that never changes. An option is also an attribute, as every other key is."""

    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        given = sorted((values or {}).items())
        self._values = {name: value for name, value in given if value is not None}

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_values", ()):
            raise AttributeError(f"{PREFIX}{name} is not set")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(tuple(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)


class _Option(Setting):
    @property
    def allowed(self) -> str:
        return "a number, true, false or text"

    def _convert(self, value: Any) -> Any:
        if isinstance(value, str):
            return float(value) if _EXPONENT.fullmatch(value) else value
        if isinstance(value, int):
            return value if abs(value) < 2**63 else None  # What a ROS parameter can hold.
        return value if isinstance(value, float) and not math.isnan(value) else None


OPTION = _Option(
    object,
    None,
    "A number, a flag or text for [a law of your own](python.md#try-a-law-of-your-own).",
    live=True,
)
