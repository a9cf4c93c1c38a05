"""The kinds of robot in a mixed fleet."""

# fmt: off

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from swarm_density_control.scenario.sections.control import MAX_ROBOTS
from swarm_density_control.scenario.setting import setting

# Lists with three numbers for each listed robot. They describe a room, so no preset gives them.
PER_ROBOT_KEYS = ("topics.start_poses", "tracker.offsets")


@dataclass(frozen=True)
class KindSettings:
    """A kind of robot. It may also set `robot`, `tracker`, and the keys marked **Per kind**."""

    names: tuple[str, ...] | None = setting(
        str, None, "Its robots' names. `*` works as in `swarm.names`.", is_list=True)
    preset: str = setting(
        str, "", "A shipped scenario. It gives the keys that you set neither for the kind nor at "
        "the top level.")
    count: int | None = setting(
        int, None, "In place of `names`: so many robots, called NAME_0, NAME_1, …", minimum=1,
        maximum=MAX_ROBOTS)
    virtual: bool = setting(
        bool, False, "Its robots are [simulated inside the controller](virtual.md), and have no "
        "topics of their own.")
    # Not keys: the NAME, the other keys that it sets, and which of those the preset gave.
    name: str = ""
    values: tuple[tuple[str, Any], ...] = ()
    from_preset: frozenset[str] = field(default=frozenset(), compare=False)

    @cached_property
    def given_names(self) -> tuple[str, ...]:
        return self.names or tuple(f"{self.name}_{number}" for number in range(self.count or 0))
