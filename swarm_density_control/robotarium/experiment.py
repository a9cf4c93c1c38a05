"""What runs at the Robotarium: our step, between its poses and its wheels."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, TextIO

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.control.step import Step
from swarm_density_control.fleet.state import PoseSamples, Role
from swarm_density_control.laws.own import UserLaw
from swarm_density_control.recording.logbook import Logbook
from swarm_density_control.report.palette import ROLE_COLOURS, rgb
from swarm_density_control.robotarium import testbed
from swarm_density_control.robotarium.floor import Floor
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.scenario.schema import Scenario

SCENARIO, LOGBOOK = "scenario.yaml", "swarm_run.txt"
_LIGHTS = np.array([rgb(ROLE_COLOURS[role]) for role in Role], float)
# The Robotarium warns of a wheel that is too fast by as little as a rounding error.
_JUST_UNDER = 1 - 1e-9


class Experiment:
    """Its time is counted in the Robotarium's ticks. Arrays have a column for each robot.

    start: the x, y and yaw that the robots must first be driven to.
    """

    def __init__(self, scenario: Scenario, law: UserLaw | None, file: TextIO) -> None:
        self.step = Step(scenario, law)
        self.step.interlock.arm_unchecked()  # The Robotarium has seen and placed every robot.
        self.floor = Floor(self.step.controller.world)
        position = np.reshape(scenario.simulator.start_positions or (), (-1, 2))
        self.start = np.vstack([position.T, np.zeros(len(position))])
        self._logbook = Logbook(file, self.step.scenario)

    @property
    def lights(self) -> Floats:
        return _LIGHTS[self.step.controller.role].T

    def answer(self, poses: Floats, now: float) -> Floats:
        """The speeds and turn rates to hold for one control period."""
        step, position = self.step, poses[:2].T.copy()
        samples = PoseSamples(np.arange(len(position)), position, poses[2].copy())
        step.perception.observe_poses(samples, now)
        target_time = step.controller.time
        orders = step.update(now)
        step.written(orders, now)
        commands, status = orders.commands, replace(step.status(now), time=target_time)
        self._logbook.write(now, poses.T, commands, status)
        self.floor.update(target_time, position, commands.role)
        return _JUST_UNDER * np.vstack([commands.velocity[:, 0], commands.turn_rate])


def run(robotarium: Callable[..., Any], folder: Path, law: str = "") -> None:
    """Run the scenario in `folder`. `robotarium` is its class, and `law` is `module:name`."""
    scenario = load_scenario(folder / SCENARIO)
    with Path(LOGBOOK).open("w", encoding="utf-8") as file:
        experiment = Experiment(scenario, resolve_name(law) if law else None, file)
        robots = robotarium(
            number_of_robots=scenario.robot_count,
            initial_conditions=experiment.start,
            show_figure=True,
            sim_in_real_time=False,
        )
        experiment.floor.draw_on(robots._axes_handle)
        try:
            _drive(experiment, robots)
        finally:
            robots.set_velocities(np.arange(scenario.robot_count), 0 * experiment.start[:2])
    robots.get_poses()
    robots.step()
    print(f"Saved {LOGBOOK}. For a report, run: swarm-density analyze {LOGBOOK}")
    robots.debug()


def _drive(experiment: Experiment, robots: Any) -> None:
    step, scenario = experiment.step, experiment.step.scenario
    everyone, began = np.arange(scenario.robot_count), time.monotonic()
    ticks_per_period = round(scenario.period / testbed.TICK)
    told: set[str] = set()
    for tick in range(round(scenario.duration / testbed.TICK) + 1):
        poses, now = robots.get_poses(), tick * testbed.TICK
        if tick % ticks_per_period == 0:
            velocities = experiment.answer(poses, now)
            robots._leds[:] = experiment.lights  # Its version 2.1.0 has no method that sets them.
            for warning in set(step.warnings(now)) - told:
                told.add(warning)
                print(f"At {now:.1f} s: {warning}", flush=True)
        robots.set_velocities(everyone, velocities.copy())
        robots.step()
        if step.controller.law_failure:
            break
    print(f"{now:.1f} s of the scenario took {time.monotonic() - began:.1f} s.")
