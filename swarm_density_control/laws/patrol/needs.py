"""How badly each place needs a visit."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.laws.patrol.watch import Watch, shares_of
from swarm_density_control.scenario.schema import Scenario

# In a place's own periods: the age from which a small spot is worth a detour, and that at which
# robots give up on it, once they have also had the time to cross the arena so often.
_OVERDUE, _PATIENCE, _CROSSINGS = 2.2, 4, 2
# They try again after this many times their patience, for this share of it.
_RETRY_AFTER, _RETRY_FOR = 3, 0.5
# The most that a place can need, and the most that counts for the level of all.
_MOST_NEED, _MOST_FOR_LEVEL = 300, 4


class Needs:
    """A place needs the square of its age, counted in its own periods. That is the cost of waiting.

    `work` is each place's share of what there is to do. It holds for a moment, and so do the
    periods, which are those of the robots in `rows`. Nobody needs to visit a place that `is_taken`.
    """

    def __init__(
        self, watch: Watch, scenario: Scenario, rows: Integers, is_taken: Flags, time: float
    ) -> None:
        self._seen_at = watch.seen_at
        self._period = np.where(is_taken, np.inf, watch.periods(scenario, rows))
        self._travel = (
            _CROSSINGS * watch.sight.grid.arena.size.sum() / watch.pace(scenario, rows).min()
        )
        # A moment from now, so that there is work even if every place is in sight.
        effort, need = shares_of(1 / self._period), self._raw(slice(None), time + 1)
        self.work = shares_of(effort * need)
        # Ages that are spread evenly over a period have a mean square of 1/3.
        self._level = max(3 * float(effort @ np.minimum(need, _MOST_FOR_LEVEL)), 1e-300)

    def at(self, places: Integers, time: float) -> Floats:
        """It is about 1 where a visit is due, however well the robots keep up."""
        return self._raw(places, time) / self._level

    def _raw(self, places: Integers | slice, time: float) -> Floats:
        """Something that is not on the map may bar the way, so no place draws robots for ever."""
        period = self._period[places]
        lateness = (time - self._seen_at[places]) / period
        patience = _PATIENCE + self._travel / period
        is_tried = (lateness < patience) | (lateness / patience % _RETRY_AFTER < _RETRY_FOR)
        square = np.where(is_tried, lateness * lateness, 1)
        return np.minimum(square + (square / _OVERDUE**2) ** 4, _MOST_NEED)
