"""How badly each place needs a visit."""

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.grid import Grid
from swarm_density_control.laws.patrol.watch import Watch, shares_of
from swarm_density_control.scenario.schema import Scenario

# In a place's own periods: the age from which a small spot is worth a detour, and that at which
# robots give up on it, once they have also had the time to cross the arena so often.
_OVERDUE, _PATIENCE, _CROSSINGS = 3.0, 6, 2
# A place that was never watched is overdue sooner, so that the first round leaves none out.
_FIRST_OVERDUE = 1.3
# They try again after this many times their patience, for this share of it.
_RETRY_AFTER, _RETRY_FOR = 2.5, 0.3
# Seconds. In a longer pause between two steps, no robot has tried anything.
_LONGEST_TRY = 5.0
# What any overdue place may come to need, and the most that counts for the level of all.
_GREAT_NEED, _MOST_FOR_LEVEL = 300, 4
_MOST_OVERDUE = 100
# A place that has just become overdue calls a robot from this many sensor ranges. The distance
# grows by this power of its age, so that no place waits for much longer.
_CALL, _URGENCY = 2.0, 12
# The sensor ranges that are a place's surroundings, and the most that fresh ones raise its need.
_AROUND, _LONELIEST = 1.2, 1.5


class Needs:
    """A place needs the square of its age, counted in its own periods. That is the cost of waiting.

    `work` is each place's share of what there is to do. It holds for a moment, and so do the
    periods, which are those of the robots in `rows`. Nobody needs to visit a place that `is_taken`.
    """

    def __init__(
        self,
        watch: Watch,
        scenario: Scenario,
        rows: Integers,
        is_taken: Flags,
        time: float,
        earlier: "Needs | None",
    ) -> None:
        self._seen_at: Floats = watch.seen_at
        self._time: float = time
        rate = ~is_taken / watch.periods(scenario, rows)
        # A moment from now, so that there is work even if every place is in sight.
        lateness = (time + 1 - watch.seen_at) * rate
        # Something that is not on the map may bar the way, so no place draws robots for ever.
        crossing = watch.sight.grid.arena.size.sum() / watch.pace(scenario, rows).min()
        tries = np.zeros(len(rate))
        self._tries: Floats = tries
        if earlier:  # It adds up as time passes, since the periods change with robots and targets.
            seconds = min(time - earlier._time, _LONGEST_TRY)
            tries += earlier._tries + seconds * rate / (_PATIENCE + _CROSSINGS * crossing * rate)
            tries[watch.seen_at >= earlier._time] = 0
        square = np.where((tries < 1) | (tries % _RETRY_AFTER < _RETRY_FOR), lateness**2, 1)
        overdue = square / np.where(watch.was_seen, _OVERDUE, _FIRST_OVERDUE) ** 2
        # On a large floor, a single forgotten place must still be able to draw a whole robot.
        one_robots_work = np.minimum(square, _MOST_FOR_LEVEL).sum() / len(rows)
        need = np.minimum(square + np.square(overdue**2), max(_GREAT_NEED, one_robots_work))
        self.work = shares_of(rate * need)
        # Ages that are spread evenly over a period have a mean square of 1/3.
        level = 3 * float((shares_of(rate) * np.minimum(need, _MOST_FOR_LEVEL)).sum())
        loneliness = _loneliness(watch.sight.grid, lateness, float(watch.reach[rows].mean()))
        self._need = loneliness * need / max(level, 1e-300)
        late = np.flatnonzero(square > _OVERDUE**2)
        self._overdue = late[np.argsort(-square[late], kind="stable")[:_MOST_OVERDUE]]
        self._call = _CALL * (lateness[self._overdue] / _OVERDUE) ** _URGENCY

    @property
    def overdue(self) -> tuple[Integers, Floats]:
        """The most overdue places that are not given up, and from how many ranges each calls."""
        is_unseen = self._seen_at[self._overdue] < self._time
        return self._overdue[is_unseen], self._call[is_unseen]

    def at(self, places: Integers) -> Floats:
        """It is about 1 where a visit is due, however well the robots keep up."""
        return np.asarray(self._need[places] * (self._seen_at[places] < self._time))


def _loneliness(grid: Grid, lateness: Floats, reach: float) -> Floats:
    """How many times as old each place is as its surroundings, in which walls count as fresh.

    A corner, or a strip between two tracks, would later cost a trip of its own.
    """
    age = np.minimum(lateness, 1).reshape(grid.shape)
    cells = 2 * np.round(_AROUND * reach / grid.spacing).astype(int) + 1
    around = ndimage.uniform_filter(age, cells, mode="wrap" if grid.arena.periodic else "constant")
    return np.asarray(np.clip(age / np.maximum(around, 1e-9), 1, _LONELIEST).ravel())
