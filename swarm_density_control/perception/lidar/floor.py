"""What is on the floor besides robots and mapped walls: things that stay, and things that walk."""

from collections import deque

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.perception.lidar.sweeps import Hits, Sweeps, first_in_each_square
from swarm_density_control.perception.tracks import Tracks

# Metres between marks, and the radius of the disc that each one stands for.
SPACING = 0.04
# Seconds. A mark that was hit within the first is kept, whatever sees past it: a chair's leg falls
# between the beams of a distant lidar. One that was hit for longer than the second is furniture.
_CONFIRMED, _SETTLED = 0.25, 1.0
# Seconds for which a mark outside the arena is remembered, and after which scans show motion.
_OUTSIDE_MEMORY, _EARLIER = 5.0, 0.3
# Metres. Hits this near each other are one thing, as two legs are. If they spread further
# about their middle than the second number, they are people side by side.
_ONE_THING, _WIDEST_SPREAD = 0.3, 0.36
# Metres beyond a person's radius, within which hits and traces of motion count as theirs.
_STRIDE = 0.25
# Batches of scans after which what has stood still is furniture, such as a chair that was pushed.
_LONGEST_STAND = 3000
# Fewer hits, or traces of motion, may be noise.
_FEWEST = 3
# Batches in a row that must hit a mark before it is sure: as a rule, and if its lidar is dazzled.
_REPEATS, _REPEATS_IF_DAZZLED = 2, 5
# Seconds for which a lidar counts as dazzled after a false speck, and a mark waits for a repeat.
_DAZZLED, _UNSURE_MEMORY = 3.0, 0.45
# Metres within which a newcomer must have been in the batch before.
_NEWCOMER_STEP = 0.4
_MARK = np.dtype(
    [
        ("position", float, (2,)),
        ("doubt", float),
        ("finder", np.intp),  # The robot that saw it first.
        ("is_solid", bool),
        ("first", float),  # The times of its first and last hits.
        ("last", float),
        ("missed", float),  # When a scan last saw through it.
        ("hits", np.intp),
        ("sure", bool),
    ]
)


