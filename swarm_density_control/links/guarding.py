"""Whether a robot stops when its commands do, judged by the nodes that listen to them."""

from collections.abc import Collection

GUARD, GUARD_INPUT, GUARD_OUTPUT = "swarm_guard", "swarm_cmd_vel", "cmd_vel"
# Drivers that keep to their last command for ever.
ENDLESS_DRIVERS = frozenset({"turtlebot3_node"})


def is_guard_input(topic: str) -> bool:
    return topic.endswith(f"/{GUARD_INPUT}")


def bypassed_guard(topic: str, listeners: Collection[str]) -> str:
    """The cause and the fix, if a base that never stops takes our commands as they come."""
    if not (drivers := ENDLESS_DRIVERS.intersection(listeners)):
        return ""
    return (
        f"{min(drivers)} takes commands straight from {topic}, and never stops by itself. Set "
        f"topics.command to {{name}}/{GUARD_INPUT}, and on the robot run: {_command(topic)}"
    )


def missing_guard(topic: str, listeners: Collection[str]) -> str:
    """The cause and the fix, if commands are meant for a guard and none takes them."""
    if not is_guard_input(topic) or any(GUARD in name for name in listeners):
        return ""
    return (
        f"no {GUARD} listens on {topic}, and without one the base never stops by itself. On the "
        f"robot, run: {_command(topic)}"
    )


def _command(topic: str) -> str:
    namespace = topic.rpartition("/")[0] or "/"
    return f"ros2 run swarm_density_control {GUARD} --ros-args -r __ns:={namespace}"
