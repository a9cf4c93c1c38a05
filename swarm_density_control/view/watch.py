"""A patrol's ages in the live view. They count from when the view was opened."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.layer import Layer
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.results.watches import Watches
from swarm_density_control.scenario.schema import Scenario

# Seconds between two pictures, each of which is sent to the browser whole.
_PICTURE_PERIOD = 0.5


class WatchView:
    """`layer` is None unless some team is on patrol."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._watches = scenario, Watches(scenario)
        self._time = self._drawn_at = -np.inf
        self.layer: Layer | None = None

    def refresh(
        self, scenario: Scenario, position: Floats, control: ControlStatus | None, time: float
    ) -> dict[str, str]:
        """Gives rows for the readout. Robots that are not heard are at NaN."""
        if time < self._time:  # Another simulation, or a replay, has begun.
            self._watches, self._drawn_at = Watches(scenario), -np.inf
        elif scenario is not self._scenario:
            self._watches.follow(scenario)
        self._scenario, self._time, watches = scenario, time, self._watches
        if not watches.patrols:
            return {}
        watches.see(time, position, control)
        if time >= self._drawn_at + _PICTURE_PERIOD:
            self._drawn_at, self.layer = time, watches.layer().in_space(scenario.dimension)
        ages = np.fmax.reduce([watches.ages(label) for label in watches.patrols])
        texts = (f"{age:,.0f} s" if np.isfinite(age) else "–" for age in ages)
        return dict(zip(("Mean age", "Longest age"), texts, strict=True))
