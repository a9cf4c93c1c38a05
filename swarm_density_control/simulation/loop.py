"""The control step and simulated robots, advanced one period at a time."""

from dataclasses import dataclass, replace

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.control.controller import Controller
from swarm_density_control.control.step import Step
from swarm_density_control.fleet.state import Commands, ControlStatus, PoseSamples, SwarmState
from swarm_density_control.laws.own import UserLaw
from swarm_density_control.perception.lidar.sweeps import Sightings
from swarm_density_control.perception.readings.places import Readings
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import real_part, virtual_names
from swarm_density_control.simulation.base import Plant
from swarm_density_control.simulation.plant import plant_for
from swarm_density_control.simulation.virtual import StepWithVirtualRobots, step_for
from swarm_density_control.simulation.visits import staged


@dataclass(frozen=True)
class SimulatedStep:
    """What the controller received at `time`, what it made of that, and what it answered.

    `plant` holds the truth about the robots that are not virtual, one period later.
    """

    time: float
    samples: PoseSamples
    seen: Sightings
    state: SwarmState
    commands: Commands
    status: ControlStatus
    plant: Plant
    control: Step
    readings: Readings | None

    @property
    def controller(self) -> Controller:
        return self.control.controller


class Loop:
    """Time passes only in `advance`, `run` and `stall`. In between, work `step` as an operator
    would: `step.interlock.arm()`, `step.interlock.stop()`, `step.change(…)` or `step.release()`.

    is_interlocked: arm as the node does, by `safety.start_armed` and `safety.require_all`.
        Otherwise the robots drive from the first period on, as in `simulate`.
    """

    def __init__(
        self, scenario: Scenario, law: UserLaw | None = None, is_interlocked: bool = False
    ) -> None:
        self.step = step_for(staged(scenario), law, calls_dock_actions=True)
        self.plant = plant_for(self.step.scenario)
        self.periods = 0
        self._absent = real_part(self.step.scenario).swarm.absent
        self._commands = self.step.halt().commands
        if not is_interlocked:
            self.step.interlock.arm_unchecked()

    @property
    def time(self) -> float:
        return self.periods * self.step.scenario.period

    @property
    def position(self) -> Floats:
        """Where every robot truly is, the virtual ones too."""
        if isinstance(self.step, StepWithVirtualRobots):
            return np.vstack([self.plant.position, self.step.virtual_position])
        return self.plant.position

    @property
    def charge(self) -> Floats | None:
        """Every robot's true charge. A virtual one has none."""
        charge, count = self.plant.charge, self.step.scenario.virtual_count
        return charge if charge is None or not count else np.append(charge, np.full(count, np.nan))

    def advance(self, samples: PoseSamples | None = None) -> SimulatedStep:
        """One period. `samples` take the place of the poses that the plant's tracker reports."""
        step, time = self.step, self.time
        if self.plant.absent != self._absent:
            self._absent = self.plant.absent
            virtual = virtual_names(step.scenario).intersection(step.scenario.swarm.absent or ())
            step.change({"swarm.absent": (*(self._absent or ()), *sorted(virtual)) or None})
        samples = samples or self.plant.sense()
        seen = self._read(samples)
        if readings := self.plant.read_sensors():
            step.perception.observe_readings(readings, time)
        target_time = step.controller.time
        orders = step.update(time)
        if step.virtual_poses:
            samples = samples.followed_by(step.virtual_poses)
        state = orders.state or step.perception.state(time)
        status = replace(step.status(time), time=target_time)
        step.written(orders, time)
        self._write(orders.commands)
        return SimulatedStep(
            time, samples, seen, state, orders.commands, status, self.plant, step, readings
        )

    def run(self, seconds: float) -> SimulatedStep:
        """Advance by so many seconds, and give the last period."""
        for _ in range(step_count(seconds, self.step.scenario) - 1):
            self.advance()
        return self.advance()

    def stall(self, seconds: float) -> None:
        """Let time pass with no step. Robots keep their last command until it times out.

        Drones hover meanwhile, as the node and its guard have them do.
        """
        scenario, start = self.step.scenario, self.time
        zeros = Commands.stop(self._commands.role, scenario.pose_dimension)
        for _ in range(step_count(seconds, scenario)):
            self.plant.hear(replace(self._commands, velocity=zeros.velocity))
            has_lapsed = self.time - start >= scenario.safety.command_timeout
            self._move(zeros if has_lapsed else self._commands)

    def _read(self, samples: PoseSamples) -> Sightings:
        robots, perception, time = self.plant, self.step.perception, self.time
        seen = robots.look_around()
        perception.observe_poses(samples, time)
        if seen.people is not None:
            perception.observe_obstacles(seen.people, time)
        perception.observe_scans(seen.scans, time)
        perception.observe_hazards(robots.bumpers.news, time)
        if not robots.gauges or robots.gauges.are_exact:
            perception.true_charge = robots.charge
        elif (readings := robots.read_batteries()) is not None:
            perception.observe_charge(samples.robot, readings[samples.robot], time)
        if robots.chargers and len(reporters := robots.chargers.reporters):
            perception.observe_docked(reporters, robots.chargers.is_docked[reporters], time)
        return seen

    def _write(self, commands: Commands) -> None:
        robots, self._commands = self.plant, commands
        robots.hear(commands)
        self.step.start_stop.hear(*robots.statuses())
        if robots.dock_servers:
            robots.dock_servers.serve(commands.dock_goals)
        self._move(commands)

    def _move(self, commands: Commands) -> None:
        if self.step.scenario.virtual_count:
            commands = commands.part(slice(self.step.scenario.real_count))
        self.plant.advance(commands.velocity, commands.turn_rate, commands.role)
        self.periods += 1


def step_count(seconds: float, scenario: Scenario) -> int:
    return max(1, round(seconds * scenario.control.rate))