class Floor:
    """Each hit leaves a mark. It counts once it is hit again, and until two scans see through it.

    A group of hits is followed as a person only if it is where scans saw nothing a moment ago, or
    has just left a place. A box seen from a new side does neither, though its middle seems to move.
    """

    def __init__(self, arena: Arena, person_radius: float, robots: int) -> None:
        self._arena, self._radius = arena, person_radius
        self._marks = np.zeros(0, _MARK)
        self._people = Tracks(2, all_move=True)
        self._earlier: deque[tuple[float, Sweeps]] = deque()
        self._time = -np.inf
        self._dazzled_until = np.full(robots, -np.inf)
        self._newcomers: Floats = np.zeros((0, 2))
        self._things = Obstacles.standing(np.zeros((0, 2)), SPACING)

    def update(self, sweeps: Sweeps, hits: Hits, robots: Obstacles, time: float) -> None:
        """`hits` are those of the sweeps that lie on no robot and no mapped wall."""
        marks = self._marks
        distance, nearest = cKDTree(marks["position"]).query(hits.position)
        is_known = distance <= np.maximum(hits.doubt * 2 / 3, SPACING)
        is_hit = np.zeros(len(marks), bool)
        is_hit[nearest[is_known]] = True
        marks["last"][is_hit] = time
        marks["hits"] += is_hit
        is_furniture = is_known.copy()
        is_furniture[is_known] = time - marks["first"][nearest[is_known]] > _SETTLED

        is_gone = self._judge(sweeps, is_hit, time)
        new = hits.part(~is_known)
        left = marks["position"][is_gone & (marks["sure"] | marks["is_solid"])]
        arrived = self._arrivals(sweeps, new.position[new.is_solid], time)
        self._follow(hits.part(~is_furniture), np.concatenate([left, arrived]), time)

        new = new.part(first_in_each_square(new.position, 1.5 * SPACING))
        fresh = np.zeros(len(new.doubt), marks.dtype)
        fresh["position"], fresh["doubt"] = new.position, new.doubt
        fresh["finder"], fresh["is_solid"] = new.robot, new.is_solid
        fresh["first"] = fresh["last"] = time
        fresh["hits"], fresh["missed"] = 1, -np.inf
        vacated = marks["position"][is_gone & (marks["last"] - marks["first"] > _SETTLED)]
        self._keep(np.concatenate([marks[~is_gone], fresh]), vacated, robots, time)

    def obstacles(self, now: float) -> Obstacles:
        people = self._people.obstacles(min(max(now - self._time, 0), _SETTLED), self._radius)
        return Obstacles.joined([people, self._things])

    @property
    def in_view(self) -> Floats:
        """The marks that some lidar sees just now."""
        marks = self._marks
        return marks["position"][marks["sure"] & (marks["last"] >= self._time - _CONFIRMED)]

    def _judge(self, sweeps: Sweeps, is_hit: Flags, time: float) -> Flags:
        """Make the marks sure that have been repeated, and say which are gone."""
        marks = self._marks
        position, finder = marks["position"], marks["finder"]
        is_false = ~is_hit & ~marks["sure"]
        is_false[is_false] = sweeps.sees_through(position[is_false], finder[is_false])
        self._dazzled_until[finder[is_false & ~marks["is_solid"]]] = time + _DAZZLED

        is_missed = ~is_hit & marks["sure"]
        is_missed[is_missed] = sweeps.sees_through(position[is_missed])
        was_missed = marks["missed"] > np.maximum(marks["last"], time - _SETTLED)
        marks["missed"][is_missed] = time

        needed = np.where(self._dazzled_until[finder] > time, _REPEATS_IF_DAZZLED, _REPEATS)
        marks["sure"] |= is_hit & (marks["hits"] >= needed)
        return np.asarray(is_false | (is_missed & was_missed & (marks["last"] < time - _CONFIRMED)))

    def _arrivals(self, sweeps: Sweeps, position: Floats, time: float) -> Floats:
        """The positions that were empty a moment ago."""
        self._earlier.append((time, sweeps))
        while len(self._earlier) > 2 and self._earlier[2][0] <= time - _EARLIER:
            self._earlier.popleft()
        # Two batches, because a slow lidar is not in each.
        earlier = [old for then, old in self._earlier if time - _SETTLED < then <= time - _EARLIER]
        was_empty = np.zeros(len(position), bool)
        for old in earlier:
            was_empty[~was_empty] = old.sees_through(position[~was_empty])
        return position[was_empty]

    def _follow(self, hits: Hits, traces: Floats, time: float) -> None:
        elapsed = min(max(time - self._time, 0), 2 * _SETTLED)
        centre, reach = _centres(hits), self._radius + _STRIDE
        moves = (lengths(centre[:, None] - traces) < reach).sum(axis=1) >= _FEWEST
        is_walker = self._people.has_walked & (self._people.stood < _LONGEST_STAND)
        walkers = self._people.obstacles(elapsed, 0).position[is_walker]
        people = self._people.obstacles(elapsed, 0).position
        is_repeated = _is_within(centre, self._newcomers, _NEWCOMER_STEP)
        is_person = moves & (is_repeated | _is_within(centre, people, reach))
        self._people.update(centre[is_person | _is_within(centre, walkers, reach)], elapsed)
        self._newcomers = centre
        self._time = time

    def _keep(self, marks: np.ndarray, vacated: Floats, robots: Obstacles, time: float) -> None:
        """Keep the marks that are nobody's body, and that may matter.

        `vacated` are the places that furniture has just left.
        """
        position, people = marks["position"], self._people.obstacles(0, 0).position
        reach, is_young = self._radius + _STRIDE / 2, marks["last"] - marks["first"] <= _SETTLED
        # What is about to be furniture again needs its marks before its track ends.
        is_body = is_young & _is_within(position, people[~self._people.is_fading], reach)
        # Someone who sets off was furniture until now.
        sets_off = ~self._people.has_walked & _is_within(people, vacated, reach + _STRIDE)
        is_body |= _is_within(position, people[sets_off], reach)
        is_body |= _is_within(position, robots.position, robots.radius)
        # A wall along the arena's edge is kept off already.
        depth = (self._arena.size / 2 - np.abs(position - self._arena.center)).min(axis=1)
        is_inside = depth > marks["doubt"]
        memory = np.where(is_inside, np.inf, _OUTSIDE_MEMORY)
        memory[~marks["sure"]] = _UNSURE_MEMORY
        self._marks = marks[~is_body & (time - marks["last"] < memory)]
        self._things = Obstacles.standing(position[~is_body & is_inside & marks["sure"]], SPACING)


def _centres(hits: Hits) -> Floats:
    """The middle of each group of hits that has the size of a person."""
    count = len(hits.position)
    if count < _FEWEST:
        return np.zeros((0, 2))
    pairs = cKDTree(hits.position).query_pairs(_ONE_THING, output_type="ndarray")
    links = coo_matrix((np.ones(len(pairs), bool), tuple(pairs.T)), (count, count))
    group = connected_components(links, directed=False)[1]
    for _ in range(3):
        middle = _means(group, hits.position)
        x, y = (hits.position - middle[group]).T
        xx, yy, xy = _means(group, np.column_stack([x * x, y * y, x * y])).T
        spread, size = np.sqrt(xx + yy), np.bincount(group)
        is_solid = np.bincount(group, hits.is_solid) >= np.maximum(size / 2, _FEWEST - 1)
        # A lidar sees only the near side, so the centre lies further along its beams.
        centre = middle + spread[:, None] * _means(group, hits.direction)
        if not (is_wide := spread > _WIDEST_SPREAD).any():
            break
        along = (np.arctan2(2 * xy, xx - yy) / 2)[group]
        half = is_wide[group] & (x * np.cos(along) + y * np.sin(along) > 0)
        group = np.unique(2 * group + half, return_inverse=True)[1]
    return centre[(size >= _FEWEST) & is_solid & ~is_wide]


def _means(group: Integers, values: Floats) -> Floats:
    sums = [np.bincount(group, column) for column in values.T]
    return np.column_stack(sums) / np.bincount(group)[:, None]


def _is_within(position: Floats, centre: Floats, radius: float | Floats) -> Flags:
    return np.asarray((lengths(position[:, None] - centre) < radius).any(axis=1))
