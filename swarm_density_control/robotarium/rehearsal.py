"""The first steps of an experiment, on ideal robots, to find out whether they are quick enough."""

from io import StringIO
from time import perf_counter, process_time

import numpy as np
from matplotlib.figure import Figure

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.laws.own import UserLaw
from swarm_density_control.robotarium import testbed
from swarm_density_control.robotarium.experiment import Experiment
from swarm_density_control.robotarium.fit import fewer_robots, refusal
from swarm_density_control.scenario.schema import Scenario

# The rest of a tick is left to the Robotarium's own work.
BUDGET = testbed.TICK / 2
STEPS = 120


def step_times(scenario: Scenario, law: UserLaw | None, steps: int = STEPS) -> Floats:
    """The seconds that each step takes, but for the first, in which the robots still stand."""
    experiment = Experiment(scenario, law, StringIO())
    experiment.floor.draw_on(Figure().add_subplot())
    poses, seconds = experiment.start.copy(), []
    for number in range(min(steps, int(scenario.duration / scenario.period) + 1) + 1):
        wall, processor = perf_counter(), process_time()
        speed, turn_rate = experiment.answer(poses, number * scenario.period)
        # Other programs stretch the first of these, and idle threads the second.
        seconds.append(min(perf_counter() - wall, process_time() - processor))
        if failure := experiment.step.controller.law_failure:
            raise InputError(f"A rehearsal failed. {failure}")
        motion = [speed * np.cos(poses[2]), speed * np.sin(poses[2]), turn_rate]
        poses += scenario.period * np.array(motion)
    return np.array(seconds[1:])


def checked_step_time(scenario: Scenario, law: UserLaw | None) -> float:
    """The mean time of a step on this computer. One that is over the budget is refused."""
    if (mean := float(step_times(scenario, law).mean())) >= BUDGET:
        reason = (
            f"A step takes {1e3 * mean:.1f} ms on this computer, and must take under "
            f"{1e3 * BUDGET:g} ms. Use fewer robots, or a cheaper law."
        )
        count = max(int(0.7 * scenario.robot_count * BUDGET / mean), 1)
        raise refusal([fewer_robots(scenario, count, reason)])
    return mean
