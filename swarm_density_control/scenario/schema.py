"""Every key of a scenario. Loading, ROS parameters and docs/parameters.md all come from here."""

# Immutable defaults behind `setting` are safe to share.
# ruff: noqa: RUF009
# fmt: off

import math
from dataclasses import dataclass
from functools import cached_property

from swarm_density_control.scenario.pose_types import POSE_STAMPED, POSE_TYPES, PoseType
from swarm_density_control.scenario.setting import setting

MAX_ROBOTS = 2_000_000
MAX_ROBOTS_WITH_OWN_TOPICS = 2_000
MAX_CELLS = 4_200_000

COMMAND_TYPES = ("geometry_msgs/msg/TwistStamped", "geometry_msgs/msg/Twist")

Numbers = tuple[float, ...]


@dataclass(frozen=True)
class ArenaSettings:
    """The box that the robots move in."""

    size: Numbers = setting(
        float, (3.2, 2.0), "Side lengths. Their number is the dimension: 1, 2 or 3.", "m",
        is_list=True, minimum=1e-6, maximum=1_000_000)
    center: Numbers | None = setting(
        float, None, "Middle of the box. Unset: the origin.", "m", is_list=True)
    boundary: str = setting(
        str, "walls", "What a robot meets at the edge.", choices=("walls", "periodic"))
    cells: tuple[int, ...] | None = setting(
        int, None, "Grid cells per axis, or one number for all. Unset: chosen from the bandwidths.",
        is_list=True, minimum=4, maximum=MAX_CELLS)
    track_center: Numbers | None = setting(
        float, None, "Runs a periodic 1D scenario on a circle in the plane, around this x, y. "
        "`arena.size` is the circumference.", "m", is_list=True)


@dataclass(frozen=True)
class TargetSettings:
    """The shape to take. These keys can change while the controller runs."""

    kind: str = setting(
        str, "uniform", "Family of the target density.",
        choices=("uniform", "von_mises", "gaussian", "image", "grid"), live=True)
    centers: Numbers | None = setting(
        float, None, "Modes of a mixture, as a flat list of d numbers per mode. "
        "Unset: one mode, in the middle.", "m", is_list=True, live=True)
    weights: Numbers | None = setting(
        float, None, "Relative mass of each mode. Unset: equal.",
        is_list=True, minimum=0, live=True)
    concentration: Numbers = setting(
        float, (1.0,), "Von Mises k: one for all modes, or one each.",
        is_list=True, minimum=0, maximum=1_000_000, live=True)
    sigma: Numbers = setting(
        float, (0.35,), "Gaussian width: one for all modes, or one each.", "m",
        is_list=True, minimum=1e-9, live=True)
    file: str = setting(
        str, "", "PNG or JPEG for `image`; .npy or CSV for `grid`. Relative to the scenario file.",
        live=True)
    floor: float = setting(
        float, 0.0, "Share of the mass spread uniformly.", minimum=0, maximum=1, live=True)


@dataclass(frozen=True)
class SwarmSettings:
    """Who the robots are, and how they move when nobody steers them."""

    count: int | None = setting(
        int, None, "Number of robots. Unset: as many as `swarm.names`, or 20.",
        minimum=1, maximum=MAX_ROBOTS)
    names: tuple[str, ...] | None = setting(
        str, None, "Names, as used in topics. Unset: robot_0, robot_1, …", is_list=True)
    plastic_fraction: float = setting(
        float, 1.0, "p, the share of the swarm that may switch role: the first robots in order.",
        above=0, maximum=1)
    initial_leader_fraction: float | None = setting(
        float, None, "Share of the swarm that leads at the start. Unset: the leader budget.",
        minimum=0, maximum=1)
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

    kind: str = setting(str, "none", "Interaction kernel.", choices=("none", "morse"))
    repulsion_length: float = setting(float, 0.5, "L_r.", "m", minimum=1e-6)
    attraction_length: float = setting(float, 2.0, "L_a.", "m", minimum=1e-6)
    attraction_strength: float = setting(float, 2.0, "α.", minimum=0)


