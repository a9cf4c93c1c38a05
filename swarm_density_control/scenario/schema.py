"""A whole scenario. Loading, ROS parameters and docs/parameters.md all come from its sections."""

# fmt: off

from dataclasses import dataclass
from functools import cached_property

from swarm_density_control.scenario.sections.control import (
    BatterySettings,
    ControlSettings,
    InteractionSettings,
    SwarmSettings,
)
from swarm_density_control.scenario.sections.robot import RobotSettings
from swarm_density_control.scenario.sections.safety import SafetySettings, TrackerSettings
from swarm_density_control.scenario.sections.simulator import (
    PlantSettings,
    SimulatorSettings,
    SolverSettings,
)
from swarm_density_control.scenario.sections.space import (
    ArenaSettings,
    MetricsSettings,
    TargetSettings,
)
from swarm_density_control.scenario.sections.topics import TopicSettings
from swarm_density_control.scenario.setting import setting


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
    battery: BatterySettings = BatterySettings()
    topics: TopicSettings = TopicSettings()
    tracker: TrackerSettings = TrackerSettings()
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
