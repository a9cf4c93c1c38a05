"""How robots that fit a pattern are found and seated while a swarm runs."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.names import best_match
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.topic_rules import TOKEN
from swarm_density_control.scenario.virtual import real_part

# Stands for a name while ROS resolves a topic.
_ANY = "any_robot_s_name"


def meeting_place(scenario: Scenario) -> Scenario:
    """A closed scenario that is the same whoever has joined. Our nodes meet beside its topics."""

    def stand_ins(names: Sequence[str] | None) -> tuple[str, ...] | None:
        return tuple(name.replace("*", "_") for name in names) if names else None

    swarm = replace(scenario.swarm, names=stand_ins(scenario.swarm.names), joined=None)
    kinds = tuple(replace(kind, names=stand_ins(kind.names)) for kind in scenario.kinds)
    return replace(scenario, swarm=swarm, kinds=kinds)


def admitting(scenario: Scenario, name: str) -> list[str]:
    """`swarm.joined` with this robot in it. An absent one gives up its seat if none is empty."""
    swarm, joined = scenario.swarm, list(scenario.swarm.joined or ())
    if real_part(scenario).present_count >= swarm.capacity:
        raise InputError(
            f"swarm.capacity of {swarm.capacity} is reached. Raise it, or name the robots that "
            "have left in swarm.absent."
        )
    pattern = best_match(name, scenario.given_names)
    kind = next(part.scenario for part in scenario.parts if pattern in part.scenario.given_names)
    if len(seated := kind.swarm.joined or ()) < swarm.capacity:
        return [*joined, name]
    joined[joined.index(next(other for other in seated if other in (swarm.absent or ())))] = name
    return joined


def fitting_topics(
    scenario: Scenario, topics: Iterable[str], resolve: Callable[[str], str]
) -> dict[str, tuple[str, Scenario]]:
    """The pose topics of robots that could join, each with that robot's name and kind."""
    found, given = {}, scenario.given_names
    for kind in (part.scenario for part in scenario.parts if part.scenario.is_open):
        first, *rest = map(re.escape, resolve(kind.topics.pose.replace("{name}", _ANY)).split(_ANY))
        form = re.compile(f"{first}({TOKEN})" + r"(?:\1)".join(rest))
        for match in filter(None, map(form.fullmatch, topics)):
            if match[1] not in given and best_match(match[1], given) in kind.given_names:
                found[match[0]] = match[1], kind
    return found