@dataclass(frozen=True)
class ControlSettings:
    """The control law."""

    rate: float = setting(
        float, 20.0, "Control steps per second.", "Hz", minimum=0.01, maximum=100_000)
    gain: float = setting(
        float, 4.0, "K, the rate at which the density error decays. Keep it below `control.rate`, "
        "and below about 1/latency.", "1/s", minimum=0, live=True)
    bandwidth: float | None = setting(
        float, None, "σ of the controller's KDE. Unset: chosen from the arena, target and count.",
        "m", minimum=1e-9)
    leader_ratio: float = setting(
        float, 0.5, "r, leaders per plastic follower at steady state.", above=0, live=True)
    switching_rate: float = setting(
        float, 2.0, "a = K_FL + K_LF, how fast the roles mix.", "1/s", above=0)
    switching: str = setting(
        str, "net", "`net` switches as little as it can and holds the leader budget. "
        "`paper` uses the paper's two rates.", choices=("net", "paper"))
    match_target: bool = setting(
        bool, True, "Blur the target with the KDE's kernel before comparing the two.")


@dataclass(frozen=True)
class RobotSettings:
    """One robot's body and limits."""

    model: str = setting(str, "holonomic", "Kinematics.", choices=("holonomic", "unicycle"))
    radius: float = setting(
        float, 0.0, "Radius of a disc around the turning centre that holds the whole robot. "
        "0 means points, with no collision filter.", "m", minimum=0)
    max_speed: float = setting(
        float, 0.2, "Speed limit.", "m/s", above=0, may_be_infinite=True)
    max_turn_rate: float = setting(
        float, 3.0, "Turn rate limit.", "rad/s", above=0, may_be_infinite=True)
    max_acceleration: float = setting(
        float, math.inf, "Acceleration limit. A safety stop ignores it.", "m/s²",
        above=0, may_be_infinite=True)
    can_reverse: bool = setting(bool, True, "Whether a unicycle may drive backwards.")
    command_frame: str = setting(
        str, "body", "Frame of the commanded velocity. `world` suits holonomic robots "
        "that are tracked without a heading.", choices=("body", "world"))


@dataclass(frozen=True)
class TopicSettings:
    """Where poses come from and commands go."""

    layout: str = setting(
        str, "per_robot", "Topics for each robot, or one point cloud each way.",
        choices=("per_robot", "batched"))
    pose: str = setting(
        str, "{name}/pose", "Pose topic. With PoseArray it is one topic, without `{name}`.")
    command: str = setting(str, "{name}/cmd_vel", "Command topic.")
    role: str = setting(str, "{name}/role", "Role topic.")
    pose_type: str = setting(str, POSE_STAMPED, "Type of the poses.", choices=tuple(POSE_TYPES))
    command_type: str = setting(
        str, COMMAND_TYPES[0], "Type of the commands.", choices=COMMAND_TYPES)
    frame: str = setting(
        str, "", "The arena's frame. A robot with poses in another one stops. "
        "Empty: the frame that most robots use.")
    start_poses: Numbers | None = setting(
        float, None, "For Odometry: x, y and yaw of each robot where its odometry began.",
        "m, m, rad", is_list=True)

    @property
    def pose_kind(self) -> PoseType:
        return POSE_TYPES[self.pose_type]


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
        float, 0.05, "A pose this much farther off than the robot could have driven is a jump.",
        "m", above=0, may_be_infinite=True)
    settle_time: float = setting(
        float, 1.0, "After a jump, tracking must be steady for this long.", "s", minimum=0)
    collision_filter: bool = setting(
        bool, True, "Keep robots that have a radius off each other and off the walls.")
    margin: float = setting(
        float, 0.04, "Gap that the filter keeps, between bodies and to walls.", "m", minimum=0)
    latency: float = setting(
        float, 0.1, "Longest time from a pose being measured to the wheels acting on it.", "s",
        minimum=0, maximum=10)


@dataclass(frozen=True)
class MetricsSettings:
    """How a run is scored."""

    bandwidth: float = setting(
        float, 0.2, "σ of the KDE behind the scores.", "m", minimum=1e-9)


