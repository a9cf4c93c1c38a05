"""Rules for who is in the swarm: names, patterns and kinds."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.names import best_match, listed, patterns
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.control import MAX_ROBOTS
from swarm_density_control.scenario.sections.kinds import KindSettings
from swarm_density_control.scenario.setting import check_length, suggestion
from swarm_density_control.scenario.topic_rules import TOKEN
from swarm_density_control.scenario.virtual import real_part


def check_roster(scenario: Scenario) -> None:
    """Who the robots are. The rules that read `scenario.parts` must come after these."""
    swarm = scenario.swarm
    if scenario.kinds and swarm.names:
        raise InputError(
            "swarm.names and kinds both name the robots. Move each name into its kind's names."
        )
    for kind in scenario.kinds:
        _check_kind_names(kind)
    key = "kinds" if scenario.kinds else "swarm.names"
    _check_names(key, scenario.given_names)
    count = scenario.listed_count
    if scenario.is_open:
        _check_open(scenario, key)
    elif swarm.count not in (None, count):
        raise InputError(
            f"swarm.count is {swarm.count}, but {key} lists {count} robots. "
            "Make them agree, or set only one."
        )
    _check_names("swarm.joined", swarm.joined or (), may_be_patterns=False)
    for name in swarm.joined or ():
        if name in scenario.given_names or not best_match(name, scenario.given_names):
            raise InputError(
                f"swarm.joined names {name!r}, but only a robot that is not listed, and that fits "
                f"a pattern in {key}, can join."
            )
    if any(len(part.scenario.swarm.joined or ()) > swarm.capacity for part in scenario.parts):
        raise InputError(f"swarm.joined has more robots than swarm.capacity, {swarm.capacity}.")
    check_members(scenario, "swarm.absent", swarm.absent or ())
    if scenario.is_open and (present := real_part(scenario).present_count) > swarm.capacity:
        raise InputError(
            f"{present} robots would be present, but swarm.capacity is {swarm.capacity}. Raise "
            "it, or name another robot in swarm.absent."
        )
    unlisted = " that is listed by name. Give [] if none is" * scenario.is_open
    robot = "real robot" if scenario.virtual_count else "robot"
    for key, values in (
        ("topics.start_poses", scenario.topics.start_poses),
        ("tracker.offsets", scenario.tracker.offsets),
    ):
        length = 3 * (count - scenario.virtual_count)
        check_length(key, values, length, f"x, y and yaw for each {robot}{unlisted}")


def check_members(scenario: Scenario, key: str, names: Iterable[str]) -> None:
    """Each name must be that of a robot that is in the swarm, or that could join it."""
    for name in names:
        may_join = re.fullmatch(TOKEN, name) and best_match(name, scenario.given_names)
        if not may_join and name not in (known := listed(scenario.robot_names)):
            example = (*known[:1], *scenario.given_names)[0].replace("*", "0")
            hint = suggestion(name, known[:100]) or f" Use a name such as {example}."
            raise InputError(f"{key} names {name!r}, which is not in the swarm.{hint}")


def check_each_kind(scenario: Scenario, check: Callable[[Scenario], None]) -> None:
    """Apply a rule about one kind of robot, and name the kind that breaks it."""
    for part in scenario.parts:
        try:
            check(part.scenario)
        except InputError as error:
            raise InputError(f"In kinds.{part.name}, {error}") if part.name else error from None


def check_mixture(scenario: Scenario) -> None:
    """What the kinds of one fleet must have in common."""
    bodiless = [part.name for part in scenario.parts if not part.scenario.robot.radius]
    if bodiless and scenario.bulkiest.radius:
        raise InputError(
            f"kinds.{bodiless[0]}.robot.radius is 0 or unset, but other kinds have bodies, and "
            "must keep clear of this one. Give it a radius or a preset."
        )
    kinds = [part.scenario for part in scenario.parts]
    is_one_message = scenario.topics.layout == "batched" or (
        kinds[0].topics.pose_kind.is_shared and len({kind.topics.pose for kind in kinds}) == 1
    )
    if is_one_message and len({(kind.tracker.up_axis, kind.tracker.scale) for kind in kinds}) > 1:
        raise InputError(
            "The kinds differ in tracker.up_axis or tracker.scale, but their poses come from one "
            "source. Set both at the top level, or give each kind its own topics.pose."
        )
    for part in scenario.parts:
        if part.scenario.is_open and not part.scenario.has_own_pose_topics:
            raise InputError(
                f"{patterns(part.scenario.given_names)[0]!r} finds robots by their pose topics, "
                "but these share one. Use the layout per_robot with {name} in topics.pose, or "
                "list the robots."
            )


def _check_kind_names(kind: KindSettings) -> None:
    key = f"kinds.{kind.name}"
    if not kind.given_names:
        raise InputError(f"{key}.names is unset. List the robots of this kind, or set {key}.count.")
    if kind.virtual and patterns(kind.given_names):
        raise InputError(
            f"{key}.names has a pattern, but a virtual robot has no topic to be found by. Remove "
            f"the names, and set {key}.count."
        )
    if kind.names and kind.count:
        raise InputError(f"{key} has both names and a count. Set only one of them.")
    _check_names(f"{key}.names", kind.names or ())


def _check_open(scenario: Scenario, key: str) -> None:
    swarm = scenario.swarm
    if swarm.count and not scenario.listed_count <= swarm.count <= scenario.most_robots:
        raise InputError(
            f"swarm.count is {swarm.count}, but it must be between the {scenario.listed_count} "
            f"robots that {key} lists and swarm.capacity, {swarm.capacity}."
        )


def _check_names(key: str, names: Sequence[str], may_be_patterns: bool = True) -> None:
    if len(names) > MAX_ROBOTS:
        raise InputError(f"{key} is over the limit of {MAX_ROBOTS:,} robots. List fewer.")
    for name, uses in Counter(names).items():
        if uses > 1:
            raise InputError(f"{key} lists {name!r} {uses} times. Names must be unique.")
        if not re.fullmatch(TOKEN, name.replace("*", "_") if may_be_patterns else name):
            raise InputError(
                f"{key} has the robot {name!r}, which ROS cannot put in a topic. A name "
                "holds only letters, digits and underscores, and does not start with a digit."
            )
