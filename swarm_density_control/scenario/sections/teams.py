"""The teams of a swarm that has several jobs."""

# fmt: off

from dataclasses import dataclass
from typing import Any

from swarm_density_control.scenario.setting import setting


@dataclass(frozen=True)
class TeamSettings:
    """Some robots with a job of their own. A team may also set `target` and `control`."""

    names: tuple[str, ...] | None = setting(
        str, None, "Its robots, by name or by a pattern with `*`.", is_list=True)
    count: int | None = setting(
        int, None, "In place of `names`: take this many of the robots that no team names. A member "
        "that leaves, fails or goes to charge is replaced.", minimum=0)
    # Not keys: the NAME, and the keys of `target` and `control` that it sets.
    name: str = ""
    values: tuple[tuple[str, Any], ...] = ()
    # Not a key: in the scenario of one level, whether the team is on the other.
    is_elsewhere: bool = False

    def own(self, section: str) -> dict[str, Any]:
        """What it sets in `target` or `control`, by the names within that section."""
        prefix = f"{section}."
        return {key.removeprefix(prefix): v for key, v in self.values if key.startswith(prefix)}
