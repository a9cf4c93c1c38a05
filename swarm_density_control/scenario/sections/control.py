"""The swarm as the control law sees it."""

# fmt: off

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from swarm_density_control.scenario.sections.options import Options
from swarm_density_control.scenario.sections.topics import MAX_ROBOTS_WITH_OWN_TOPICS
from swarm_density_control.scenario.setting import setting

MAX_ROBOTS = 2_000_000


@dataclass(frozen=True)
class SwarmSettings:
    """Who the robots are, and how they move when nobody steers them."""

    count: int | None = setting(
        int, None, "Number of robots. Unset: as many as `swarm.names`, or 20. With `*` in the "
        "names, the number that `check` and the simulator start with.",
        minimum=1, maximum=MAX_ROBOTS)
    names: tuple[str, ...] | None = setting(
        str, None, "Names, as used in topics. Unset: robot_0, robot_1, … With `*` in a name, each "
        "robot whose pose topic fits joins when it appears.", is_list=True)
    capacity: int = setting(
        int, 64, "With `*` in the names: the most robots that can be in the swarm at once.",
        minimum=1, maximum=MAX_ROBOTS_WITH_OWN_TOPICS)
    joined: tuple[str, ...] | None = setting(
        str, None, "The robots that have joined through `*`. The controller keeps this list.",
        is_list=True, live=True)
    absent: tuple[str, ...] | None = setting(
        str, None, "Robots that were taken off the floor. The others do not avoid them or wait for "
        "them.", is_list=True, live=True)
    paused: tuple[str, ...] | None = setting(
        str, None, "Robots that get one stop and then no commands, so that someone can drive them "
        "by hand. The others keep off them.", is_list=True, live=True)
    spares: int = setting(
        int, 0, "Drones that wait on the floor, and take off when another has to land.", minimum=0)
    plastic_fraction: float = setting(
        float, 1.0, "p, the share of the robots that can lead. These are the first robots in "
        "order, and the rest always follow.", above=0, maximum=1)
    initial_leader_fraction: float | None = setting(
        float, None, "Share of the swarm that leads at the start. Unset: as `control.leader_ratio` "
        "says.", minimum=0, maximum=1)
    diffusion: float = setting(
        float, 0.0, "D, the strength of every robot's random wander.", "m²/s", minimum=0)
    follower_motion: str = setting(
        str, "onboard", "`onboard`: robots interact and wander by themselves. "
        "`commanded`: the controller adds both to every command.", choices=("onboard", "commanded"))
    wander_time: float = setting(
        float, 1.0, "How long commanded wander keeps its direction.", "s", minimum=1e-3)


@dataclass(frozen=True)
class InteractionSettings:
    """The force between robots."""

    kind: str = setting(
        str, "none", "`morse`: robots repel each other when near, and attract when far. "
        "`flee`: the non-plastic robots are a herd, which flees from the others.",
        choices=("none", "morse", "flee"))
    repulsion_length: float = setting(
        float, 0.5, "L_r, the range of the repulsion, or within which a herd flees.", "m",
        minimum=1e-6)
    flee_speed: float = setting(float, 0.1, "How fast a herd flees at most.", "m/s", above=0)
    attraction_length: float = setting(
        float, 2.0, "L_a, the range of the attraction.", "m", minimum=1e-6)
    attraction_strength: float = setting(
        float, 2.0, "α, the strength of the attraction against the repulsion.", minimum=0)


@dataclass(frozen=True)
class ControlSettings:
    """The control law."""

    law: str = setting(
        str, "density", "`density`, the paper's; `transport`, for up to about 100 robots; "
        "`patrol`, which keeps visiting the target; `herd`, which drives a herd onto it; the "
        "baselines `assignment` and `lloyd`; or a law that an installed package offers.")
    rate: float = setting(
        float, 20.0, "Control steps per second.", "Hz", minimum=0.01, maximum=100_000)
    gain: float = setting(
        float, 4.0, "K, the rate at which the density error decays. Keep it below `control.rate`, "
        "and below about 1/latency.", "1/s", minimum=0, live=True)
    speed_scale: float = setting(
        float, 1.0, "The share of its `robot.max_speed` that each robot may use.",
        minimum=0.05, maximum=1, live=True)
    bandwidth: float | None = setting(
        float, None, "σ, the width of the blur that turns the robots' positions into a density. "
        "Unset: chosen from the arena, the target and the count.", "m", minimum=1e-9)
    leader_ratio: float = setting(
        float, 0.5, "r, the number of leaders for each follower that could lead. With 0.5 a third "
        "of those robots lead, and with 1 half of them. Unset under `patrol` and `herd`: 1000, so "
        "all lead.",
        above=0, live=True)
    switching_rate: float = setting(
        float, 2.0, "a = K_FL + K_LF, how fast robots change role under the `density` law.", "1/s",
        above=0)
    switching: str = setting(
        str, "net", "`net` switches roles as little as it can, and keeps the number of leaders "
        "steady. `paper` uses the paper's two rates.", choices=("net", "paper"))
    match_target: bool = setting(
        bool, True, "Blur the target as much as the robots' positions, before comparing the two.")
    rest: bool = setting(
        bool, False, "Stop every robot once the shape no longer improves.")
    adapt: bool = setting(bool, False, "Learn the swarm's diffusion and drift while running.")
    # The keys `control.options.NAME`.
    options: Options = Options()

    @property
    def leader_share(self) -> float:
        """The share of the plastic robots that lead at steady state."""
        return self.leader_ratio / (1 + self.leader_ratio)

    def changed(self, values: Mapping[str, Any]) -> "ControlSettings":
        """A copy with these values, by their names within `control`."""
        prefix = "options."
        options = {name[len(prefix) :]: v for name, v in values.items() if name.startswith(prefix)}
        others = {name: value for name, value in values.items() if not name.startswith(prefix)}
        return replace(self, **others, options=Options({**self.options, **options}))


@dataclass(frozen=True)
class BatterySettings:
    """How the robots' charge decides who leads, and who leaves the shape."""

    # Of a battery: the least that is worth a trip to a dock.
    LEAST_SWING = 0.1

    aware: bool = setting(bool, False, "Choose the fullest robots to lead.")
    hand_over: bool = setting(
        bool, True, "With `battery.aware`, a leader with much less charge than the others gives "
        "its role to the fullest follower at once.")
    reserve: float | None = setting(
        float, None, "Share of a full battery below which a robot no longer leads, and docks, "
        "parks or lands if it can. Unset: 0.25 if it can, and otherwise 0.",
        minimum=0, maximum=1)
    cut_off: float = setting(
        float, 0.0, "The charge at which a robot that is not docked switches itself off, within a "
        "minute. 0 means that it never does.", minimum=0, maximum=0.5, of_kind=True)
    resume: float = setting(
        float, 0.9, "The charge at which a robot leaves its dock.", above=0, maximum=1)
    retire: bool = setting(
        bool, False, "A robot at its reserve parks away from the shape, even if there are no "
        "docks.")
