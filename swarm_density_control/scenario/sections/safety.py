"""How poses are understood, and when robots stop."""

# fmt: off

from dataclasses import dataclass

from swarm_density_control.scenario.setting import Numbers, setting


@dataclass(frozen=True)
class TrackerSettings:
    """How the tracker's poses differ from the arena's metres, with z up."""

    up_axis: str = setting(
        str, "z", "The tracker's axis that points up. A ceiling camera has `-z`.",
        choices=("z", "y", "-z"))
    scale: float = setting(float, 1.0, "Metres per unit of the tracker.", "m", above=0)
    offsets: Numbers | None = setting(
        float, None, "x, y and yaw of each robot's marker in its body frame.", "m, m, rad",
        is_list=True)


@dataclass(frozen=True)
class SafetySettings:
    """When robots stop, and how far apart they keep."""

    start_armed: bool = setting(
        bool, False, "Drive from the start, without a call to `swarm/arm`.")
    pose_timeout: float = setting(
        float, 0.5, "A robot with no good pose for this long stops.", "s", above=0)
    command_timeout: float = setting(
        float, 0.3, "`swarm_guard` and simulated robots stop after this long with no command.", "s",
        above=0)
    max_jump: float = setting(
        float, 0.05, "A pose counts as a jump, which holds the robot, if it is this much farther "
        "away than the robot could have driven.", "m", above=0, may_be_infinite=True)
    settle_time: float = setting(
        float, 1.0, "After a jump, the robot is held until its poses have been steady for this "
        "long.", "s", minimum=0)
    collision_filter: bool = setting(
        bool, True, "Keep robots that have a radius off each other and off the walls.")
    margin: float = setting(
        float, 0.04, "Gap that the filter keeps, between bodies and to walls.", "m", minimum=0)
    latency: float = setting(
        float, 0.1, "Longest time from a pose being measured to the wheels acting on it.", "s",
        minimum=0, maximum=10)
    motion_check: str | None = setting(
        str, None, "What happens to a robot that does not move as commanded. Unset: `stop` for "
        "robots with a radius.", choices=("stop", "warn", "off"))
    max_outside: float = setting(
        float, 0.5, "A robot reported farther than this outside the arena is held, not driven "
        "back.", "m", minimum=0, may_be_infinite=True)
    max_lift: float = setting(
        float, 0.2, "A ground robot whose pose is this far above its usual height is held.", "m",
        above=0, may_be_infinite=True)
    require_all: bool = setting(
        bool, True, "No robot drives until every named robot has been seen, or is in "
        "`swarm.absent`.")
    obstacle_radius: float = setting(
        float, 0.3, "Radius of each thing on `topics.obstacles`.", "m", minimum=0)
