"""The controller node's part in a flight. Unlike a robot, a drone cannot simply be sent zeros."""

import time

import numpy as np
from std_srvs.srv import Trigger

from swarm_density_control.behaviours.flight import Flight
from swarm_density_control.control.step import Step
from swarm_density_control.fleet.airspace import FlightCommands, Phase, Setpoints
from swarm_density_control.fleet.roster import name_list
from swarm_density_control.fleet.state import Commands
from swarm_density_control.links.realms import SIMULATED
from swarm_density_control.ros.io.command_topics import CommandWriter, Gate
from swarm_density_control.ros.io.drone_radio import DroneNews, DroneWriter
from swarm_density_control.ros.nodes.arming import Arming
from swarm_density_control.ros.nodes.runtime import ScenarioNode
from swarm_density_control.ros.nodes.sender import Sender
from swarm_density_control.scenario.schema import Scenario

_SEARCH_PERIOD = 0.5


class Flying(Sender):
    def __init__(
        self, node: ScenarioNode, step: Step, writer: CommandWriter, arming: Arming
    ) -> None:
        super().__init__(node, step, writer, arming)
        self._step, self._flight = step, Flight.of(step.start_stop)
        self._log, self._is_simulated = node.get_logger(), node.realm == SIMULATED
        step.interlock.vetoes.append(self._veto)
        self._drones = DroneWriter(node, node.scenario, writer, self._give_up)
        self._news = DroneNews(node, step, self._drones.radio)
        self._searched_at, self._was_airborne = 0.0, False
        self._flight.is_unreachable[self._drones.radio.drones] = True
        arming.triggers["swarm/land"] = self._on_land

    def speak_to_joined(self, scenario: Scenario) -> None:
        self._drones.speak_to_joined(scenario)
        self._news.listen_to_joined()

    def read(self) -> None:
        self._news.read()
        if time.monotonic() - self._searched_at > _SEARCH_PERIOD:
            self._news.find_server()
            self._searched_at = time.monotonic()

    def insists_on(self, commands: Commands) -> bool:
        return isinstance(commands, FlightCommands)

    def send(self, commands: Commands, frame: str, gate: Gate | None) -> None:
        if not isinstance(commands, FlightCommands):  # The zeros of a stop, which no drone is sent.
            super().send(commands, frame, gate)
            return
        self._drones.send(commands, frame, gate)
        self._news.tell_guard()
        if self._was_airborne and not self._step.needs_steering:
            self._log.info("All drones have landed.")
        self._was_airborne = self._step.needs_steering

    def close(self) -> None:
        self._drones.close()

    def values(self) -> dict[str, object]:
        phase = self._flight.phase
        return {
            "flying": np.count_nonzero(phase == Phase.FLYING.value),
            "airborne": np.count_nonzero(phase),
            "unreachable_robots": name_list(
                self._step.scenario, np.flatnonzero(self._flight.is_unreachable)
            ),
        }

    def warnings(self) -> list[str]:
        warnings = []
        if names := name_list(self._step.scenario, np.flatnonzero(self._flight.is_unreachable)):
            warnings.append(
                f"{names}: no word from Crazyswarm2's server. Run swarm-density doctor."
            )
        if not (self._news.is_guarded or self._is_simulated):
            warnings.append("No swarm_guard runs, so the drones fall if the controller is killed.")
        return warnings

    def _give_up(self) -> Setpoints:
        """Whatever still flies lands where it is. A guard must know, or it would stream again.

        If that would be on a ground robot, the flight is left to the guard, which can steer.
        """
        is_left_to_guard = self._flight.is_over_ground_robot and self._news.is_guarded
        if self._step.needs_steering and not is_left_to_guard:
            self._flight.land_at_once()
            self._news.tell_guard()
        return self._flight.setpoints

    def _veto(self) -> str:
        """Drones must not take off later by surprise, when their server turns up."""
        missing = [self._drones.radio.missing(drone) for drone in self._drones.radio.drones]
        if any(missing) and (all(missing) or self._step.scenario.safety.require_all):
            return f"there is no service {max(missing)[0]}. Start Crazyswarm2's server."
        return ""

    def _on_land(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._step.stop_now()
        response.success = True
        response.message = "Landing." if self._step.needs_steering else "No drone is in the air."
        return response
