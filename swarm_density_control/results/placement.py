"""How near a few robots stand to the best placement on the shape that is known for them."""

from collections import deque
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.grid_choice import scoring_grid
from swarm_density_control.fields.routes import cell_of
from swarm_density_control.fields.track import to_arena, without_landed
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.laws.transport.on_shape import OnShape
from swarm_density_control.laws.transport.search import point_count, search
from swarm_density_control.laws.transport.shares import even_points
from swarm_density_control.laws.transport.stage import Stage
from swarm_density_control.laws.transport.wasserstein import wasserstein
from swarm_density_control.scenario.herding import without_herders
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.team_labels import NO_TEAM_LABEL, label_of
from swarm_density_control.scenario.teams import seating, teams_of
from swarm_density_control.targets.scores import Scorer, mean_over_teams
from swarm_density_control.targets.target import Target

MOST_ROBOTS = 100
# Of the mass. The thinnest cells, which together hold this much, are not part of the shape.
_FRINGE = 0.01
# Rounds with exact shares, after the search of a swarm too large to have had them.
_POLISH = 2
# The runs of a sweep share their best placements, which are slow to find.
_LEAST: dict[int, float] = {}
_MOST_KEPT = 1000


class PlacementScorer:
    """In a sequence, robots are judged by the shape that they are to form next."""

    def __init__(self, scenario: Scenario, target: Target | None = None) -> None:
        self._scenario, self.target = scenario, target or Target.of(scenario)
        self._grid = scoring_grid(scenario)
        self._best: dict[tuple[int, int, int], float] = {}
        # A run is scored many times, and most targets stand still.
        self._density_at = lru_cache(maxsize=1)(partial(self.target.density, self._grid))
        self._cells_at = lru_cache(maxsize=1)(self._cells_of_shape)
        self._reference_at = lru_cache(maxsize=1)(self._reference)

    def error(self, position: Floats, time: float = 0.0) -> float:
        """`placement_error`. Robots at NaN are left out. NaN if there are none, or too many."""
        if not 0 < len(position := self._counted(position)) <= MOST_ROBOTS:
            return np.nan
        stage = Stage.at(self.target, time).number
        points, least = self._reference_at(len(position), stage, self._shown(time))
        return wasserstein(self._grid.arena, position, points)[0] / least

    def distance_from_shape(self, position: Floats, time: float = 0.0) -> Floats:
        """In metres, for each robot. It is 0 on the shape, and NaN without a position."""
        grid, is_known = self._grid, finite_rows(without_landed(self._scenario, position))
        is_shape, places = self._cells_at(self._shown(time))
        known = to_arena(self._scenario, position[is_known])
        is_off = ~(is_shape[cell_of(grid, known)] & grid.arena.contains(known))
        distance = np.where(is_known, 0, np.nan)
        distance[np.flatnonzero(is_known)[is_off]] = [
            lengths(grid.arena.shortest(places - each)).min() for each in known[is_off]
        ]
        return distance

    def _shown(self, time: float) -> float:
        """The time at which the target shows the shape that is due. It is 0 if nothing moves."""
        return Stage.at(self.target, time).shown(time) * self.target.moves

    def _cells_of_shape(self, time: float) -> tuple[Flags, Floats]:
        """Which cells belong to the shape, and their centres."""
        density = self._density_at(time)
        ordered = np.sort(density, axis=None)
        is_shape = density >= ordered[ordered.cumsum().searchsorted(_FRINGE * ordered.sum())]
        return is_shape, self._grid.points[is_shape]

    def _counted(self, position: Floats) -> Floats:
        position = without_landed(self._scenario, position)
        return to_arena(self._scenario, position[finite_rows(position)])

    def _reference(self, count: int, stage: int, time: float) -> tuple[Floats, float]:
        """The target as points, and the distance of the best placement on the shape."""
        grid, density = self._grid, self._density_at(time)
        points = even_points(grid, density, point_count(count), 0.25)
        # A motion keeps the best distance, unless a wall cuts the shape and so changes its size.
        key = (stage, count, round(20 * np.log(points.var(axis=0).sum() + 1e-12)))
        if key not in self._best:
            self._best[key] = _least_distance(grid, density, points, count)
        return points, self._best[key]


def _least_distance(grid: Grid, density: Floats, points: Floats, count: int) -> float:
    """Of the best placement. It is fitted to other points than these, which would favour it."""
    key = hash((points.tobytes(), count, grid.arena.periodic))
    if key not in _LEAST:
        if len(_LEAST) > _MOST_KEPT:
            _LEAST.clear()
        others = even_points(grid, density, len(points))
        on_shape, guide = OnShape(grid, density, others).place, even_points(grid, density, count)
        best = deque(search(grid.arena, others, guide, on_shape), 1)[0]
        for _ in range(_POLISH):
            best = on_shape(wasserstein(grid.arena, best, others)[1])
        _LEAST[key] = wasserstein(grid.arena, best, points)[0]
    return _LEAST[key]


def score(
    scenario: Scenario, position: Floats, time: float = 0.0, team: ArrayLike | None = None
) -> dict[str, Any]:
    """The scores of one set of positions, by their names in summary.json. None is "cannot tell".

    There may be any number of robots, and those at NaN are left out. A moving target is taken
    at `time`. With teams, `team` gives each robot's team number, by default as at the start.
    """
    try:
        position = np.array(position, float)
    except (TypeError, ValueError):
        position = np.zeros(0)
    if position.ndim != 2 or position.shape[1] != scenario.pose_dimension:
        raise InputError(
            f"position must be numbers with the shape (robots, {scenario.pose_dimension}), but "
            f"its shape is {position.shape}."
        )
    if scenario.teams:
        return _score_teams(scenario, position, time, team)
    target, position = Target.of(scenario), without_herders(scenario, position)
    kl, shape_error = Scorer(scenario, target).score(position, time)
    placement_error = PlacementScorer(scenario, target).error(position, time)
    scores = {"kl": kl, "shape_error": shape_error, "placement_error": placement_error}
    return {name: value if np.isfinite(value) else None for name, value in scores.items()}


def worst_of(values: list[float | None]) -> float | None:
    """The highest of the teams' figures, or None if a team has none."""
    known = [value for value in values if value is not None]
    return max(known, default=None) if len(known) == len(values) else None


def _score_teams(
    scenario: Scenario, position: Floats, time: float, team: ArrayLike | None
) -> dict[str, Any]:
    members, parts = seating(scenario) if team is None else np.asarray(team), teams_of(scenario)
    numbers = [part.number for part in parts]
    if members.shape != (len(position),) or not np.isin(members, numbers).all():
        raise InputError(
            f"With teams, position needs a row for each of the {scenario.robot_count} robots. "
            f"Or give team, with one of the numbers {numbers} for each row."
        )
    own = {
        label_of(part): score(
            part.scenario,
            without_herders(part.scenario, position)[
                members == part.number, : part.scenario.pose_dimension
            ],
            time,
        )
        for part in parts
    }
    robots = [int(finite_rows(position[members == number]).sum()) for number in numbers]
    scores: dict[str, Any] = {}
    for name in ("kl", "shape_error"):
        values = [np.nan if each[name] is None else each[name] for each in own.values()]
        mean = float(mean_over_teams(values, robots))
        scores[name] = mean if np.isfinite(mean) else None
    errors = [
        each["placement_error"] for each, count in zip(own.values(), robots, strict=True) if count
    ]
    scores["placement_error"] = worst_of(errors)
    scores["no_team"] = own.pop(NO_TEAM_LABEL, None)
    return scores | {"teams": own}
