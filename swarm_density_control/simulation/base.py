"""What all plants share: the tracking system, mishaps, motor limits, batteries and dead robots."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_velocity
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Commands, PoseSamples, Role
from swarm_density_control.links.table import link_for
from swarm_density_control.perception.lidar.sweeps import Sightings
from swarm_density_control.perception.readings.places import Readings
from swarm_density_control.platforms.base import part
from swarm_density_control.platforms.table import platform_of, platforms_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.bumpers import SimulatedBumpers
from swarm_density_control.simulation.chargers import Chargers
from swarm_density_control.simulation.dock_servers import DockServers
from swarm_density_control.simulation.field import FieldSensors
from swarm_density_control.simulation.gauges import Gauges
from swarm_density_control.simulation.mishaps import Mishaps
from swarm_density_control.simulation.odometry import Odometry
from swarm_density_control.simulation.placement import start_poses
from swarm_density_control.simulation.sensor import Sensor
from swarm_density_control.simulation.surroundings import Surroundings
from swarm_density_control.simulation.visits import Visits

# m/s and rad/s below which the motors are no load.
_STILL = 0.01


class Contacts(Protocol):
    count: int
    begun: list[tuple[int, int]]


class Plant(ABC):
    """Simulated robots. Like hardware, they know only the commands and roles that they are sent.

    `position` and `heading` are the truth, which no node sees. A robot that is off the floor is
    at NaN. `charge` is each robot's share of a full battery, or None if the scenario has no
    batteries. Each step makes new arrays.
    """

    contacts: Contacts
    sensors: FieldSensors | None = None

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._random = np.random.default_rng([scenario.seed, 1])
        precision = link_for(scenario).poses.precision
        self._sensor = Sensor(scenario.simulator, scenario.control.rate, scenario.seed, precision)
        self._odometry, self._mishaps = Odometry(scenario), Mishaps(scenario)
        self._motors = [part(__package__, platform_of(kind).motors) for *_, kind in scenario.parts]
        doomed = scenario.simulator.dead_robots
        self._doomed = [scenario.robot_names.index(name) for name in doomed or ()]
        self.time = 0.0
        position, heading = start_poses(scenario, self._random)
        self.visits = Visits(scenario, position, heading)
        self.position, self.heading = position.copy(order="F"), heading
        self._come_and_go()
        self.charge = _start_charge(scenario)
        self.surroundings = Surroundings(scenario, self.position)
        self.gauges = None if self.charge is None else Gauges(scenario)
        self.sensors = FieldSensors(scenario) if scenario.simulator.field else None
        self.bumpers = SimulatedBumpers(scenario)
        self.chargers = Chargers(scenario) if scenario.docks.listed else None
        self.dock_servers = DockServers(scenario, self.chargers) if self.chargers else None
        if self.chargers:
            self.chargers.update(self.position, self.heading)
        self._velocity = np.zeros_like(self.position)
        self._turn_rate = np.zeros_like(self.heading)

    @property
    def people(self) -> Floats:
        """Where the walkers really are."""
        return self.surroundings.people

    @property
    def absent(self) -> tuple[str, ...] | None:
        return self.visits.absent

    def sense(self) -> PoseSamples:
        """What a tracking system reports. Call it once per step."""
        believed = self._odometry.read(self.position, self.heading)
        measured = self._sensor.measure(*believed, self._alive())
        return self._mishaps.poses(measured, self.time)

    def look_around(self) -> Sightings:
        """What is reported of people, and by lidars. Call it once per step."""
        return self.surroundings.look(self.time, self.position, self.heading, self._alive())

    def read_sensors(self) -> Readings | None:
        """What the robots read of `simulator.field`. Call it once per step."""
        return self.sensors.read(self.position, self._alive(), self.time) if self.sensors else None

    def read_batteries(self) -> Floats | None:
        """What the robots say of their charge, each on its own scale."""
        if self.gauges is None or self.charge is None:
            return None
        return self.gauges.read(self.charge)

    def hear(self, commands: Commands) -> None:  # noqa: B027
        """Take in what the commands hold besides velocities, such as a drone's set-point."""

    def statuses(self) -> tuple[list[int], Integers]:
        """The robots that report on their readiness now, and what they say."""
        return [], np.zeros(0, int)

    def advance(self, velocity: Floats, turn_rate: Floats, role: Integers) -> None:
        """Follow the commands for one period."""
        stopped = ~self._alive()
        if self.charge is not None:
            stopped |= self.charge <= 0
        if self.dock_servers:
            poses = self.position, self.heading
            velocity, turn_rate = self.dock_servers.drive(*poses, velocity, turn_rate)
        self._actuate(velocity, turn_rate, stopped)
        self._velocity, self._turn_rate = self.bumpers.react(
            self.position, self.heading, self._velocity, self._turn_rate
        )
        self._move(self._velocity, self._turn_rate, role, stopped)
        if self.chargers:
            self._meet_chargers(self.chargers)
        self._drain(role)
        self.surroundings.advance(self._scenario.period)
        self.time += self._scenario.period
        self._come_and_go()

    @abstractmethod
    def set_floor_plan(self, plan: FloorPlan | None) -> None:
        """Collide with these obstacles from now on."""

    @abstractmethod
    def _move(self, velocity: Floats, turn_rate: Floats, role: Integers, stopped: Flags) -> None:
        """Update the poses and contacts, given what the motors do during one period."""

    def _come_and_go(self) -> None:
        self.position, self.heading = self.visits.update(self.time, self.position, self.heading)
        if on_other_level := list(self._scenario.outsiders):
            self.position[on_other_level] = np.nan

    def _current(self) -> Floats:
        """`plant.drift` in the world. On a track it runs along the line."""
        scenario, position = self._scenario, self.position
        carried = world_velocity(scenario, position, np.array(scenario.plant.drift))
        return carried - world_velocity(scenario, position, np.zeros(1))

    def _alive(self) -> Flags:
        alive = np.isfinite(self.position[:, 0])
        if self.time >= self._scenario.simulator.death_time:
            alive[self._doomed] = False
        return alive

    def _actuate(self, velocity: Floats, turn_rate: Floats, stopped: Flags) -> None:
        scenario = self._scenario
        velocity, turn_rate = self._mishaps.commands(velocity, turn_rate, self.time)
        velocity, turn_rate = self._within_limits(velocity, turn_rate)
        if lag := scenario.simulator.actuator_lag:
            memory = np.exp(-scenario.period / lag)
            velocity = velocity + memory * (self._velocity - velocity)
            turn_rate = turn_rate + memory * (self._turn_rate - turn_rate)
            # Between an arc forwards and an arc backwards lies a turn on the spot.
            if not all(platform.turns_on_the_spot for platform in platforms_of(scenario)):
                velocity, turn_rate = self._within_limits(velocity, turn_rate)
        if stopped.any():
            velocity, turn_rate = velocity * ~stopped[:, None], turn_rate * ~stopped
        self._velocity, self._turn_rate = velocity, turn_rate

    def _within_limits(self, velocity: Floats, turn_rate: Floats) -> tuple[Floats, Floats]:
        limited = [
            motors(kind.robot, velocity[rows], turn_rate[rows])
            for motors, (_, rows, kind) in zip(self._motors, self._scenario.parts, strict=True)
        ]
        velocity, turn_rate = map(np.concatenate, zip(*limited, strict=True))
        return velocity, turn_rate

    def _meet_chargers(self, chargers: Chargers) -> None:
        chargers.update(self.position, self.heading)
        hits = chargers.new_hits(self.position)
        self.contacts.begun = [*self.contacts.begun, *hits]
        self.contacts.count += len(hits)

    def _drain(self, role: Integers) -> None:
        if self.charge is not None:
            settings = self._scenario.simulator
            drain = settings.idle_drain + settings.leading_drain * (role == Role.LEADER.value)
            drain += settings.driving_drain * lengths(self._velocity)
            if self.chargers:
                drain[self.chargers.is_charging] = -settings.dock_rate
            self.charge = (self.charge - drain * self._scenario.period).clip(0, 1)
            if self.gauges and self.gauges.have_habits:
                self._load_gauges(self.gauges, self.charge)

    def _load_gauges(self, gauges: Gauges, charge: Floats) -> None:
        is_driving = (lengths(self._velocity) > _STILL) | (np.abs(self._turn_rate) > _STILL)
        is_docked = is_charging = np.zeros(len(charge), bool)
        if self.chargers:
            is_docked, is_charging = self.chargers.is_docked, self.chargers.is_charging
        gauges.advance(self._scenario.period, is_driving, is_docked, is_charging)
        charge[gauges.switched_off(charge)] = 0


def _start_charge(scenario: Scenario) -> Floats | None:
    settings = scenario.simulator
    drains = settings.idle_drain or settings.leading_drain or settings.driving_drain
    has_topics = any(kind.topics.battery for *_, kind in scenario.parts)
    if not (drains or settings.start_charge or has_topics or scenario.docks.listed):
        return None
    return np.ones(scenario.robot_count) * (settings.start_charge or 1)
