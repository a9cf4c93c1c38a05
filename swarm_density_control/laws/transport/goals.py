"""A goal for each robot: the mean of its share of the target, kept on the shape."""

from collections.abc import Iterator
from copy import copy

import numpy as np
from scipy.spatial import KDTree

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.routes import cell_of
from swarm_density_control.laws.transport.common_searches import CommonSearches
from swarm_density_control.laws.transport.on_shape import OnShape
from swarm_density_control.laws.transport.search import point_count, search
from swarm_density_control.laws.transport.shares import even_points
from swarm_density_control.laws.transport.space import Space

# The most robots' widths, each with its margin, that a goal slides.
_SLIDE = 2


class Goals:
    """Each closed room shares out its own part of `density`. Call `improve` until `is_final`.

    `rooms` numbers the cells, and `room` says where the robots are. They start from `guide`,
    unless the search is `common` to all robots.
    Robots that cannot lead stand at `fixed`, and those on the shape keep the share around them.

    robots: indices into `guide`, of those that have a goal. `places` has the goals.
    """

    def __init__(
        self,
        space: Space,
        density: Floats,
        rooms: Integers,
        guide: Floats,
        room: Integers,
        fixed: Floats,
        common: CommonSearches | None = None,
    ) -> None:
        self._space, self._common, self._searches = space, common, []
        members, fixed_room = [], rooms[cell_of(space.grid, fixed)]
        for number in np.unique(room):
            part = density * (rooms == number)
            if part.any():
                members.append(np.flatnonzero(room == number))
                self._searches.append(
                    self._search(part, guide[members[-1]], fixed[fixed_room == number])
                )
        self.robots: Integers = np.concatenate([np.zeros(0, np.intp), *members])
        self._best = [next(each) for each in self._searches]
        self.places: Floats = np.vstack([guide[:0], *self._best])
        self.is_final = False

    def improve(self) -> None:
        """One more round. `places` is a new array if it gained."""
        found = [next(each, None) for each in self._searches]
        self.is_final = all(sites is None for sites in found)
        for index, sites in enumerate(found):
            if sites is not None and sites is not self._best[index]:
                self._best[index] = sites
                self.places = np.vstack(self._best)

    def _search(self, density: Floats, guide: Floats, fixed: Floats) -> Iterator[Floats]:
        if not self._common:
            return self._rounds(self._space, density, guide, fixed)
        # Others may go on with this search, so it must not see what this robot learns later.
        space, count = copy(self._space), len(guide)
        return self._common.rounds(
            lambda: self._rounds(space, density, even_points(space.grid, density, count), fixed),
            density, count, fixed, space.open_cells,
        )  # fmt: skip

    @staticmethod
    def _rounds(space: Space, density: Floats, guide: Floats, fixed: Floats) -> Iterator[Floats]:
        grid, count = space.grid, len(guide)
        points = even_points(grid, density, point_count(count))
        sharing = fixed
        if len(fixed):
            tree = KDTree(points)
            usual = np.median(tree.query(points[:count], [len(points) // count])[0])
            sharing = fixed[tree.query(fixed)[0] < usual]
            points = even_points(grid, density, point_count(count + len(sharing)))
        shape, spots = OnShape(grid, density, points), points[space.is_open(points)]
        beside = KDTree(spots) if 0 < len(spots) < len(points) else None

        def rule(sites: Floats) -> Floats:
            goals = shape.place(space.nearest(sites[:count]))
            if beside:  # At an obstacle, a goal slides a little along the shape to find room.
                distance, spot = beside.query(goals)
                slides = ~space.is_open(goals) & (distance < _SLIDE * space.spacing)
                goals = np.where(slides[:, None], spots[spot], goals)
            return np.vstack([space.spread(goals, fixed), sharing])

        last = goals = guide
        for sites in search(grid.arena, points, np.vstack([guide, sharing]), rule):
            if sites is not last:
                last, goals = sites, sites[:count]
            yield goals
