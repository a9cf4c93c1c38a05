"""Guesses from topic and frame names which robot is meant, where no scenario says."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator

_GENERIC = frozenset(
    """pose poses stamped with covariance cov odom odometry filtered raw amcl ekf slam localization
    ground truth groundtruth gt vrpn mocap client node vicon optitrack qualisys natnet ros mavros
    local global position vision diff drive diffdrive controller cont wheel base link footprint
    model world map tf estimate estimated current swarm state states transform gazebo
    p3d""".split()  # noqa: SIM905
)
_NOT_A_ROBOT = frozenset(
    """goal goals initialpose setpoint target targets waypoint waypoints particle particles
    particlecloud desired cmd command reference""".split()  # noqa: SIM905
)
_UNNAMED = "robot"


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())


def is_not_a_robot(name: str) -> bool:
    """Goals, setpoints and particle filters use the same message types as robots do."""
    return not _NOT_A_ROBOT.isdisjoint(words(name))


def is_generic(frame: str) -> bool:
    """Such as `map` or `base_link`, which could be any robot's."""
    return not _telling_parts(frame)


def spellings(topic: str, namespace: str | None) -> Iterator[str]:
    """What a scenario may call a topic, under the namespace or else under any."""
    yield topic
    if namespace is None:
        yield from (topic[slash.end() :] for slash in re.finditer("/", topic))
    else:
        yield topic.removeprefix(f"{namespace}/")


def names_in(paths: Collection[str], known: Collection[str]) -> dict[str, str]:
    """The robot in each topic or frame, such as `tb1` in /lab/tb1/odom and in tb1/base_link."""
    parts = {path: _telling_parts(path) for path in paths}
    known = {*known, *(telling[0] for telling in parts.values() if len(telling) == 1)}
    names: dict[str, str] = {}
    families: dict[int, list[str]] = defaultdict(list)
    for path, telling in parts.items():
        match = next((part for part in reversed(telling) if part in known), None)
        # In /lab/tb1/pose the robot is tb1, even if there is also a /lab/pose.
        if not telling or (match and (match == telling[-1] or not _has_digit(telling[-1]))):
            names[path] = match or _UNNAMED
        else:
            families[len(telling)].append(path)
    for family in families.values():
        columns = [set(column) for column in zip(*(parts[path] for path in family), strict=True)]
        varying = [at for at, column in enumerate(columns) if len(column) > 1]
        # In /tb1/lidar/pose, /tb1/camera/pose and /tb2/lidar/pose, the number marks the robot.
        numbered = [at for at, column in enumerate(columns) if all(map(_has_digit, column))]
        first = next((at for at in numbered if at in varying or len(family) == 1), None)
        chosen = (
            varying or [-1] if first is None else [at for at in varying if at < first] + [first]
        )
        names.update({path: "/".join(parts[path][at] for at in chosen) for path in family})
    return names


def _telling_parts(path: str) -> list[str]:
    parts = []
    for part in path.split("/"):
        pieces = part.split("_")
        if not _GENERIC.issuperset(words(part)):
            while pieces[-1].lower() in _GENERIC:  # tb1_odom
                pieces.pop()
            parts.append("_".join(pieces))
    return list(dict.fromkeys(parts))


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
