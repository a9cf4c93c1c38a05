"""Whether a running swarm has formed its shape, or can get no closer to it."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.behaviours.world import World
from swarm_density_control.control.progress import Progress, shortfall
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.fleet.roster import paused_rows
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.laws.patrol.watch import is_patrol
from swarm_density_control.laws.transport.stage import Stage, gate_between
from swarm_density_control.results.formed import ShapeJudge, Standing

# Seconds between two looks. After a slow one we wait for so many times as long, up to a limit.
_PERIOD, _REST, _LONGEST_REST = 0.5, 4, 2.0


class Verdict(NamedTuple):
    """For a team or for the swarm. The default stands until a shape has been judged.

    placement_error: of the worst team. NaN beyond 100 robots.
    reason: why it is not formed, in sentences.
    """

    is_formed: bool = False
    is_stuck: bool = False
    placement_error: float = np.nan
    reason: str = ""


class _Judged(NamedTuple):
    standing: Standing
    position: Floats
    reason: str


_Findings = dict[int, _Judged]


class ShapeWatch:
    """It asks a `ShapeJudge` about each team, and forgets every answer when the shape changes.

    worker: with one, it judges all the time, and beside the steps. Without, it judges within a
        step, and only while a sequence waits for that.
    target_number: counts the live changes of a target.
    is_waiting: whether the targets' time stands still, at a step with `until: formed`.
    """

    def __init__(self, world: World) -> None:
        self.worker: Executor | None = None
        self.target_number, self.is_waiting = 0, False
        self._world, self._stages = world, self._stages_at(world, 0.0)
        self._judges: dict[int, ShapeJudge] = {}
        self._verdicts: dict[int, Verdict] | None = None
        self._job: Future[_Findings] | None = None
        self._progress: dict[int, Progress] = {}
        self._since_look = self._pause = self._untold = self._looked_at = 0.0

    @property
    def verdict(self) -> Verdict:
        """Of all teams that have robots."""
        if self._verdicts is None:
            return Verdict()
        if not (teams := self._verdicts.values()):
            return Verdict(
                False,
                True,
                reason="No robot forms a shape: all patrol, or are absent, paused or unseen.",
            )
        return Verdict(
            all(team.is_formed for team in teams),
            any(team.is_stuck for team in teams),
            float(np.fmax.reduce([team.placement_error for team in teams])),
            " ".join(team.reason for team in teams if team.reason),
        )

    @property
    def has_steps_to_come(self) -> bool:
        """Whether a sequence that has an end has not reached its last step."""
        stages = (stage for stage in self._stages if not stage.target.settings.loop)
        return any(stage.number + 1 < len(stage.target.steps) for stage in stages)

    def follow(self, world: World, time: float) -> None:
        """Take up a live change."""
        before, self._world = self._world, world
        is_new = world.targets != before.targets
        self.target_number += is_new
        is_elsewhere = world.floor_plan is not before.floor_plan
        if is_new or is_elsewhere or world.scenario.swarm != before.scenario.swarm:
            self._judges, self._stages = {}, self._stages_at(world, time)
            self._forget()
        self.try_again()

    def try_again(self) -> None:
        """Something has changed that may help, so no team counts as stuck."""
        self._progress = {}
        if self._verdicts:
            self._verdicts = {n: v._replace(is_stuck=False) for n, v in self._verdicts.items()}

    def is_due(self, dt: float) -> bool:
        """Call this once in each period. Says whether `look` should be called."""
        self._since_look += dt
        self._untold += dt
        if self._job and self._job.done():
            self._take(self._job.result())
            self._job = None
            self._pause = min(max(_REST * self._since_look, _PERIOD), _LONGEST_REST)
        is_wanted = self.worker is not None or self.is_waiting
        return is_wanted and not self._job and self._since_look >= self._pause

    def look(
        self,
        state: SwarmState,
        time: float,
        members: Integers | None,
        errands: Integers | None,
        homes: Floats,
    ) -> None:
        job: Callable[[], _Findings] = partial(
            _judge, self._world, self._judges, state, time, members, errands, homes
        )
        self._since_look, self._pause, self._looked_at = 0.0, _PERIOD, time
        if self.worker:
            self._job = self.worker.submit(job)
        else:
            self._take(job())

    def let_pass(self, before: float, after: float) -> float:
        """How far the targets' time may go. A team that is not done holds it for all."""
        self.is_waiting = False
        for number, target in self._world.targets.items():
            gate = gate_between(target, before, after)
            if gate is not None and not self._is_done(number, Stage.at(target, gate)):
                after, self.is_waiting = gate, True
        if (stages := self._stages_at(self._world, after)) != self._stages:
            self._stages = stages
            self._forget()
        return after

    def _is_done(self, team: int, stage: Stage) -> bool:
        """One with no robots holds nobody back, as long as another team has some."""
        if is_patrol(self._world.teams[team].scenario) and not stage.target.errand_at(
            stage.arrival
        ):
            return True
        if not self._verdicts or stage not in self._stages:
            return False
        verdict = self._verdicts.get(team)
        return verdict is None or verdict.is_formed or verdict.is_stuck

    def _forget(self) -> None:
        self._verdicts = self._job = None
        self._since_look = self._pause = self._untold = self._looked_at = 0.0
        self.try_again()

    def _take(self, findings: _Findings) -> None:
        seconds, self._untold, self._verdicts = self._untold, 0.0, {}
        for number, (standing, position, reason) in findings.items():
            scenario, target = self._world.teams[number].scenario, self._world.targets[number]
            is_early = Stage.at(target, self._looked_at).arrival > self._looked_at
            if (
                number in self._progress
                and not standing.is_formed
                and (self.is_waiting or not is_early)
            ):
                self._progress[number].update(standing, position, seconds)
            else:
                self._progress[number] = Progress(scenario, standing, position)
            self._verdicts[number] = Verdict(
                standing.is_formed,
                self._progress[number].is_stuck,
                standing.placement_error,
                reason,
            )

    @staticmethod
    def _stages_at(world: World, time: float) -> list[Stage]:
        return [Stage.at(target, time) for target in world.targets.values()]


def _judge(
    world: World,
    judges: dict[int, ShapeJudge],
    state: SwarmState,
    time: float,
    members: Integers | None,
    errands: Integers | None,
    homes: Floats,
) -> _Findings:
    """Patrols and empty teams are left out. So are all, if most poses are too old to judge by."""
    counts = finite_rows(state.position)
    counts[paused_rows(world.scenario)] = False
    if state.age is not None and counts.any():
        counts &= np.median(state.age[counts]) <= world.scenario.safety.pose_timeout
    findings = {}
    for number, team in world.teams.items():
        own = counts if members is None else counts & (members == number)
        errand = world.targets[number].errand_at(time)
        if own.any() and (errand or not is_patrol(team.scenario)):
            if number not in judges:
                judges[number] = ShapeJudge(team.scenario, world.targets[number])
            axes, judge = team.scenario.pose_dimension, judges[number]
            position = np.where(own[:, None], state.position[:, :axes], np.nan)
            standing = judge.standing(position, time, errands, homes[:, :axes])
            reason = shortfall(team.scenario, standing, position, errand)
            prefix = f"In teams.{team.name}: " * bool(team.name and reason)
            findings[number] = _Judged(standing, position, prefix + reason)
    return findings
