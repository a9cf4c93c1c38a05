"""Rules that tie several keys together."""

import math
import re
from collections import Counter
from collections.abc import Sequence

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.schema import (
    MAX_CELLS,
    MAX_ROBOTS,
    Scenario,
)

_TOKEN = "[A-Za-z_][A-Za-z0-9_]*"
TOPIC_NAME = re.compile(f"/?{_TOKEN}(/{_TOKEN})*")
# Random placement jams at 55% in the plane, and robots need room to pass.
_MAX_CROWDING = 0.5


def check_consistency(scenario: Scenario) -> None:
    """Raise InputError for the first broken rule."""
    _check_arena(scenario)
    _check_target(scenario)
    _check_swarm(scenario)
    _check_robot(scenario)
    _check_topics(scenario)


def _check_length(key: str, values: Sequence[object] | None, expected: int, what: str) -> None:
    if values is not None and len(values) != expected:
        raise InputError(f"{key} has {len(values)} numbers, but it needs {expected}: {what}.")


def _check_arena(scenario: Scenario) -> None:
    arena, dimension = scenario.arena, scenario.dimension
    if dimension > 3:
        raise InputError(f"arena.size has {dimension} numbers, but it must have 1, 2 or 3.")
    _check_length("arena.center", arena.center, dimension, "one for each in arena.size")
    if arena.cells:
        cells = arena.cells * dimension if len(arena.cells) == 1 else arena.cells
        _check_length("arena.cells", cells, dimension, "one for each in arena.size")
        if math.prod(cells) > MAX_CELLS:
            raise InputError(
                f"arena.cells makes {math.prod(cells):,} cells, and the limit is {MAX_CELLS:,}. "
                "Use fewer."
            )
    _check_length("arena.track_center", arena.track_center, 2, "x and y")
    if arena.track_center and (dimension != 1 or arena.boundary != "periodic"):
        raise InputError(
            "arena.track_center needs a loop to lay out: give arena.size one number "
            "and set arena.boundary to periodic."
        )


def _check_target(scenario: Scenario) -> None:
    target, dimension = scenario.target, scenario.dimension
    if target.kind in ("image", "grid") and not target.file:
        raise InputError(f"target.file is empty, but target.kind is {target.kind}. Name the file.")
    if target.kind == "image" and dimension != 2:
        raise InputError("target.kind is image, which needs two numbers in arena.size.")
    if target.kind not in ("gaussian", "von_mises"):
        return
    modes, spare = divmod(len(target.centers), dimension) if target.centers else (1, 0)
    if spare:
        raise InputError(
            f"target.centers has {modes * dimension + spare} numbers, "
            f"but it needs {dimension} for each mode."
        )
    _check_length("target.weights", target.weights, modes, "one for each mode")
    if target.weights and not any(target.weights):
        raise InputError("target.weights are all 0, so the target has no mass. Raise one.")
    width_name = "sigma" if target.kind == "gaussian" else "concentration"
    widths = getattr(target, width_name)
    if len(widths) > 1:
        _check_length(f"target.{width_name}", widths, modes, "one for each mode")


def _check_swarm(scenario: Scenario) -> None:
    swarm, count = scenario.swarm, scenario.robot_count
    if swarm.names:
        _check_names(swarm.names)
        if swarm.count not in (None, count):
            raise InputError(
                f"swarm.count is {swarm.count}, but swarm.names lists {count} robots. "
                "Make them agree, or set only one."
            )
    if (swarm.initial_leader_fraction or 0) > swarm.plastic_fraction:
        raise InputError(
            f"swarm.initial_leader_fraction is {swarm.initial_leader_fraction}, but only plastic "
            f"robots can lead. Keep it at most swarm.plastic_fraction, {swarm.plastic_fraction}."
        )
    for name in scenario.simulator.dead_robots or ():
        if name not in scenario.robot_names:
            raise InputError(
                f"simulator.dead_robots names {name!r}, which is not in the swarm. "
                f"Use a name such as {scenario.robot_names[0]}."
            )
    _check_length(
        "simulator.start_positions",
        scenario.simulator.start_positions,
        count * scenario.pose_dimension,
        f"{scenario.pose_dimension} for each robot",
    )


def _check_names(names: Sequence[str]) -> None:
    if len(names) > MAX_ROBOTS:
        raise InputError(f"swarm.names is over the limit of {MAX_ROBOTS:,} robots. List fewer.")
    for name, uses in Counter(names).items():
        if uses > 1:
            raise InputError(f"swarm.names lists {name!r} {uses} times. Names must be unique.")
        if not re.fullmatch(_TOKEN, name):
            raise InputError(
                f"swarm.names has the robot {name!r}, which ROS cannot put in a topic. A name "
                "holds only letters, digits and underscores, and does not start with a digit."
            )


def _check_robot(scenario: Scenario) -> None:
    robot = scenario.robot
    if robot.model == "unicycle" and scenario.pose_dimension != 2:
        raise InputError(
            "robot.model is unicycle, which drives in a plane. Give arena.size two numbers, "
            "set arena.track_center for a 1D loop, or use holonomic."
        )
    if robot.model == "unicycle" and robot.command_frame == "world":
        raise InputError("robot.command_frame is world, but a unicycle needs body. Change one.")
    if robot.radius == 0:
        return
    if math.isinf(robot.max_speed):
        raise InputError("robot.max_speed is infinite, but robots with a radius need a limit.")
    width = 2 * robot.radius + scenario.safety.margin
    ball = (1.0, math.pi / 4, math.pi / 6)[scenario.dimension - 1] * width**scenario.dimension
    crowding = scenario.robot_count * ball / math.prod(scenario.arena.size)
    if crowding > _MAX_CROWDING or width + scenario.safety.margin >= min(scenario.arena.size):
        raise InputError(
            f"robot.radius is {robot.radius} m, which leaves {scenario.robot_count:,} robots no "
            f"room to move: they may fill {_MAX_CROWDING:.0%} of the arena. Use fewer or smaller "
            "robots (radius 0 means points), or a larger arena.size."
        )


def _check_topics(scenario: Scenario) -> None:
    topics = scenario.topics
    templates = {"pose": topics.pose, "command": topics.command, "role": topics.role}
    for key, template in templates.items():
        is_shared = key == "pose" and topics.pose_kind.is_shared
        if is_shared and "{name}" in template:
            raise InputError(
                f"topics.pose is {template!r}, but a PoseArray is one topic for all robots. "
                "Name that topic, without {name}."
            )
        if not is_shared and "{name}" not in template:
            raise InputError(
                f"topics.{key} is {template!r}, but each robot needs its own. Put {{name}} in it."
            )
        if not TOPIC_NAME.fullmatch(template.replace("{name}", "robot")):
            raise InputError(
                f"topics.{key} is {template!r}, which is not a ROS topic. Use letters, digits and "
                "underscores between slashes, and start no part with a digit."
            )
    if len(set(templates.values())) < len(templates):
        raise InputError("topics.pose, topics.command and topics.role must all differ.")
    if topics.pose_kind.has_own_origin and topics.start_poses is None:
        raise InputError(
            "topics.start_poses is unset, but each robot's Odometry starts at its own origin. "
            "List x, y and yaw for each robot (zeros if they already share a frame)."
        )
    _check_length(
        "topics.start_poses",
        topics.start_poses,
        3 * scenario.robot_count,
        "x, y and yaw for each robot",
    )
