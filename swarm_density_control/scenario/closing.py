"""From a swarm that robots may join to one that lists them all, to simulate it or to look back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import count, cycle, islice
from operator import attrgetter
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.phrases import listing, natural_order
from swarm_density_control.scenario.keys import assuming, with_values
from swarm_density_control.scenario.names import best_match, listed, patterns
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.kinds import PER_ROBOT_KEYS

# The simulator's keys that fit only one list of robots.
SIMULATED_ROBOTS = tuple(
    f"simulator.{key}"
    for key in (
        "start_positions", "start_charge", "dead_robots", "mishap_robots", "arrivals",
        "arrival_times", "departures", "departure_times",
    )
)  # fmt: skip
# For a pattern that nothing else says anything about.
_ROBOTS_PER_PATTERN = 4


def closed(scenario: Scenario, newcomers: Sequence[str] = ()) -> Scenario:
    """The scenario with no pattern, and with its joined robots and the `newcomers` listed."""
    if not scenario.is_open:
        return scenario
    return only(scenario, [*listed(scenario.robot_names), *newcomers])


def only(scenario: Scenario, names: Sequence[str]) -> Scenario:
    """The closed scenario with those of these robots that are listed, or that fit a pattern."""
    wanted, given = dict.fromkeys(names), dict.fromkeys(scenario.given_names)
    if not scenario.is_open and wanted.keys() >= set(scenario.robot_names):
        return scenario
    changes: dict[str, Any] = dict.fromkeys(("swarm.joined", "swarm.count", *PER_ROBOT_KEYS))
    everyone: list[str] = []
    unplaced: dict[str, None] = {}
    for part in scenario.parts:
        name, _, kind = part
        own = [robot for robot in kind.robot_names[: kind.listed_count] if robot in wanted]
        own += [n for n in wanted if n not in given and best_match(n, given) in kind.given_names]
        everyone += own
        starts = part.key("topics.start_poses")
        if own and (starts in dict(scenario.assumed) or not _are_placed(kind, own)):
            unplaced[starts] = None
        if not name:
            changes |= {"swarm.names": own, **_lists_for(kind, own)}
        elif own:
            values = {"names": own, "count": None, **_lists_for(kind, own)}
            changes |= {f"kinds.{name}.{key}": value for key, value in values.items()}
        else:
            scenario = replace(scenario, kinds=tuple(k for k in scenario.kinds if k.name != name))
    if not everyone:
        raise InputError(f"No robot was found for {listing(scenario.given_names)}.")
    changes["swarm.absent"] = [name for name in scenario.swarm.absent or () if name in everyone]
    changes["swarm.paused"] = [name for name in scenario.swarm.paused or () if name in everyone]
    changes |= _teams_among(scenario, everyone)
    return assuming(with_values(scenario, changes | dict.fromkeys(SIMULATED_ROBOTS, ())), unplaced)


def _teams_among(scenario: Scenario, robots: Sequence[str]) -> dict[str, Any]:
    """The teams' keys for these robots alone. A team may be left empty, but none is dropped."""
    changes: dict[str, Any] = {}
    named = {name for team in scenario.teams for name in team.names or ()}
    spare = sum(robot not in named and not best_match(robot, named) for robot in robots)
    for team in scenario.teams:
        names = [n for n in team.names or () if any(fnmatchcase(robot, n) for robot in robots)]
        number = None if names else min(team.count or 0, spare)
        spare -= number or 0
        changes |= {f"teams.{team.name}.names": names, f"teams.{team.name}.count": number}
    return changes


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
        ][: max(scenario.most_robots - len(names), 0)]
    for pattern in wanted:
        names.append(next(n for n in _made_up(pattern) if n not in names and n not in later))
    staging = {key: attrgetter(key)(scenario) for key in SIMULATED_ROBOTS}
    return with_values(closed(scenario, sorted(names, key=natural_order)), staging)


def late_names(scenario: Scenario) -> list[str]:
    """The simulated robots that are not there at the start."""
    first = {name: is_arrival for _, name, is_arrival in reversed(scenario.simulator.visits)}
    return [name for name, is_arrival in first.items() if is_arrival]


def _fitting(pattern: str, names: set[str], given: Sequence[str]) -> int:
    return sum(best_match(name, given) == pattern for name in names)


def _made_up(pattern: str) -> Iterator[str]:
    stem = "robot_" + pattern if pattern.startswith("*") else pattern
    return (stem.replace("*", str(number), 1).replace("*", "") for number in count())


def _are_placed(kind: Scenario, names: Sequence[str]) -> bool:
    return bool(kind.topics.start_poses) and set(names) <= {*kind.robot_names[: kind.listed_count]}


def _lists_for(kind: Scenario, names: Sequence[str]) -> dict[str, list[float] | None]:
    """One robot without a start pose leaves its kind with none, or on odometry with all zero."""
    entry = {name: 3 * at for at, name in enumerate(kind.robot_names[: kind.listed_count])}

    def entries(numbers: Sequence[float] | None) -> list[float]:
        return [
            numbers[entry[name] + axis] if numbers and name in entry else 0.0
            for name in names
            for axis in range(3)
        ]

    starts, offsets = kind.topics.start_poses, kind.tracker.offsets
    starts = starts if _are_placed(kind, names) else None
    needs_starts = starts or kind.topics.pose_kind.has_own_origin
    return {
        "topics.start_poses": entries(starts) if needs_starts else None,
        "tracker.offsets": entries(offsets) if offsets else None,
    }


def rows_in(live: Scenario, names: Sequence[str]) -> list[int]:
    """Each robot's row in a running swarm, or -1 if it has none."""
    rows = {name: row for row, name in enumerate(live.robot_names)}
    return [rows.get(name, -1) for name in names]


def absent_from(live: Scenario, names: Sequence[str]) -> tuple[str, ...] | None:
    """`swarm.absent` for a closed scenario with these names, at one moment of a running swarm."""
    present = set(live.robot_names) - set(live.swarm.absent or ())
    return tuple(name for name in names if name not in present) or None
