"""Where people were, how near robots came to them, and whose doing that was."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.perception.lidar.floor import SPACING
from swarm_density_control.results.series import Series
from swarm_density_control.scenario.schema import Scenario

# In m/s. Any slower is a standstill.
_STANDSTILL = 0.02
# Seconds over which a robot's velocity is taken, from exact poses and from noisy ones.
_MOMENT, _NOISY_MOMENT = 0.1, 0.2
# Metres. The noise that is estimated from a recording is never quite zero.
_EXACT = 5e-4
_SAMPLES_PER_MARKS = 20
_MOST_GAPS = 8 * Series.MOST


class PeopleLog:
    """Simulated walkers count where they really are, and other people where they were seen."""

    def __init__(self, scenario: Scenario, sample_period: float, pose_noise: float) -> None:
        self.clearance = Clearance(scenario, pose_noise)
        self._has_scans, self._radius = scenario.has_scans, scenario.safety.obstacle_radius
        self._people: Series[tuple[float, Floats]] = Series(sample_period)
        self._marks: Series[tuple[float, Floats]] = Series(_SAMPLES_PER_MARKS * sample_period)

    @property
    def marks(self) -> list[tuple[float, Floats]]:
        """Times, each with the points where lidars then saw things that stay."""
        return self._marks.samples

    def add(
        self, time: float, position: Floats, seen: Obstacles | None, walkers: Floats | None
    ) -> None:
        seen = seen or Obstacles.standing(position[:0], 0)
        people = seen.position[seen.radius == self._radius] if walkers is None else walkers
        self.clearance.add(time, position, people)
        if self._people.is_due(time):
            self._people.add(time, (time, people))
        if self._has_scans and self._marks.is_due(time):
            self._marks.add(time, (time, seen.position[seen.radius == SPACING]))

    def people_at(self, times: Floats) -> Floats | None:
        """With shape (times, people, dimension), and NaN where there were fewer."""
        if not (most := max((len(found) for _, found in self._people.samples), default=0)):
            return None
        sampled_at, lists = zip(*self._people.samples, strict=True)
        people = np.full((len(lists), most, lists[0].shape[1]), np.nan, np.float32)
        for row, found in zip(people, lists, strict=True):
            row[: len(found)] = found
        return people[np.maximum(np.searchsorted(sampled_at, times, side="right") - 1, 0)]


class Clearance:
    """A gap is between a robot's disc and a person's, so it is negative where they overlap."""

    def __init__(self, scenario: Scenario, pose_noise: float = 0.0) -> None:
        self._world = world_of(scenario)
        self._touching = np.atleast_1d(Fleet(scenario).radius + scenario.safety.obstacle_radius)
        self._moment = _NOISY_MOMENT if pose_noise > _EXACT else _MOMENT
        self._standstill = _STANDSTILL + 4 * pose_noise / self._moment
        self._past: list[tuple[float, Floats]] = []
        self._was_touching: Flags = np.zeros((0, 0), bool)
        self._approach: Floats = np.zeros((0, 0))
        self._least: tuple[float, float, int, float] | None = None
        self._touches = self._touches_approaching = 0
        self._times: list[float] = []
        self._gaps: list[float] = []

    def add(self, time: float, position: Floats, people: Floats) -> None:
        """Robots with no position are NaN. The array must not change afterwards."""
        self._past.append((time, position))
        while len(self._past) > 1 and self._past[1][0] <= time - self._moment + 1e-9:
            del self._past[0]
        then, earlier = self._past[0]
        velocity = self._world.shortest(position - earlier) / max(time - then, 1e-9)
        offset = self._world.shortest(people - position[:, None])
        distance = np.maximum(lengths(offset), 1e-9)
        gap = np.nan_to_num(distance - self._touching[:, None], nan=np.inf, posinf=np.inf)
        approach = np.nan_to_num(np.einsum("ijk,ik->ij", offset, velocity) / distance)
        is_touching: Flags = gap < 0
        lasts = self._was_touching
        if lasts.shape != gap.shape:  # Somebody has come or gone, so only the robots are the same.
            lasts = is_touching & (lasts.any(axis=1, keepdims=True) if lasts.size else False)
            self._approach = np.zeros_like(gap)
        # Who ran into whom is settled when they first touch.
        self._approach = np.where(is_touching & lasts, self._approach, approach)
        begun = approach[is_touching & ~lasts]
        self._touches += len(begun)
        self._touches_approaching += int((begun > self._standstill).sum())
        self._was_touching = is_touching
        if (least := float(gap.min(initial=np.inf))) < np.inf:
            self._times.append(time)
            self._gaps.append(least)
            if len(self._gaps) > _MOST_GAPS:
                self._thin()
            if self._least is None or least < self._least[0]:
                pair = np.unravel_index(gap.argmin(), gap.shape)
                self._least = least, time, int(pair[0]), float(self._approach[pair])

    def summary(self, names: Sequence[str]) -> dict[str, Any] | None:
        if self._least is None:
            return None
        gap, time, robot, approach = self._least
        return {
            "least_clearance": gap,
            "time": time,
            "robot": names[robot],
            "approach_speed": approach,
            "was_approaching": approach > self._standstill,
            "touches": self._touches,
            "touches_while_approaching": self._touches_approaching,
        }

    def least_until(self, times: Floats) -> Floats:
        """For each of `times`, the least gap since the one before; NaN with nobody in view."""
        least = np.full(len(times), np.nan)
        rows = np.minimum(np.searchsorted(times, self._times), len(times) - 1)
        np.fmin.at(least, rows, self._gaps)
        return least

    def _thin(self) -> None:
        """Keep the least gap in each of half as many equal spans of time."""
        times, gaps = np.array([self._times, self._gaps])
        span = np.digitize(times, np.linspace(times[0], times[-1], _MOST_GAPS // 2))
        order = np.argsort(gaps)
        kept = order[np.unique(span[order], return_index=True)[1]]
        self._times, self._gaps = times[kept].tolist(), gaps[kept].tolist()
