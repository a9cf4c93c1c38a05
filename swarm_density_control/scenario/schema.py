"""A whole scenario. Loading, ROS parameters and docs/parameters.md all come from its sections."""

# fmt: off

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from swarm_density_control.scenario.names import best_match, is_pattern, listed, seated
from swarm_density_control.scenario.sections.control import (
    BatterySettings,
    ControlSettings,
    InteractionSettings,
    SwarmSettings,
)
from swarm_density_control.scenario.sections.docks import DockSettings
from swarm_density_control.scenario.sections.kinds import PER_ROBOT_KEYS, KindSettings
from swarm_density_control.scenario.sections.radio import RadioSettings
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
from swarm_density_control.scenario.sections.teams import TeamSettings
from swarm_density_control.scenario.sections.topics import TopicSettings
from swarm_density_control.scenario.setting import setting


class Part(NamedTuple):
    """One kind's rows in the swarm, and a scenario in which there is only that kind."""

    name: str
    rows: slice
    scenario: "Scenario"

    def key(self, key: str) -> str:
        """The full key that sets something for this kind alone."""
        return f"kinds.{self.name}.{key}" if self.name else key


@dataclass(frozen=True)
class Scenario:
    """A checked set of settings. Get one from `load_scenario`."""

    seed: int = setting(int, 0, "Seed of all randomness.", minimum=0)
    duration: float = setting(
        float, 30.0, "Length of a run, simulation or solution. `.inf` runs until Ctrl-C.", "s",
        above=0, maximum=1_000_000, may_be_infinite=True)
    format_version: int = setting(
        int, 2, "Marks a scenario that this package saved. You need not set it.", minimum=2)
    arena: ArenaSettings = ArenaSettings()
    target: TargetSettings = TargetSettings()
    swarm: SwarmSettings = SwarmSettings()
    interaction: InteractionSettings = InteractionSettings()
    control: ControlSettings = ControlSettings()
    radio: RadioSettings = RadioSettings()
    robot: RobotSettings = RobotSettings()
    battery: BatterySettings = BatterySettings()
    docks: DockSettings = DockSettings()
    topics: TopicSettings = TopicSettings()
    tracker: TrackerSettings = TrackerSettings()
    safety: SafetySettings = SafetySettings()
    metrics: MetricsSettings = MetricsSettings()
    simulator: SimulatorSettings = SimulatorSettings()
    plant: PlantSettings = PlantSettings()
    solver: SolverSettings = SolverSettings()
    # In alphabetical order, the virtual ones last. With kinds, `robot` and the like are only what
    # they fall back on.
    kinds: tuple[KindSettings, ...] = ()
    # Not keys: those that were given a value, and those made up, each with what it replaced.
    written: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    assumed: tuple[tuple[str, Any], ...] = field(default=(), compare=False, repr=False)
    # In alphabetical order. `target` and `control` serve the robots that are in no team.
    teams: tuple[TeamSettings, ...] = ()
    # Not a key: in the scenario of one team or one level, the rows of all other robots.
    outsiders: tuple[int, ...] = ()
    # Not a key: whether this is the scenario of one virtual kind.
    is_virtual: bool = False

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
        """Whether some robot cannot be commanded without knowing which way it faces."""
        if self.kinds:
            return any(part.scenario.needs_heading for part in self.parts)
        return self.robot.command_frame == "body" and self.pose_dimension > 1

    @property
    def period(self) -> float:
        """Seconds between control steps."""
        return 1 / self.control.rate

    @property
    def foreseen(self) -> float:
        """The seconds of a run that checks look at: an hour, if it has no end."""
        return 3600.0 if self.duration == float("inf") else self.duration

    @property
    def reaction_time(self) -> float:
        """The longest that it takes for the wheels to answer something that happens."""
        return self.safety.latency + self.period

    @property
    def has_own_pose_topics(self) -> bool:
        topics = self.topics
        is_one_tree = topics.pose_kind.is_tree and topics.pose == TopicSettings.pose
        return topics.layout != "batched" and "{name}" in topics.pose and not is_one_tree

    @property
    def targets(self) -> tuple[TargetSettings, ...]:
        """The top level's target, and then each team's. Compare these to see a change."""
        return (self.target, *(self.target.changed(team.own("target")) for team in self.teams))

    @property
    def has_scans(self) -> bool:
        return any(part.scenario.topics.scan for part in self.parts)

    @property
    def has_hazards(self) -> bool:
        """Whether some robot on a floor reports what its bumper and cliff sensors feel."""
        return self.dimension == 2 and any(part.scenario.topics.hazards for part in self.parts)

    @cached_property
    def has_readings(self) -> bool:
        return any(self.sensor_topic(part.scenario) for part in self.parts)

    @property
    def needs_readings(self) -> bool:
        return any(target.kind == "readings" for target in self.targets)

    def sensor_topic(self, kind: "Scenario") -> str:
        """A kind's `topics.reading`. A simulated field is read even if no kind names one."""
        if kind.is_virtual or any(part.scenario.topics.reading for part in self.parts):
            return kind.topics.reading
        return "{name}/reading" if self.simulator.field else ""

    @property
    def robots_leave(self) -> bool:
        """Whether a robot that runs low leaves the shape, to dock or to park."""
        return bool(self.docks.listed or self.battery.retire)

    @property
    def obstacle_topic(self) -> str:
        """`topics.obstacles`. Walkers that no lidar sees are reported even without it."""
        is_needed = self.simulator.walkers and not self.has_scans
        return self.topics.obstacles or ("swarm/people" if is_needed else "")

    @cached_property
    def given_names(self) -> tuple[str, ...]:
        """The names and patterns, as they were written."""
        return self.swarm.names or tuple(name for kind in self.kinds for name in kind.given_names)

    @cached_property
    def is_open(self) -> bool:
        """Whether robots may join."""
        return any(map(is_pattern, self.given_names))

    @cached_property
    def listed_count(self) -> int:
        """The robots that need not join. Lists with an entry for each robot cover these."""
        return len(listed(self.given_names)) if self.given_names else self.swarm.count or 20

    @property
    def robot_count(self) -> int:
        """The rows of every array. They include absent robots, and seats that are still empty."""
        return len(self.robot_names) if self.is_open else self.listed_count

    @cached_property
    def virtual_count(self) -> int:
        return sum(len(kind.given_names) for kind in self.kinds if kind.virtual)

    @property
    def real_count(self) -> int:
        """The rows of the robots that are not virtual. They are the first rows."""
        return self.robot_count - self.virtual_count

    @property
    def most_robots(self) -> int:
        """How many may be present at once."""
        return self.swarm.capacity + self.virtual_count if self.is_open else self.listed_count

    @cached_property
    def missing_rows(self) -> list[int]:
        """The empty seats and the absent robots. For a team, also the other teams' robots."""
        absent = set(self.swarm.absent or ())
        names = self.robot_names if absent or self.is_open else ()
        empty = [row for row, name in enumerate(names) if name in absent or is_pattern(name)]
        return sorted({*empty, *self.outsiders})

    @property
    def present_count(self) -> int:
        return self.robot_count - len(self.missing_rows)

    @property
    def assumed_count(self) -> int:
        """The number of robots that a law is tuned for. By radio, none is told who is present."""
        if self.radio.is_on:
            return self.swarm.count or self.most_robots
        return max(self.present_count, 1)

    @cached_property
    def robot_names(self) -> tuple[str, ...]:
        if self.kinds:
            return tuple(name for part in self.parts for name in part.scenario.robot_names)
        if self.is_open:
            return seated(self.given_names, self.swarm.joined or (), self.swarm.capacity)
        return self.given_names or tuple(map(self.robot_name, range(self.robot_count)))

    def robot_name(self, index: int) -> str:
        return self.robot_names[index] if self.given_names else f"robot_{index}"

    @property
    def parts(self) -> tuple[Part, ...]:
        """One for each kind. A uniform fleet is its own only part."""
        return self._kind_parts if self.kinds else (Part("", slice(0, self.robot_count), self),)

    @cached_property
    def bulkiest(self) -> RobotSettings:
        """A robot as large and as slow as any here, for where one must stand for all."""
        robots = [part.scenario.robot for part in self.parts]
        return replace(
            max(robots, key=lambda robot: robot.radius),
            max_speed=min(robot.max_speed for robot in robots),
            max_turn_rate=min(robot.max_turn_rate for robot in robots),
            max_acceleration=min(robot.max_acceleration for robot in robots),
        )

    @property
    def has_radius(self) -> bool:
        """Whether `robot.radius` was given. A written 0 means points, and the default does not."""
        return self.robot.radius > 0 or "robot.radius" in self.written

    @property
    def least_radius(self) -> float:
        return min(part.scenario.robot.radius for part in self.parts)

    @cached_property
    def spacing_radius(self) -> float:
        """The radius that spaces robots out on a shape. A few bodies among points set none."""
        missing = set(self.missing_rows)
        has_points = any(
            not (kind.robot.radius or missing.issuperset(range(rows.start, rows.stop)))
            for _, rows, kind in self.parts
        )
        return 0.0 if has_points else self.bulkiest.radius

    def robot_topics(self, template: str) -> list[str]:
        """Each robot's topic, from a template such as `topics.pose`. An empty seat's is empty."""
        names = self.robot_names
        return ["" if is_pattern(name) else template.replace("{name}", name) for name in names]

    @cached_property
    def _kind_parts(self) -> tuple[Part, ...]:
        parts, row, entry = [], 0, 0
        for kind in self.kinds:
            entries = slice(entry, entry + 3 * len(listed(kind.given_names)))
            scenario = self._only(kind, entries)
            parts.append(Part(kind.name, slice(row, row + scenario.robot_count), scenario))
            row, entry = parts[-1].rows.stop, entries.stop
        return tuple(parts)

    def _only(self, kind: KindSettings, entries: slice) -> "Scenario":
        """`entries` are the kind's share of the top level's lists of robots."""
        joined = self.swarm.joined or ()
        own = tuple(n for n in joined if best_match(n, self.given_names) in (kind.names or ()))
        swarm = replace(self.swarm, count=None, names=kind.given_names, joined=own or None)
        sections: dict[str, Any] = {"swarm": swarm, "kinds": (), "teams": (), "outsiders": ()}
        for key, value in (dict.fromkeys(PER_ROBOT_KEYS) | dict(kind.values)).items():
            section, _, name = key.partition(".")
            current = sections.get(section, getattr(self, section))
            if value is None:
                value = (getattr(current, name) or ())[entries] or None
            sections[section] = replace(current, **{name: value})
        if kind.virtual:  # It has no tracker and no sensors, whatever it would inherit.
            topics = TopicSettings(start_poses=sections["topics"].start_poses)
            sections |= {"topics": topics, "tracker": TrackerSettings(), "is_virtual": True}
        return replace(self, **sections, written=self.written.union(dict(kind.values)))
