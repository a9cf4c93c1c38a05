"""A user's own law, which can stop the robots but never take them past the safety rules."""

import traceback
from collections.abc import Callable
from concurrent.futures import Future, TimeoutError
from copy import copy, deepcopy
from dataclasses import replace
from pathlib import Path
from threading import Thread
from time import perf_counter
from typing import Any

import numpy as np

from swarm_density_control.arrays import Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import Commands, Role, SwarmState
from swarm_density_control.laws.law import Law, Situation, Steering
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# A function of a `Situation`, or a class whose instances are such functions.
UserLaw = Callable[..., Any]

# Seconds that the first call may take, for its imports, if no robot moves yet.
_FIRST_CALL = 5.0
# One slow step may be the computer's fault, so this many in a row make an overrun.
_SLOW_STEPS = 5


class _Failure(Exception):
    pass


class OwnLaw(Law):
    """After one failure every robot is stopped, until the controller is reset."""

    def __init__(self, scenario: Scenario, target: Target, law: UserLaw, name: str) -> None:
        super().__init__(scenario, target)
        self._given, self._name = law, name
        if scenario.radio.is_on:
            self._twin()

    def _twin(self) -> Law:
        """An object that all robots called would tell each what the others know."""
        twin = copy(self)
        try:
            twin._given = deepcopy(self._given)
        except Exception as error:
            raise InputError(
                f"By radio each robot needs its own copy of the law {self._name}, but copying it "
                f"raised {error!r}. Give a function or a class."
            ) from None
        return twin

    def begin(self, scenario: Scenario, earlier: Any = None) -> None:
        super().begin(scenario, earlier)
        self._law: UserLaw | None = earlier and earlier._law
        self._slow_steps = 0
        self._is_moving: bool = bool(earlier) and earlier._is_moving
        self.failure = earlier.failure if earlier else ""

    def observe(self, state: SwarmState, role: Integers, time: float, dt: float) -> Integers:
        self.shape = np.array([time * self.target.moves])
        return super().observe(state, role, time, dt)

    def steer(self, situation: Situation) -> Steering:
        if not self.failure:
            try:
                return self._checked(situation, self._answer(situation))
            except _Failure as failure:
                self.failure = (
                    f"The law {self._name} {failure}, at {situation.time:.2f} s. Every robot is "
                    "stopped. Correct the law, and start again."
                )
        return Steering(0 * situation.position, situation.role, np.zeros(len(situation.role)))

    def commanded(self, commands: Commands) -> None:
        motion = commands.velocity.any(), commands.turn_rate.any(), commands.dock_goals
        self._is_moving = any(motion)

    def warnings(self, scenario: Scenario, role: Integers) -> list[str]:
        return [self.failure] if self.failure else super().warnings(scenario, role)

    def _answer(self, situation: Situation) -> Any:
        """It runs on a thread of its own, so that one that hangs cannot block the stop."""
        started, answer = perf_counter(), Future[Any]()
        may_dawdle = self._law is None and not self._is_moving
        patience = max(situation.scenario.safety.command_timeout, 2 * situation.dt)
        me = None if self.robot is None else int(situation.robots.searchsorted(self.robot))

        def call() -> None:
            try:
                if self._law is None:
                    self._law = self._given() if isinstance(self._given, type) else self._given
                answer.set_result(self._law(replace(situation.copy(), me=me)))
            except BaseException as error:
                answer.set_exception(error)

        Thread(target=call, daemon=True).start()
        try:
            error = answer.exception(_FIRST_CALL if may_dawdle else patience)
        except TimeoutError:
            raise _Failure(
                f"overran: it gave no answer in {perf_counter() - started:.1f} s"
            ) from None
        if error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            raise _Failure(f"raised {error!r} in {Path(place.filename).name}, line {place.lineno}")
        seconds = perf_counter() - started
        self._slow_steps = (self._slow_steps + 1) * (seconds > situation.dt)
        if self._slow_steps >= _SLOW_STEPS:
            raise _Failure(f"overran: it takes {seconds:.3f} s for a step of {situation.dt:g} s")
        return answer.result()

    def _checked(self, situation: Situation, answer: Any) -> Steering:
        shape = situation.position.shape
        is_pair = isinstance(answer, tuple) and len(answer) == 2
        try:
            velocity, leads = answer if is_pair else (answer, np.ones(shape[0], bool))
            velocity, leads = np.array(velocity, float), np.asarray(leads) == Role.LEADER.value
        except (TypeError, ValueError):
            raise _Failure(
                f"returned a {type(answer).__name__} that is no array of numbers"
            ) from None
        if (velocity.shape, leads.shape) != (shape, shape[:1]):
            raise _Failure(
                f"returned the shapes {velocity.shape} and {leads.shape}, but velocities need "
                f"{shape} and roles {shape[:1]}"
            )
        if not np.isfinite(velocity).all():
            raise _Failure("returned a velocity that is NaN or infinite")
        may_lead = situation.role != Role.NON_PLASTIC.value
        role = np.where(may_lead, leads, situation.role).astype(np.uint8)
        velocity[role != Role.LEADER.value] = 0
        return Steering.decided(velocity, role, situation.role)
