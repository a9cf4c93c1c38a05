"""One setting: its default, bounds and description, and how a raw value is checked."""

import dataclasses
import difflib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from swarm_density_control.errors import InputError

Numbers = tuple[float, ...]

# Keeps squares and products of settings far from overflow.
_LARGEST = 10**12
# Choices that YAML, or ROS's parser of it, takes for true or false.
_READ_AS_BOOLEAN = {False: "off", True: "y"}
_TYPE_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Setting:
    """What the loader, the ROS parameters and the reference page know about a key."""

    kind: type
    default: Any
    description: str
    unit: str = ""
    is_list: bool = False
    above: float | None = None
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    may_be_infinite: bool = False
    live: bool = False
    of_kind: bool = False

    @property
    def allowed(self) -> str:
        """The accepted values, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        limits = (("above", self.above), ("at least", self.minimum), ("at most", self.maximum))
        bounds = " and ".join(f"{word} {limit:,}" for word, limit in limits if limit is not None)
        single = ", ".join(filter(None, (_TYPE_NAMES[self.kind], bounds)))
        if self.may_be_infinite:
            single += ", or .inf"
        return f"a list, each item {single}" if self.is_list else single

    def check(self, key: str, value: Any) -> Any:
        """The value in its proper type. Lists become tuples, and a lone item a list of one."""
        if value is None and self.default is None:
            return None
        value = _plain(value)
        if not self.is_list:
            return self._check_item(key, value)
        items = value if isinstance(value, list | tuple) else [value]
        checked = tuple(self._check_item(key, _plain(item)) for item in items)
        return checked or self.default

    def _check_item(self, key: str, value: Any) -> Any:
        converted = self._convert(value)
        if converted is None or not self._is_within_bounds(converted):
            shown = "empty" if value is None else _shorten(value)
            is_unquoted = self.allowed == "text" and isinstance(value, int | float)
            fix = " Put it in quotes." * is_unquoted
            allowed = self._bounded(value).allowed
            raise InputError(f"{key} is {shown}, but it must be {allowed}.{fix}")
        return converted

    def _bounded(self, value: Any) -> "Setting":
        """With the bound that every number has spelled out, if this value is beyond it."""
        number = value if isinstance(value, int) else self._convert(value)
        if not isinstance(number, int | float) or self.kind not in (int, float):
            return self
        if number > _LARGEST and self.maximum is None:
            return dataclasses.replace(self, maximum=_LARGEST)
        if number < -_LARGEST and self.minimum is None and self.above is None:
            return dataclasses.replace(self, minimum=-_LARGEST)
        return self

    def _convert(self, value: Any) -> Any:
        if self.kind is bool:
            return value if isinstance(value, bool) else None
        if isinstance(value, bool) and _READ_AS_BOOLEAN[value] in self.choices:
            return _READ_AS_BOOLEAN[value]
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            return None
        if self.kind is str:
            # A robot called 1 should hear about the naming rule, not about quotes.
            return str(value) if self.is_list or isinstance(value, str) else None
        try:
            number = float(value)
        except (ValueError, OverflowError):
            return None
        if self.kind is int:
            return int(number) if number.is_integer() else None
        return number

    def _is_within_bounds(self, value: Any) -> bool:
        if self.choices:
            return value in self.choices
        if self.kind not in (int, float):
            return True
        if value == math.inf:
            return self.may_be_infinite
        return (
            abs(value) <= _LARGEST
            and (self.above is None or value > self.above)
            and (self.minimum is None or value >= self.minimum)
            and (self.maximum is None or value <= self.maximum)
        )


def setting(kind: type, default: Any, description: str, unit: str = "", **rules: Any) -> Any:
    """Declare a key as a dataclass field."""
    spec = Setting(kind, default, description, unit, **rules)
    return dataclasses.field(default=default, metadata={"setting": spec})


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean …?' for the nearest known word, or nothing if none is near."""
    known = list(known)
    same_ending = [name for name in known if name.split(".")[-1] == word.split(".")[-1]]
    nearest = difflib.get_close_matches(word, same_ending or known, 1, 0 if same_ending else 0.5)
    return f" Did you mean {nearest[0]}?" if nearest else ""


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's own."""
    return value.tolist() if hasattr(value, "tolist") else value


def _shorten(value: Any) -> str:
    if isinstance(value, dict | list | tuple):
        return "a mapping" if isinstance(value, dict) else "a list"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def check_length(key: str, values: Sequence[object] | None, expected: int, what: str) -> None:
    if values is not None and len(values) != expected:
        raise InputError(f"{key} has {len(values)} numbers, but it needs {expected}: {what}.")
