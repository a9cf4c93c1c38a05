"""What the user says about the things that no topic shows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.files import parse_assignment
from swarm_density_control.scenario.keys import check_value


@dataclass
class Answers:
    """given: the keys of `--set`. bodies: the tracker's name for a robot, from `--body`.

    ask: puts a question at a terminal. Without it, what is missing is gathered for `require_all`.
    """

    given: Mapping[str, Any] = field(default_factory=dict)
    bodies: Mapping[str, str] = field(default_factory=dict)
    ask: Callable[[str], str] | None = None
    _missing: list[str] = field(default_factory=list)

    def numbers(self, key: str, question: str, count: int = 1) -> Any:
        """One number above 0, or a list of `count`. None if nobody can be asked."""
        if not self.ask:
            form = "METRES" if count == 1 else "'[X, Y, YAW, ...]'"
            self._missing.append(f"{question} Give it with --set {key}={form}")
            return None
        complaint = ""
        while True:
            words = self.ask(f"{complaint}{question}").strip(" []").replace(",", " ").split()
            try:
                if len(words) != count:
                    raise InputError(f"That is {len(words)} numbers, and not {count}.")
                text = words[0] if count == 1 else f"[{', '.join(words)}]"
                value = check_value(*parse_assignment(f"{key}={text}"))
                if not value:
                    raise InputError("It must be above 0.")
                return value
            except InputError as error:
                complaint = f"{error}\n"

    def require_all(self) -> None:
        if self._missing:
            raise InputError("\n  ".join(["The topics do not say everything.", *self._missing]))
