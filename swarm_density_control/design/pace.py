"""Whether the swarm can keep up with a target that moves."""

import math

import numpy as np

from swarm_density_control.fields.grid import Grid
from swarm_density_control.laws.roles import leader_budget, plastic_count
from swarm_density_control.scenario.herding import has_herd, herd_size
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.figures import Figure
from swarm_density_control.targets.target import Target

_SAMPLES = 8
# A shape's speed is the one that this share of its mass stays within. Its far tail may be faster.
_MOST_OF_THE_MASS = 0.9


def speed_limit(scenario: Scenario) -> float:
    """Only leaders move, so the swarm's mean speed is at most their share of the top speed."""
    leaders = leader_budget(plastic_count(scenario), scenario.control.leader_ratio)
    if has_herd(scenario):
        speed = min(scenario.interaction.flee_speed, scenario.bulkiest.max_speed)
        return min(leaders / max(herd_size(scenario), 1), 1) * speed
    return leaders / max(scenario.present_count, 1) * scenario.bulkiest.max_speed


def telling_times(target: Target, duration: float) -> list[float]:
    """A few times that show every shape, and the extremes of every motion."""
    ways = [(step.start + step.arrival) / 2 for step in target.steps]
    return sorted({*ways, *(time for times in shape_times(target, duration) for time in times)})


def shape_times(target: Target, duration: float) -> list[list[float]]:
    """For each step of a sequence, or for the one shape: the times at which to look at it."""
    whole, shapes = _times_of(target.figure, duration), []
    for step in target.steps:
        hold = step.end - step.arrival if step is not target.steps[-1] else duration
        times = {*_times_of(step.figure, hold), *(time - step.arrival for time in whole)}
        shapes.append(
            [step.arrival + time for time in sorted(times) if time == 0 or 0 < time < hold]
        )
    return shapes or [sorted(set(whole))]


def fastest_speed(target: Target, grid: Grid, times: list[float]) -> tuple[float, float]:
    """The target's greatest speed, and when it has it."""
    speeds = np.zeros(len(times))
    for index, time in enumerate(times):
        density, flow = target.frame(grid, time)
        if flow is not None:
            mass = density[density > 0]
            speed = np.linalg.norm(flow, axis=0)[density > 0] / mass
            order = speed.argsort()
            within = mass[order].cumsum() / mass.sum()
            speeds[index] = np.interp(_MOST_OF_THE_MASS, within, speed[order])
    return float(speeds.max()), times[speeds.round(9).argmax()]


def largest_share_outside(target: Target, grid: Grid, duration: float) -> float:
    """The most that a path or a spin takes out of the arena."""
    shares = [0.0]
    for figure in (target.figure, *(step.figure for step in target.steps)):
        if figure.motion and not figure.is_uniform:
            for time in _times_of(figure, duration):
                still = figure.shape(grid, None, time).density
                is_inside = grid.arena.contains(figure.motion.carry(grid.points, time))
                shares.append(float(still[~is_inside].sum() / still.sum()))
    return max(shares)


def _times_of(figure: Figure, duration: float) -> list[float]:
    motion = figure.motion
    if not motion:
        return [0.0]
    span = min(duration, math.tau / abs(motion.spin)) if motion.spin else duration
    evenly = np.linspace(0, span, _SAMPLES, endpoint=False).tolist()
    return [*evenly, *(max(time, 0) for time in motion.extreme_times)]
