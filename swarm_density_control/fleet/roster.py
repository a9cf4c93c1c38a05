"""Robots by name, in a message."""

from swarm_density_control.arrays import Integers
from swarm_density_control.phrases import listing
from swarm_density_control.scenario.names import patterns
from swarm_density_control.scenario.schema import Scenario

_MOST_NAMES = 20
UNPLACED = (
    "on odometry with no start pose, and so not placed, not driven and not avoided. List it in "
    "the names with its topics.start_poses, and restart."
)


def name_list(scenario: Scenario, robots: Integers) -> str:
    return listing(robots, _MOST_NAMES, scenario.robot_name)


def some_of(names: tuple[str, ...], robots: Integers) -> str:
    return listing(robots, _MOST_NAMES, names.__getitem__)


def unplaced_names(scenario: Scenario) -> list[str]:
    """The names and patterns of the robots on odometry that have no start pose."""
    return [
        name
        for _, _, kind in scenario.parts
        if kind.topics.pose_kind.has_own_origin
        for name in (patterns(kind.given_names) if kind.topics.start_poses else kind.given_names)
    ]


def headcount(scenario: Scenario) -> str:
    """The robots that are present, and the patterns by which more may join."""
    more = f", and any that fit {listing(patterns(scenario.given_names))}," * scenario.is_open
    virtual = f" ({scenario.virtual_count:,} virtual)" * bool(scenario.virtual_count)
    return f"{scenario.present_count:,} robots{virtual}{more}"


def paused_rows(scenario: Scenario) -> list[int]:
    paused = set(scenario.swarm.paused or ())
    rows = {
        row for row, name in enumerate(scenario.robot_names if paused else ()) if name in paused
    }
    return sorted(rows.difference(scenario.missing_rows))
