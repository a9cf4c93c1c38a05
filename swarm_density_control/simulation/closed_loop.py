"""The controller and the simulated robots in one process, as fast as they go."""

import itertools
import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from swarm_density_control.control.controller import Controller
from swarm_density_control.errors import InputError
from swarm_density_control.fields.docks import Docks
from swarm_density_control.fleet.state import Commands, ControlStatus, PoseSamples, SwarmState
from swarm_density_control.laws.own import UserLaw
from swarm_density_control.perception.lidar.sweeps import Sightings
from swarm_density_control.perception.perception import Perception
from swarm_density_control.results.history import Result
from swarm_density_control.results.monitor import RunMonitor
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.base import Plant
from swarm_density_control.simulation.drones import DronePlant
from swarm_density_control.simulation.mishaps import Mishaps
from swarm_density_control.simulation.plant import check_engine, plant_for
from swarm_density_control.simulation.visits import staged

MAX_STEPS = 100_000_000

StepCallback = Callable[[float, PoseSamples, Commands], None]


@dataclass(frozen=True)
class SimulatedStep:
    """What the controller received at `time`, what it made of that, and what it answered.

    `plant` holds the truth, one period later.
    """

    time: float
    samples: PoseSamples
    seen: Sightings
    state: SwarmState
    commands: Commands
    status: ControlStatus
    plant: Plant
    controller: Controller


def simulate(
    scenario: Scenario, on_step: StepCallback | None = None, law: UserLaw | None = None
) -> Result:
    """Run a scenario for its duration. The same seed gives the same run.

    `on_step` is given the time, the poses that the controller received, and its commands.
    A `law` of the user's own takes the place of `control.law`.
    """
    if on_step is None:
        return run_loop(scenario, law=law)
    return run_loop(scenario, lambda step: on_step(step.time, step.samples, step.commands), law)


def check_runnable(scenario: Scenario) -> None:
    """Refuse at once a scenario that cannot be simulated to its end."""
    if (steps := step_count(scenario.foreseen, scenario)) > MAX_STEPS:
        raise InputError(
            f"duration and control.rate make {steps:,} steps, and the limit is {MAX_STEPS:,}. "
            "Lower one of them."
        )
    check_engine(staged(scenario))
    Mishaps(staged(scenario))  # It refuses a mishap that cannot be staged.
    if scenario.docks.listed:
        Docks(scenario).check()


def run_loop(
    scenario: Scenario,
    on_step: Callable[[SimulatedStep], None] | None = None,
    law: UserLaw | None = None,
) -> Result:
    """`simulate`, for a caller that needs everything of each step."""
    check_runnable(scenario)
    controller = Controller(staged(scenario), law)
    with _interruptions(math.isinf(scenario.duration)) as signals:
        return _run(controller, on_step, signals)


def _run(
    controller: Controller, on_step: Callable[[SimulatedStep], None] | None, signals: list[int]
) -> Result:
    scenario = controller.scenario
    robots, perception = plant_for(scenario), Perception(scenario)
    monitor = RunMonitor(scenario, scenario.duration)
    status = ControlStatus(0, np.zeros(scenario.robot_count, np.uint8))
    about_holds: list[str] = []
    flight, duration = controller.flight, scenario.duration
    steps = duration if math.isinf(duration) else step_count(duration, scenario)
    if controller.docking:
        controller.docking.site.uses_actions = True
    for step in itertools.count():
        if signals:
            steps = min(steps, max(step, 1))
        if step == steps:
            status = replace(status, time=controller.time)
            monitor.step(
                step * scenario.period, robots.position, controller.role, status, robots.charge
            )
            if flight:
                flight.land()
        elif step > steps:
            monitor.landing(step * scenario.period, robots.position, controller.role)
        # Drones land after the run. That is recorded, but only their contacts still count.
        if step >= steps and not (flight and flight.is_airborne):
            break
        time = step * scenario.period
        if robots.visits.absent != controller.scenario.swarm.absent:
            controller.update({"swarm.absent": robots.visits.absent})
            perception.change(controller.scenario)
            monitor.change(controller.scenario)
        samples, seen = _measure(robots, perception, time)
        state = perception.state(time)
        role, target_time = controller.role, controller.time
        commands = controller.step(state, scenario.period)
        holds = perception.holds(time)
        if not np.array_equal(holds, status.holds):
            about_holds = perception.warnings(time)
        # The results say why a drone landed, and why a dock failed.
        others = controller.warnings if flight or controller.docking else []
        status = replace(controller.status(holds, (*about_holds, *others)), time=target_time)
        if step < steps:
            monitor.step(time, robots.position, role, status, robots.charge)
            walkers = robots.surroundings.people if scenario.simulator.walkers else None
            monitor.saw(time, robots.position, state.obstacles, walkers)
            monitor.heard(time, samples.robot)
        perception.commanded(commands, time)
        if flight and isinstance(robots, DronePlant):
            robots.hear(commands)
            flight.hear(*robots.statuses())
        if robots.dock_servers:
            robots.dock_servers.serve(commands.dock_goals)
        robots.advance(commands.velocity, commands.turn_rate, commands.role)
        monitor.touched(robots.time, robots.contacts.begun)
        if on_step:
            on_step(SimulatedStep(time, samples, seen, state, commands, status, robots, controller))
    result = monitor.result(steps * scenario.period, robots.contacts.count)
    result.notes += monitor.notes_from([*perception.warnings(time), *controller.warnings])
    if controller.law_failure:
        result.summary["law_failure"] = controller.law_failure
    return result


def _measure(robots: Plant, perception: Perception, time: float) -> tuple[PoseSamples, Sightings]:
    samples, seen = robots.sense(), robots.look_around()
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
    return samples, seen


@contextmanager
def _interruptions(is_wanted: bool) -> Iterator[list[int]]:
    """Collects Ctrl-C, so that a run with no end stops between two steps and has a result."""
    signals: list[int] = []
    is_wanted &= threading.current_thread() is threading.main_thread()
    before = {
        number: signal.signal(number, lambda number, _: signals.append(number))
        for number in (signal.SIGINT, signal.SIGTERM) * is_wanted
    }
    try:
        yield signals
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def step_count(seconds: float, scenario: Scenario) -> int:
    return max(1, round(seconds * scenario.control.rate))
