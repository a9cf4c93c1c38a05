"""What stands in for the hardware."""

# fmt: off

from dataclasses import dataclass
from itertools import cycle, repeat

from swarm_density_control.scenario.setting import Numbers, setting

WHEEL_MISHAPS = (
    "swapped_commands", "reversed_motors", "reversed_wheel", "swapped_wheels", "dead_wheel",
    "stalled", "double_speed", "runaway",
)
MISHAPS = (
    "reversed_marker", "turned_marker", "mirrored_heading", "frozen_pose", "repeated_message",
    "restarted_odometry", "distant_origin", "queued_poses", "clock_step", "glitch", "hidden",
    "swapped_poses", *WHEEL_MISHAPS,
)
LIDAR_MISHAPS = ("dead_lidar", "covered_lidar", "dazzled_lidar")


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
    slip: float = setting(
        float, 0.0, "Share of each wheel's speed that is lost.", minimum=0, maximum=1)
    odometry_drift: float | None = setting(
        float, None, "How fast Odometry really drifts. Unset: as `topics.odometry_drift` says.",
        minimum=0, maximum=10)
    dead_band: float = setting(
        float, 0.0, "A wheel that is asked for less than this does not turn.", "m/s", minimum=0)
    mishap: str | None = setting(
        str, None, "A fault to rehearse. Unset: none.", choices=MISHAPS + LIDAR_MISHAPS)
    mishap_robots: tuple[str, ...] | None = setting(
        str, None, "The robots that get that fault. Unset: the first robot, or for a swap the "
        "first two.", is_list=True)
    mishap_time: float = setting(
        float, 0.0, "When that fault begins.", "s", minimum=0)
    dead_robots: tuple[str, ...] | None = setting(
        str, None, "Robots that stop moving and fall silent.", is_list=True)
    death_time: float = setting(
        float, 1.0, "When the dead robots stop.", "s", minimum=0)
    arrivals: tuple[str, ...] | None = setting(
        str, None, "Robots that are put on the floor later, where there is room.", is_list=True)
    arrival_times: Numbers = setting(
        float, (10.0,), "When the arrivals come: one time for all, or one for each.", "s",
        is_list=True, minimum=0)
    departures: tuple[str, ...] | None = setting(
        str, None, "Robots that are carried off, and fall silent.", is_list=True)
    departure_times: Numbers = setting(
        float, (20.0,), "When the departures leave: one time for all, or one for each.", "s",
        is_list=True, minimum=0)
    publish_clock: bool = setting(
        bool, False, "Publish `/clock`, for nodes with `use_sim_time`.")
    speed: float = setting(
        float, 1.0, "Simulated seconds per real second, when publishing the clock.",
        minimum=0.01, maximum=100)
    engine: str = setting(
        str, "kinematic", "What moves the robots. `mujoco` needs the `physics` extra, and "
        "`crazyflow`, for drones, the `flight` extra.",
        choices=("kinematic", "mujoco", "crazyflow"))
    start_charge: Numbers | None = setting(
        float, None, "Share of a full battery at the start: one for all robots, or one each. "
        "Unset: full.", is_list=True, minimum=0, maximum=1)
    idle_drain: float = setting(float, 0.0, "Share of a battery used per second.", "1/s", minimum=0)
    leading_drain: float = setting(
        float, 0.0, "Share used per second of leading, on top of the idle drain.", "1/s", minimum=0)
    driving_drain: float = setting(
        float, 0.0, "Share used per metre driven, on top of the other drains.", "1/m", minimum=0)
    charge_rate: float | None = setting(
        float, None, "Share gained per second on a dock. Unset: a whole battery in an hour.", "1/s",
        above=0)
    gauge: str = setting(
        str, "exact", "How a robot reports its charge. `voltage` is noisy, biased, and at times "
        "quite wrong. `percent` has the same errors, and runs from 0 to 100.",
        choices=("exact", "voltage", "percent"), of_kind=True)
    contact_time: float = setting(
        float, float("inf"), "Mean time until a docked robot loses its electrical contact.", "s",
        above=0, may_be_infinite=True, of_kind=True)
    broken_docks: tuple[str, ...] | None = setting(
        str, None, "Docks that do not charge, by name: `dock_0` is the first.", is_list=True)

    @property
    def dock_rate(self) -> float:
        return self.charge_rate or 1 / 3600
    walkers: int = setting(int, 0, "People who cross the arena.", minimum=0, maximum=100)
    walker_speed: float = setting(
        float, 1.0, "The walkers' speed. With 0 they stand in the arena.", "m/s", minimum=0,
        maximum=4)
    walker_noise: float = setting(
        float, 0.0, "Standard deviation of their reported positions.", "m", minimum=0, maximum=1)
    obstacles: Numbers | None = setting(
        float, None, "Boxes, written as in `arena.obstacles`, that the controller is not told "
        "about. Its lidars must find them.", "m", is_list=True)
    low_obstacles: Numbers | None = setting(
        float, None, "Boxes that are too low for a lidar, so that only bumpers find them.", "m",
        is_list=True)
    drops: Numbers | None = setting(
        float, None, "Boxes with no floor, like stairs, which only cliff sensors find.", "m",
        is_list=True)
    scan_noise: float = setting(
        float, 0.01, "Standard deviation of a lidar's ranges.", "m", minimum=0, maximum=1)
    field: str = setting(
        str, "", "What the robots' sensors read: a picture or table that is stretched over the "
        "arena, or a sequence of them. Relative to the scenario file.")
    reading_noise: float = setting(
        float, 0.0, "Standard deviation of a reading, in the field's unit.", minimum=0)
    lidar: str = setting(
        str, "lds01", "Which lidar's driver to imitate. For no return, `lds01` sends 0 and `lds02` "
        "NaN. `rplidar` sends infinity, and stops on a dock, as a TurtleBot4's does.",
        choices=("lds01", "lds02", "rplidar"), of_kind=True)

    @property
    def visits(self) -> list[tuple[float, str, bool]]:
        """The time and robot of each arrival (true) and departure (false), in order."""
        arrivals = zip(cycle(self.arrival_times), self.arrivals or (), repeat(True))
        departures = zip(cycle(self.departure_times), self.departures or (), repeat(False))
        return sorted([*arrivals, *departures])


@dataclass(frozen=True)
class PlantSettings:
    """Where the simulated swarm differs from what the controller believes. Unset: it does not."""

    leader_diffusion: float | None = setting(float, None, "Leaders' D.", "m²/s", minimum=0)
    follower_diffusion: float | None = setting(
        float, None, "Plastic followers' D.", "m²/s", minimum=0)
    non_plastic_diffusion: float | None = setting(
        float, None, "Non-plastic followers' D.", "m²/s", minimum=0)
    repulsion_length: float | None = setting(
        float, None, "The true range of the repulsion, L_r.", "m", minimum=1e-6)
    flee_speed: float | None = setting(float, None, "How fast a herd truly flees.", "m/s", above=0)
    attraction_length: float | None = setting(
        float, None, "The true range of the attraction, L_a.", "m", minimum=1e-6)
    attraction_strength: float | None = setting(
        float, None, "The true strength of the attraction, α.", minimum=0)
    drift: Numbers | None = setting(
        float, None, "A steady current that carries every robot.", "m/s", is_list=True)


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
