"""The robots' network: its links, and its figures since the view was opened."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.radio.links import group_count, links, links_to_draw
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.view.scene import Scene

# Seconds. The controller's time may seem to go back by less, but more means another run.
_RESTART = 2.0


class RadioView:
    """The figures follow the controller's time, which stands while the robots do not drive."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._time: float | None = None
        self._seconds = self._split_seconds = self._bytes = 0.0

    def refresh(
        self, scenario: Scenario, position: Floats, control: ControlStatus | None
    ) -> dict[str, str]:
        """Draw one frame, and give the readout's labels and values."""
        if not scenario.radio.is_on:
            return {}
        position = np.where(Fleet(scenario).present[:, None], position, np.nan)
        self._scene.draw_links(position, links_to_draw(scenario, position))
        if not control:
            return {}
        if self._time is None or control.time < self._time - _RESTART:
            self._time, self._seconds, self._split_seconds, self._bytes = control.time, 0, 0, 0
        elapsed, rate = max(control.time - self._time, 0), control.radio_rate or 0
        groups = group_count(position, links(scenario, position))
        self._time += elapsed
        self._seconds += elapsed
        self._split_seconds += elapsed * (groups > 1)
        self._bytes += elapsed * rate
        return {
            "Network": f"{groups} groups" if groups > 1 else "whole",
            "Split for": f"{self._split_seconds / (self._seconds or 1):.0%} of the time",
            "Sent by radio": f"{self._bytes / 1000:,.0f} kB",
            "Sending": f"{rate / 1000:,.1f} kB/s",
        }
