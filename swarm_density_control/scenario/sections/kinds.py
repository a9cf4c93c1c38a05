"""The kinds of robot in a mixed fleet."""

# fmt: off

from dataclasses import dataclass, field
from typing import Any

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
    # Not keys: the NAME, the other keys that it sets, and which of those the preset gave.
    name: str = ""
    values: tuple[tuple[str, Any], ...] = ()
    from_preset: frozenset[str] = field(default=frozenset(), compare=False)
