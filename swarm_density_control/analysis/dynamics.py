"""The estimates of `control.adapt`, made afterwards from recorded poses and commands."""

from dataclasses import replace
from typing import Any

import numpy as np

from swarm_density_control.analysis.steps import RecordedStep, as_sent
from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.state import Commands, SwarmState
from swarm_density_control.laws.density.adaptation import DynamicsEstimator
from swarm_density_control.platforms.table import platform_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.teams import teams_of

# The estimator forgets, so only a recording's last seconds bear on what it ends with.
SECONDS_THAT_COUNT = 120


class RecordedDynamics:
    def __init__(self, scenario: Scenario) -> None:
        count = scenario.robot_count
        fleet = Fleet(scenario)
        self._moves_as_commanded = fleet.each(lambda kind: platform_of(kind).moves_as_commanded)
        # The estimates describe the robots and the floor, so any team's grid serves for all.
        parts = (team.scenario for team in teams_of(scenario))
        scenario = replace(max(parts, key=lambda part: part.dimension), outsiders=())
        self._estimator, self._period = DynamicsEstimator(scenario), scenario.period
        self._heading = np.full(count, np.nan) if scenario.needs_heading else None
        unknown = np.full((count, scenario.pose_dimension), np.nan)
        self._sent = replace(Commands.stop(np.zeros(count, np.uint8), 1), velocity=unknown)

    @property
    def estimates(self) -> dict[str, Any] | None:
        return self._estimator.estimates or None

    def add(
        self, step: RecordedStep, position: Floats, age: Floats, is_free: Flags, role: Integers
    ) -> None:
        """`position` is each robot's newest. Only the robots that are free count."""
        # While it gets no commands, such a robot may be landing by itself.
        is_commanded = np.isin(np.arange(len(is_free)), step.commands.robot)
        is_free = is_free & (is_commanded | self._moves_as_commanded)
        heading = self._heading
        if heading is not None:
            heading[step.poses.robot] = step.poses.heading
            heading, is_free = heading.copy(), is_free & np.isfinite(heading)
        self._estimator.observe(SwarmState(position, heading, is_free, age), self._period)
        self._sent = sent = as_sent(step, self._sent)
        self._estimator.commanded(sent.velocity, sent.turn_rate, role)
