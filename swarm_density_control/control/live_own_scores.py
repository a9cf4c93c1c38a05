"""The scores that an installed law brings, for the diagnostics."""

from copy import deepcopy
from dataclasses import replace
from threading import Thread
from typing import Any

import numpy as np

from swarm_density_control.control.controller import Controller
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.errands import on_shape
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.results.own_scores import PREFIX, OwnScores
from swarm_density_control.scenario.schema import Scenario


class LiveOwnScores:
    """An installed law's scores. They run on a thread, so that a slow one holds up no command."""

    def __init__(self, scenario: Scenario) -> None:
        self._scores, self._thread = OwnScores(scenario), Thread()
        self._values = dict.fromkeys(self._scores.names, np.nan)
        self._scored_at = -scenario.period

    @property
    def warnings(self) -> list[str]:
        return list(self._scores.failures.values())

    def values(self, controller: Controller, state: SwarmState) -> dict[str, float]:
        """The newest that are ready. The next are begun, if the controller's time has moved."""
        time, newest = controller.time, self._values
        if newest and time != self._scored_at and not self._thread.is_alive():
            errands = controller.docking.errands if controller.docking else None
            present = Fleet(controller.scenario).present[:, None]
            position = np.where(present, on_shape(state.position, errands), np.nan)
            state = replace(state, position=position)
            dt, self._scored_at = abs(time - self._scored_at), time
            moment = deepcopy((state, controller.role, controller.members, time, dt))
            self._thread = Thread(target=self._score, args=(controller.world, *moment), daemon=True)
            self._thread.start()
        return {PREFIX + name: value for name, value in newest.items()}

    def _score(self, *moment: Any) -> None:
        self._values = self._scores.values(*moment)
