"""A node's scenario, from `--params-file` and `-p`.

We read these ourselves. ROS's own parser refuses lists such as [3.2, 2], stops at a byte-order
mark, and forgets which file a relative path came from; and this way a node and a command give
the same message for the same mistake.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.files import (
    find_scenario,
    is_ros_key,
    parse_assignment,
    read_sections,
)

# These bind a node to the robots of swarm_simulator, or to the real ones, whatever else runs.
ONLY_SIMULATED, ONLY_REAL = "--simulated", "--real"
# Seconds that a node may take after a stop signal, to land its drones.
LONGEST_WIND_DOWN = 60


@dataclass
class NodeArguments:
    """A command line, split into parameters, a realm's flag, and the rest, for rclpy."""

    realm_flag: str = ""
    remaining: list[str] = field(default_factory=list)
    _files: list[tuple[str, dict[str, dict[str, Any]]]] = field(default_factory=list)
    _sections: list[tuple[str, dict[str, Any]]] = field(default_factory=list)

    @classmethod
    def parse(cls, argv: Sequence[str]) -> "NodeArguments":
        arguments, words = cls(), iter(argv)
        for word in words:
            if word == "--params-file":
                source = next(words, "")
                sections = read_sections(find_scenario(source))
                arguments._files.append((source, sections))
                arguments._sections += sections.items()
            elif word in ("-p", "--param"):
                name, separator, text = next(words, "").partition(":=")
                node, _, name = name.rpartition(":")
                key, value = parse_assignment(f"{name}={text}" if separator else name)
                arguments._sections.append((f"/**/{node or '*'}", {key: value}))
            elif word in (ONLY_SIMULATED, ONLY_REAL):
                if arguments.realm_flag not in ("", word):
                    raise InputError(f"Give either {ONLY_SIMULATED} or {ONLY_REAL}, and not both.")
                arguments.realm_flag = word
            else:
                arguments.remaining.append(word)
        return arguments

    def values_for(self, node: str) -> dict[str, Any]:
        """The parameters of a fully qualified node. Later arguments win, as in ROS."""
        for source, sections in self._files[:1]:
            if not any(_matches(pattern, node) for pattern in sections):
                raise InputError(
                    f"{node} got no scenario: {source} is for {', '.join(sections)}. "
                    "Put the keys under '/**:', which fits any name and namespace."
                )
        matching = (values for pattern, values in self._sections if _matches(pattern, node))
        return {key: value for values in matching for key, value in values.items()}

    def last_values(self) -> dict[str, Any]:
        """For whichever node, since ours may not have its name yet."""
        return {key: value for _, values in self._sections for key, value in values.items()}

    @property
    def namespace(self) -> str:
        """The one that the command line gives, if any."""
        given = (word.rpartition("__ns:=")[2] for word in self.remaining if "__ns:=" in word)
        return next(given, "")

    def require_scenario(self, node: str) -> None:
        """Refuse to run on defaults alone."""
        if not self._files and all(map(is_ros_key, self.values_for(node))):
            raise InputError(
                f"{node} got no scenario. Start it with --ros-args --params-file SCENARIO.yaml."
            )


def _matches(pattern: str, node: str) -> bool:
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    parts = (wildcards.get(part, "/" + re.escape(part)) for part in pattern.split("/") if part)
    return re.fullmatch("".join(parts), node) is not None
