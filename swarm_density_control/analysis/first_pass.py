"""A first pass over a recording, for what must be known before it is followed step by step."""

from dataclasses import dataclass, replace

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.track import world_of
from swarm_density_control.phrases import point
from swarm_density_control.recording.source import Recording
from swarm_density_control.results.tracking_health import NoiseGauge, TrackingHealth
from swarm_density_control.scenario.schema import Scenario


@dataclass(frozen=True)
class FirstPass:
    """`noise` is per robot. `start` has NaN for the robots that came late, or never."""

    health: TrackingHealth
    noise: Floats
    start: Floats
    poses_outside: int


def first_pass_over(recording: Recording, scenario: Scenario) -> FirstPass:
    count, world = len(recording.names), world_of(scenario)
    health = TrackingHealth(count, scenario.safety.pose_timeout)
    gauge = NoiseGauge(world, count, recording.resets)
    box, outside = replace(world, periodic=False), 0
    start = np.full((count, world.dimension), np.nan)
    for chunk in recording.chunks():
        poses, position = chunk.poses, chunk.poses.position[:, : world.dimension]
        health.add(poses.robot, poses.time)
        gauge.add(poses.robot, poses.time, position)
        outside += int(np.count_nonzero(~box.contains(position)))
        # Backwards, so that a robot's earliest pose is the last to be written.
        new = np.flatnonzero(np.isnan(start[poses.robot, 0]))[::-1]
        start[poses.robot[new]] = position[new]
    start[health.columns()["first_seen"] > health.patience()] = np.nan
    # Robots that jitter by themselves cannot be told from a tracker that does.
    jitters = scenario.swarm.diffusion and scenario.swarm.follower_motion == "onboard"
    return FirstPass(health, np.full(count, np.nan) if jitters else gauge.noise(), start, outside)


def outside_message(recording: Recording, scenario: Scenario, share: float) -> str:
    """What to tell the user when most poses are outside the arena."""
    world = world_of(scenario)
    lower, upper = np.round([recording.lower, recording.upper], 3)[:, : world.dimension]
    fix = "Check arena.size and arena.center, and that the poses are in metres, not millimetres."
    ratio = np.abs([lower, upper]).max() / np.abs([world.lower, world.upper]).max()
    if 100 < ratio < 3000:
        fix = "They look like millimetres: give --set tracker.scale=0.001."
    return (
        f"{share:.0%} of the poses are outside the arena. They run from {point(lower)} to "
        f"{point(upper)}, and the arena from {point(world.lower)} to {point(world.upper)} m. "
        f"{fix}"
    )