@dataclass(frozen=True)
class SimulatorSettings:
    """The simulated robots. The controller never reads these keys."""

    start_positions: Numbers | None = setting(
        float, None, "Flat list of each robot's coordinates. Unset: random, and clear of the rest.",
        "m", is_list=True)
    pose_noise: float = setting(
        float, 0.0, "Standard deviation of each measured coordinate.", "m", minimum=0)
    heading_noise: float = setting(
        float, 0.0, "Standard deviation of the measured heading.", "rad", minimum=0)
    latency: float = setting(
        float, 0.0, "Delay of the poses, rounded to whole steps.", "s", minimum=0, maximum=10)
    dropout: float = setting(
        float, 0.0, "Probability that a pose is lost.", minimum=0, maximum=1)
    actuator_lag: float = setting(
        float, 0.0, "Time constant of the wheels.", "s", minimum=0)
    dead_robots: tuple[str, ...] | None = setting(
        str, None, "Robots that stop moving and fall silent.", is_list=True)
    death_time: float = setting(float, 1.0, "When they do.", "s", minimum=0)
    publish_clock: bool = setting(
        bool, False, "Publish `/clock`, for nodes with `use_sim_time`.")
    speed: float = setting(
        float, 1.0, "Simulated seconds per real second, when publishing the clock.",
        minimum=0.01, maximum=100)


@dataclass(frozen=True)
class PlantSettings:
    """Where the simulated swarm differs from what the controller believes. Unset: it does not."""

    leader_diffusion: float | None = setting(float, None, "Leaders' D.", "m²/s", minimum=0)
    follower_diffusion: float | None = setting(
        float, None, "Plastic followers' D.", "m²/s", minimum=0)
    non_plastic_diffusion: float | None = setting(
        float, None, "Non-plastic followers' D.", "m²/s", minimum=0)
    repulsion_length: float | None = setting(float, None, "L_r.", "m", minimum=1e-6)
    attraction_length: float | None = setting(float, None, "L_a.", "m", minimum=1e-6)
    attraction_strength: float | None = setting(float, None, "α.", minimum=0)


@dataclass(frozen=True)
class SolverSettings:
    """The continuum model of `solve`."""

    mode: str = setting(
        str, "ideal", "`ideal`: the equations as written. "
        "`physical`: bounded speed and non-negative rates. "
        "`blurred`: the same, seen through the controller's KDE, as with very many robots.",
        choices=("ideal", "physical", "blurred"))
    time_step: float | None = setting(
        float, None, "Integration step. Unset: a stable one.", "s", above=0)
    start: str = setting(
        str, "uniform", "Initial densities.", choices=("uniform", "steady_state"))


@dataclass(frozen=True)
class Scenario:
    """A checked set of settings. Get one from `load_scenario`."""

    seed: int = setting(int, 0, "Seed of all randomness.", minimum=0)
    duration: float = setting(
        float, 30.0, "Length of a run, simulation or solution.", "s", above=0, maximum=1_000_000)
    arena: ArenaSettings = ArenaSettings()
    target: TargetSettings = TargetSettings()
    swarm: SwarmSettings = SwarmSettings()
    interaction: InteractionSettings = InteractionSettings()
    control: ControlSettings = ControlSettings()
    robot: RobotSettings = RobotSettings()
    topics: TopicSettings = TopicSettings()
    safety: SafetySettings = SafetySettings()
    metrics: MetricsSettings = MetricsSettings()
    simulator: SimulatorSettings = SimulatorSettings()
    plant: PlantSettings = PlantSettings()
    solver: SolverSettings = SolverSettings()

    @property
    def dimension(self) -> int:
        """Dimension of the density."""
        return len(self.arena.size)

    @property
    def pose_dimension(self) -> int:
        """Coordinates in a robot's position: two on a circular track, else the dimension."""
        return 2 if self.arena.track_center else self.dimension

    @property
    def needs_heading(self) -> bool:
        """Whether a robot cannot be commanded without knowing which way it faces."""
        return self.robot.command_frame == "body" and self.pose_dimension > 1

    @property
    def period(self) -> float:
        """Seconds between control steps."""
        return 1 / self.control.rate

    @property
    def reaction_time(self) -> float:
        """The longest that it takes for the wheels to answer something that happens."""
        return self.safety.latency + self.period

    @property
    def robot_count(self) -> int:
        return len(self.swarm.names) if self.swarm.names else self.swarm.count or 20

    @cached_property
    def robot_names(self) -> tuple[str, ...]:
        return tuple(map(self.robot_name, range(self.robot_count)))

    def robot_name(self, index: int) -> str:
        return self.swarm.names[index] if self.swarm.names else f"robot_{index}"

    def robot_topics(self, template: str) -> list[str]:
        """Each robot's topic, from a template such as `topics.pose`."""
        return [template.replace("{name}", name) for name in self.robot_names]
