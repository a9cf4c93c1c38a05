"""Steps that stand in for a live controller: over its recording, and after it has fallen silent."""

from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Integers
from swarm_density_control.behaviours.flight import LONGEST_STALL, Flight
from swarm_density_control.control.step import Orders, Step
from swarm_density_control.fleet.airspace import Setpoints
from swarm_density_control.fleet.holds import LATCHED, Hold
from swarm_density_control.fleet.state import ControlStatus, SwarmState
from swarm_density_control.scenario.schema import Scenario

# The first two depend on when poses arrived, and a recording is put in order by their stamps.
_AS_RECORDED = (Hold.DELAYED, Hold.REPEATED, *LATCHED)


class OpenLoopStep(Step):
    """It is fed recorded poses, which cannot follow its orders."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.interlock.arm_unchecked()
        self._recorded: ControlStatus | None = None
        self.start_stop.is_open_loop = True

    def follow(self, recorded: ControlStatus, now: float) -> None:
        """Keep to the holds, the releases and the time of the controller that was recorded."""
        self._recorded = recorded
        if _any_latched(self.perception.holds(now)) and not _any_latched(recorded.holds):
            self.perception.release()
        # They part while the recorded one is unarmed.
        if abs(self.controller.time - recorded.time) > self.scenario.period / 2:
            self.controller.time = recorded.time

    def follow_arming(self, commanded: Integers, was_driving: bool) -> None:
        """Start and stop when the recorded robots did. The `commanded` ones got a command."""
        self.start_stop.see_commanded(commanded)
        if was_driving:
            self.interlock.arm()
        else:
            self.interlock.disarm()

    def _state(self, now: float) -> SwarmState:
        state = super()._state(now)
        if not self._recorded:
            return state
        is_free = ~np.isin(self._recorded.holds, _AS_RECORDED)
        drivable = is_free if state.drivable is None else is_free & state.drivable
        return replace(state, drivable=drivable)

    def _recover_from(self, silence: float) -> str:
        """A gap in a recording's poses is no stall of its controller."""
        return ""


class GuardStep(Step):
    """It reads no poses, and lands drones from the last set-points that they were sent."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.flight = Flight.of(self.start_stop)

    def stand_by(self, setpoints: Setpoints) -> None:
        """The controller has sent these, and so is still in charge."""
        self.flight.take_over(setpoints)
        self._is_steering = False

    def take_over(self, now: float) -> Orders:
        """The orders for one period of the controller's silence."""
        if self._is_steering:
            return self.update(now)
        self.controller.interrupt()
        self.flight.land(after=LONGEST_STALL)
        warning = "The controller is silent: the drones hover, and then land."
        return replace(self.update(now), warning=warning)

    def _state(self, now: float) -> SwarmState:
        return SwarmState(self.flight.setpoints.position)

    def _start_or_stop(self) -> None:
        """`take_over` has given the only order that there is."""

    def _recover_from(self, silence: float) -> str:
        """A guard is idle for as long as all is well."""
        return ""


def _any_latched(holds: Integers) -> bool:
    return bool(np.isin(holds, LATCHED).any())
