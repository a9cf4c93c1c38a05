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
    """`layer` is None unless some team is on patrol. `mean_ages` are by the teams' labels."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._watches = scenario, Watches(scenario)
        self._time = self._drawn_at = -np.inf
        self.layer: Layer | None = None
        self.mean_ages: dict[str, str] = {}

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
        ages = {label: watches.ages(label) for label in watches.patrols}
        self.mean_ages = {label: _in_seconds(mean) for label, (mean, _) in ages.items()}
        mean, longest = map(_in_seconds, np.fmax.reduce(list(ages.values())))
        # Only the controller knows how much each place matters to a target of readings.
        is_even = any(each.scenario.target.kind == "readings" for each in watches.patrols.values())
        return {"Mean age" + ", all places alike" * is_even: mean, "Longest age": longest}


def _in_seconds(age: float) -> str:
    return f"{age:,.0f} s" if np.isfinite(age) else "–"
