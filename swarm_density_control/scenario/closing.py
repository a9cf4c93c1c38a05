"""From a swarm that robots may join to one that lists them all, to simulate it or to look back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, cycle, islice
from operator import attrgetter
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.phrases import natural_order
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.names import best_match, listed, patterns
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.kinds import PER_ROBOT_KEYS

# For a pattern that nothing else says anything about.
_ROBOTS_PER_PATTERN = 4


def closed(scenario: Scenario, newcomers: Sequence[str] = ()) -> Scenario:
    """The scenario with no pattern, and with its joined robots and the `newcomers` listed."""
    if not scenario.is_open:
        return scenario
    given, known = scenario.given_names, listed(scenario.robot_names)
    joined = [*(scenario.swarm.joined or ()), *(name for name in newcomers if name not in known)]
    changes: dict[str, Any] = dict.fromkeys(("swarm.joined", "swarm.count", *PER_ROBOT_KEYS))
    everyone: list[str] = []
    for name, _, kind in scenario.parts:
        own = [robot for robot in joined if best_match(robot, given) in kind.given_names]
        names = [*listed(kind.given_names), *dict.fromkeys(own)]
        starts, offsets = kind.topics.start_poses, kind.tracker.offsets
        if own:
            starts = None if name or not _is_on_odometry(kind) else (0.0,) * 3 * len(names)
            offsets = offsets and offsets + (0.0,) * (3 * len(names) - len(offsets))
        values = {"topics.start_poses": starts, "tracker.offsets": offsets}
        if not name:
            changes |= {"swarm.names": names, **values}
        elif names:
            changes |= {f"kinds.{name}.{key}": v for key, v in {"names": names, **values}.items()}
        else:
            scenario = replace(scenario, kinds=tuple(k for k in scenario.kinds if k.name != name))
        everyone += names
    if not everyone:
        raise InputError(f"No robot was found for {', '.join(patterns(given))}.")
    for key in ("swarm.absent", "simulator.dead_robots"):
        changes[key] = [name for name in attrgetter(key)(scenario) or () if name in everyone]
    return with_values(scenario, changes)


def expected(scenario: Scenario) -> Scenario:
    """The closed scenario with the robots that the simulator's keys name, and others made up."""
    if not scenario.is_open:
        return scenario
    settings, given = scenario.simulator, scenario.given_names
    groups = settings.departures, settings.dead_robots, settings.mishap_robots, settings.arrivals
    named = [name for group in groups for name in group or () if best_match(name, given)]
    names = list(dict.fromkeys([*listed(scenario.robot_names), *named]))
    later = {*late_names(scenario), *(scenario.swarm.absent or ())}
    if scenario.swarm.count:
        missing = scenario.swarm.count - len({*names} - later)
        wanted = list(islice(cycle(patterns(given)), max(missing, 0)))
    else:
        wanted = [
            pattern
            for pattern in patterns(given)
            for _ in range(_ROBOTS_PER_PATTERN - _fitting(pattern, {*names} - later, given))
        ][: max(scenario.swarm.capacity - len(names), 0)]
    for pattern in wanted:
        names.append(next(n for n in _made_up(pattern) if n not in names and n not in later))
    return closed(scenario, sorted(names, key=natural_order))


def late_names(scenario: Scenario) -> list[str]:
    """The simulated robots that are not there at the start."""
    first = {name: is_arrival for _, name, is_arrival in reversed(scenario.simulator.visits)}
    return [name for name, is_arrival in first.items() if is_arrival]


def _fitting(pattern: str, names: set[str], given: Sequence[str]) -> int:
    return sum(best_match(name, given) == pattern for name in names)


def _made_up(pattern: str) -> Iterator[str]:
    stem = "robot_" + pattern if pattern.startswith("*") else pattern
    return (stem.replace("*", str(number), 1).replace("*", "") for number in count())


def _is_on_odometry(kind: Scenario) -> bool:
    return kind.topics.pose_kind.has_own_origin
