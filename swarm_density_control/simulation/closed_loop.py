"""The controller and the simulated robots in one process, as fast as they go."""

from collections.abc import Callable

from swarm_density_control.control.controller import Controller
from swarm_density_control.results.history import Result
from swarm_density_control.results.monitor import RunMonitor
from swarm_density_control.robots.state import Commands, PoseSamples
from swarm_density_control.robots.tracking import Tracker
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.plant import plant_for

StepCallback = Callable[[float, PoseSamples, Commands], None]


def simulate(scenario: Scenario, on_step: StepCallback | None = None) -> Result:
    """Run a scenario for its duration. The same seed gives the same run.

    `on_step` is given the time, the poses that the controller received, and its commands.
    """
    controller = Controller(scenario)
    scenario = controller.scenario
    robots, tracker = plant_for(scenario), Tracker(scenario)
    monitor = RunMonitor(scenario, scenario.duration)
    steps = max(1, round(scenario.duration * scenario.control.rate))
    for step in range(steps):
        time = step * scenario.period
        monitor.step(time, robots.position, controller.role)
        samples = robots.sense()
        monitor.heard(time, samples.robot)
        tracker.observe(samples, time)
        commands = controller.step(tracker.state(time), scenario.period)
        robots.advance(commands.velocity, commands.turn_rate, commands.role)
        if on_step:
            on_step(time, samples, commands)
    monitor.step(steps * scenario.period, robots.position, controller.role)
    return monitor.result(steps * scenario.period, robots.contacts.count)
