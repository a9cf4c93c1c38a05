"""The one step of every loop: read, update, write."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarm_density_control.arrays import Integers
from swarm_density_control.behaviours.start_stop import StartStop
from swarm_density_control.control.controller import Prepared
from swarm_density_control.control.interlock import Interlock, Mode
from swarm_density_control.control.two_levels import controller_for
from swarm_density_control.fleet.state import (
    Commands,
    ControlStatus,
    Obstacles,
    PoseSamples,
    SwarmState,
)
from swarm_density_control.laws.own import UserLaw
from swarm_density_control.perception.two_levels import perception_for
from swarm_density_control.scenario.schema import Scenario


@dataclass(frozen=True)
class Orders:
    """state: what the commands were made from. It is None if they are the zeros of a stop.

    warning: what the operator must be told of this step, if anything.
    """

    commands: Commands
    state: SwarmState | None = None
    warning: str = ""

    @property
    def is_stop(self) -> bool:
        return self.state is None


class Step:
    """Observations in, orders out. It reads no clock: `now` is in seconds on the caller's.

    In each period the caller reads its robots into `perception`, calls `update`, writes the
    orders to the robots, and calls `written`. The `interlock` arms, disarms and stops.

    calls_dock_actions: whether the caller serves `Commands.dock_goals`. If not, docks are pads.
    followers: each is given the scenario after a live change, to open or forget what it must.
    virtual_poses: those that the last update went by, if the step simulates robots of its own.
    """

    virtual_poses: PoseSamples | None = None

    def __init__(
        self, scenario: Scenario, law: UserLaw | None = None, calls_dock_actions: bool = False
    ) -> None:
        self.controller = controller_for(scenario, law)
        self.perception = perception_for(self.scenario)
        self.interlock = Interlock(lambda: self.scenario, self.perception.unseen)
        self.interlock.vetoes.append(lambda: "the controller is ending." * self._is_ending)
        self.followers: list[Callable[[Scenario], None]] = [self.perception.follow]
        self._calls_dock_actions = calls_dock_actions
        self._updated_at: float | None = None
        self._is_steering = self._is_ending = False
        self._holds: Integers = np.zeros(self.scenario.robot_count, np.uint8)
        self._about_holds: list[str] = []

    @property
    def scenario(self) -> Scenario:
        return self.controller.scenario

    @property
    def start_stop(self) -> StartStop:
        return self.controller.start_stop

    @property
    def needs_steering(self) -> bool:
        """Whether zeros would not stop every robot, as while a drone is in the air."""
        return self.controller.start_stop.needs_steering

    def update(
        self, now: float, period: float | None = None, strangers: Obstacles | None = None
    ) -> Orders:
        """The orders to hold for one `period`, by default the scenario's.

        That is the nominal period, because a late step must not become a long one. `strangers` are
        further things to keep off, such as robots that have not joined yet.
        """
        period = period or self.scenario.period
        silence = 0.0 if self._updated_at is None else now - self._updated_at - period
        self._updated_at = now
        warning = self._recover_from(silence)
        self.interlock.update()
        self._start_or_stop()
        if not (self.interlock.is_driving or self.needs_steering):
            self.controller.stand_by(lambda: self._state(now), period)
            return self.halt()
        state = self._state(now)
        if strangers:
            state = state.among(strangers)
        if docking := self.controller.docking:
            docking.site.uses_actions = self._calls_dock_actions
        self._is_steering = True
        commands = self.controller.step(state, period)
        self.perception.tracker.hold_for_drift(self.controller.wedged)
        return Orders(commands, state, warning)

    def halt(self) -> Orders:
        """Zeros, which a caller may also write between two updates, so that a stop is prompt."""
        if self._is_steering and not self.needs_steering:
            self._is_steering = False
            self.controller.interrupt()
        return Orders(Commands.stop(self.controller.role, self.scenario.pose_dimension))

    def written(self, orders: Orders, now: float) -> None:
        """These orders have gone to the robots, whose motion is checked against them."""
        self.perception.commanded(orders.commands, now)

    def driven_by_another(self, now: float) -> None:
        """Call this in each period while another controller may be moving the robots."""
        self.perception.tracker.driven_by_another(now)

    def status(self, now: float) -> ControlStatus:
        """Its causes say why robots are held, why a drone has landed and why a dock has failed."""
        holds, controller = self.perception.holds(now), self.controller
        if not np.array_equal(holds, self._holds):
            self._holds, self._about_holds = holds, self.perception.warnings(now)
        return controller.status(holds, (*self._about_holds, *controller.troubles))

    def warnings(self, now: float) -> list[str]:
        return [*self.perception.warnings(now), *self.controller.warnings]

    def change(self, changes: Mapping[str, Any]) -> None:
        """Change live keys, by dotted key. A bad value changes nothing."""
        self.adopt(self.controller.prepare_keys(changes))

    def adopt(self, change: Prepared) -> None:
        """Take over what `Controller.prepare` has made ready. Every live change passes here."""
        self.controller.adopt(change)
        for follow in self.followers:
            follow(self.scenario)

    def release(self) -> Integers:
        """End every latched hold, and try failed docks again. Gives the robots that this frees."""
        self.controller.watch.try_again()
        return np.union1d(self.perception.release(), self.controller.release()).astype(int)

    def restart(self) -> None:
        """Begin again after the clock has jumped. Arming, latched holds and flights go on."""
        self.controller.reset()
        self.perception.reset()

    def stop_now(self) -> None:
        """Disarm, and cut short any wait that follows an emergency stop. Drones then land."""
        self.interlock.disarm()
        self.start_stop.stop()

    def end(self) -> None:
        """Disarm for good. Go on calling `update` while `needs_steering`."""
        self._is_ending = True
        self.interlock.disarm()

    def _state(self, now: float) -> SwarmState:
        return self.perception.with_readings(self.perception.state(now), now)

    def _start_or_stop(self) -> None:
        interlock, start_stop = self.interlock, self.start_stop
        if interlock.mode is not Mode.ARMED:
            start_stop.stop(is_emergency=interlock.mode is Mode.STOPPED)
        elif not interlock.is_driving:
            start_stop.pause()
        elif not self.controller.law_failure:
            start_stop.start()

    def _recover_from(self, silence: float) -> str:
        """`silence` is the seconds by which this step is late. Gives a warning, or nothing."""
        if silence > self.scenario.safety.command_timeout:
            self.controller.interrupt()  # The robots have stopped by themselves.
        if warning := self.start_stop.recover(silence):
            self.interlock.disarm()
        return warning
