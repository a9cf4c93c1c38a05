"""Where robots charge."""

# fmt: off

from dataclasses import dataclass
from typing import NamedTuple

from swarm_density_control.scenario.setting import Numbers, setting


class Dock(NamedTuple):
    """All but the name and the pose come from Nav2's files.

    turns_first: the robot starts its action facing the dock, although it backs onto it.
    """

    name: str
    pose: Numbers
    type: str = ""
    frame: str = ""
    is_backwards: bool = False
    turns_first: bool = False


@dataclass(frozen=True)
class DockSettings:
    """Where robots charge, and how they get on."""

    poses: Numbers | None = setting(
        float, None, "For each dock: the x, y and yaw of a robot that stands on it.", "m, m, rad",
        is_list=True)
    file: str = setting(
        str, "", "Nav2's dock database, or the parameters of its `docking_server`, in place of "
        "`docks.poses`.")
    backwards: bool = setting(
        bool, False, "Nav2's `dock_backwards`: a docked robot faces away from its dock's yaw.")
    kind: str = setting(
        str, "pad", "The controller drives a robot onto a `pad`. With `create3` or `nav2`, the "
        "robot's own ROS action docks it.", choices=("pad", "create3", "nav2"), of_kind=True)
    use: tuple[str, ...] | None = setting(
        str, None, "The docks that fit these robots, by name. Unset: all.", is_list=True,
        of_kind=True)
    # Not a key: the contents of `file`.
    loaded: tuple[Dock, ...] = ()

    @property
    def listed(self) -> tuple[Dock, ...]:
        poses = self.poses or ()
        starts = range(0, len(poses), 3)
        return self.loaded or tuple(Dock(f"dock_{at // 3}", poses[at : at + 3]) for at in starts)
