"""The way home. Unlike in a shape, no robot can stand in for another, so they must get past."""

import math
from functools import partial
from itertools import chain

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.behaviours.home_order import HomeOrder
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.routes import Floor, Route, covered
from swarm_density_control.fields.track import to_arena, world_velocity
from swarm_density_control.fleet.bodies import Fleet, pick
from swarm_density_control.fleet.contacts import pairs_within
from swarm_density_control.fleet.kinematics import finite_rows, lengths, rotate
from swarm_density_control.fleet.roster import name_list
from swarm_density_control.fleet.state import Role, SwarmState
from swarm_density_control.laws.transport.surroundings import Surroundings
from swarm_density_control.laws.transport.traffic import Traffic
from swarm_density_control.scenario.schema import Scenario

# Metres from home at which a robot stops, and at which one that has stopped starts again.
_ARRIVED, _DISPLACED = 0.01, 0.03
# The shortest time constant of an approach, in seconds, and the share of its brakes that it uses.
_QUICKEST, _BRAKING = 0.25, 0.6
_LOOK_PERIOD = 0.5  # s
# Of a spacing: what counts as headway, and how far around a robot the others make way for it.
_HEADWAY, _CLEARING, _NEARLY = 0.15, 2.5, 0.75
# The spacings that a robot looks ahead, and the radians by which it may turn off its way.
_FORESIGHT, _MOST_TURN = 3.0, 1.2
# A metre through a robot that stands costs as much as this many round it.
_TOLL = 20.0
# Seconds without headway, at full speed, after which a robot claims its way, and gives it up.
_PATIENCE, _LAST_TRY = 2.5, 15.0
_STRANDED = "no open way leads home. Open a door, or clear the way."
_CRAMPED = (
    "home is nearer than safety.margin to a wall or to another home, so it cannot be reached. "
    "Start the robots with more room around them."
)


class Homing:
    """Claims every free robot, whatever its role. A robot leads while it is on its way.

    One that makes no headway claims its way. Those around it then stop heading for their own
    homes, and step out of its path. Of two claims, the older one counts.
    """

    def __init__(self, scenario: Scenario, role: Integers) -> None:
        self.floor_plan, self._fleet = FloorPlan.of(scenario), Fleet(scenario)
        self._around, self._traffic = Surroundings(scenario), Traffic(scenario)
        self._arena, self._spacing = self._around.space.grid.arena, self._around.space.spacing
        self._role_at_home = role.copy()
        self._has_arrived, self._has_given_up = np.zeros((2, len(role)), bool)
        self._order: HomeOrder | None = None
        self._routes: dict[int, tuple[Floats, Route]] = {}  # With their goals, the oldest first.
        self._floor: Floor | None = None
        self._radius = scenario.bulkiest.radius
        self._clearance = self._radius + scenario.safety.margin
        self._nearest = np.full(len(role), np.inf)
        self._stalled_for, self._claim = np.zeros((2, len(role)))
        self._look_in = 0.0
        self._stranded: Integers = np.zeros(0, int)
        self._cramped: Integers = np.zeros(0, int)

    def act(
        self, scenario: Scenario, homes: Floats, state: SwarmState, plan: Plan, dt: float
    ) -> bool:
        """Says whether all are home, and rest."""
        rows = np.flatnonzero(plan.free & finite_rows(homes))
        plan.free = np.zeros_like(plan.free)
        if not len(rows):
            return False
        position, goals = (to_arena(scenario, each[rows]) for each in (state.position, homes))
        waits = np.zeros(len(rows), bool)
        if self._spacing and position.shape[1] == 2:
            goals, waits = self._in_order(scenario, rows, position, goals)
        way = self._ways(state, rows, position, goals, dt)
        if self._order:
            way = self._round_those_that_stand(rows, position, goals, way)
        distance, off = lengths(way), lengths(self._arena.shortest(goals - position))
        has_arrived = off < np.where(self._has_arrived[rows], _DISPLACED, _ARRIVED)
        self._has_arrived[rows], self._stranded = has_arrived, rows[~has_arrived & (distance == 0)]

        settling = max(2 * scenario.reaction_time, 2 * dt, _QUICKEST)
        brakes = 2 * _BRAKING * pick(self._fleet.max_acceleration, rows)
        speed = np.minimum(distance / settling, np.sqrt(brakes * np.maximum(distance, 1e-12)))
        velocity = _unit(way) * (speed * ~has_arrived)[:, None]
        if self.floor_plan:
            off_walls = partial(self._around.off_walls, rows)
            velocity = self._traffic.in_lanes(position, velocity, distance, off_walls)
        elif self._spacing and position.shape[1] == 2:
            velocity = rotate(velocity, self._turns(position, way) * (self._claim[rows] == 0))
        if self._spacing and position.shape[1] > 1:
            self._update_claims(rows, distance * ~has_arrived, dt * scenario.control.speed_scale)
            velocity = self._make_way(rows, position, way, velocity, settling)
        plan.velocity[rows] = world_velocity(scenario, state.position[rows], velocity)
        self.hand_back(plan, rows)
        plan.role[rows[~has_arrived & (plan.role[rows] == Role.FOLLOWER.value)]] = Role.LEADER
        # At rest the pilot is off, and it must be on for robots to give way.
        is_alone = not (state.obstacles and state.obstacles.may_move.any())
        return bool(scenario.control.rest and is_alone and (has_arrived & ~waits).all())

    def hand_back(self, plan: Plan, robots: Integers) -> None:
        """Give these robots the roles that the law had left them with."""
        robots = robots[plan.role[robots] != Role.NON_PLASTIC.value]
        plan.role = plan.role.copy()
        has_led = self._role_at_home[robots] == Role.LEADER.value
        plan.role[robots] = np.where(has_led, Role.LEADER, Role.FOLLOWER)

    def warnings(self, scenario: Scenario) -> list[str]:
        troubles = ((self._stranded, _STRANDED), (self._cramped, _CRAMPED))
        return [f"{name_list(scenario, rows)}: {words}" for rows, words in troubles if len(rows)]

    def _in_order(
        self, scenario: Scenario, rows: Integers, position: Floats, homes: Floats
    ) -> tuple[Floats, Flags]:
        if not (self._order and np.array_equal(self._order.homes, homes)):
            self._order = HomeOrder(scenario, homes, radius := pick(self._fleet.radius, rows))
            lack = lengths(self._order.places - homes)
            if self.floor_plan:
                room = self.floor_plan.clearance(homes) - radius
                lack = np.maximum(lack, scenario.safety.margin - room)
            self._cramped = rows[lack > _DISPLACED]
        is_done = lengths(self._arena.shortest(self._order.places - position)) < self._spacing
        is_done |= self._has_given_up[rows] | np.isin(rows, self._stranded)
        return self._order.goals(position, is_done)

    def _ways(
        self, state: SwarmState, rows: Integers, position: Floats, goals: Floats, dt: float
    ) -> Floats:
        self._look_in -= dt
        if self._look_in <= 0:
            self._look_in = _LOOK_PERIOD
            self._around.look(state)
        self._around.refine(goals, min(dt, 0.1))
        return self._around.toward(rows, position, goals)

    def _round_those_that_stand(
        self, rows: Integers, position: Floats, goals: Floats, way: Floats
    ) -> Floats:
        """Robots near one that has arrived get routes of their own. A step renews one of them."""
        distance = lengths(way)
        stands = distance < _NEARLY * self._spacing
        robot, other = self._neighbours(position, _FORESIGHT * self._spacing)
        robots = np.unique(robot[stands[other] & ~stands[robot]])
        at = dict(zip(rows[robots].tolist(), robots.tolist(), strict=True))
        routes = self._routes = {
            row: (goal, route)
            for row, (goal, route) in self._routes.items()
            if row in at and math.dist(goal, goals[at[row]]) < _DISPLACED
        }
        if not at or self._arena.periodic:
            return way
        floor = self._floor = self._floor or Floor(self._arena, self.floor_plan, self._clearance)
        row = next(chain((row for row in at if row not in routes), routes))
        radii = np.full(stands.sum(), self._radius + self._clearance)
        toll = np.where(covered(floor.grid, position[stands], radii)[floor.fits], _TOLL, 1.0)
        routes.pop(row, None)
        routes[row] = goals[at[row]], floor.route(floor.place_of(goals[[at[row]]]), toll)
        way = way.copy()
        for row, (_, route) in routes.items():
            step = route.waypoints(position[at[row]]) - position[at[row]]
            if step.any():
                way[at[row]] = _unit(step[None])[0] * distance[at[row]]
        return way

    def _turns(self, position: Floats, way: Floats) -> Floats:
        """The angles, to the right, that take each robot past the first traveller in its path."""
        robot, other = self._neighbours(position, _FORESIGHT * self._spacing)
        offset, ahead = self._arena.shortest(position[other] - position[robot]), _unit(way[robot])
        along = (offset * ahead).sum(axis=1)
        left = ahead[:, 0] * offset[:, 1] - ahead[:, 1] * offset[:, 0]
        blocks = (along > 0) & (along < lengths(way[robot])) & (np.abs(left) < self._spacing)
        blocks &= lengths(way[other]) > self._spacing
        first = _least_of_each(robot, along, blocks)
        robot, along, left = robot[first], along[first], left[first]
        width = np.arcsin(np.minimum(self._spacing / np.hypot(along, left), 1))
        turns = np.zeros(len(position))
        turns[robot] = np.clip(np.arctan2(left, along) - width, -_MOST_TURN, 0)
        return turns

    def _neighbours(self, position: Floats, reach: float) -> tuple[Integers, Integers]:
        """Each robot once for each neighbour, and that neighbour."""
        pairs = pairs_within(self._arena, position, reach)
        robot, other = np.vstack([pairs, pairs[:, ::-1]]).T
        return robot, other

    def _update_claims(self, rows: Integers, distance: Floats, seconds: float) -> None:
        """A claim is its own age. It lasts until the robot is home, or gets nowhere with it."""
        nearest, claim = self._nearest[rows], self._claim[rows]
        is_near = distance < _DISPLACED
        has_headway = distance < nearest - _HEADWAY * self._spacing
        has_headway |= (claim == 0) & (distance > nearest + self._spacing)  # It was pushed back.
        stalled_for = np.where(has_headway | is_near, 0, self._stalled_for[rows] + seconds)
        gives_up = stalled_for > _LAST_TRY
        self._has_given_up[rows] |= gives_up
        keeps_claim = ((claim > 0) | (stalled_for > _PATIENCE)) & ~is_near & ~gives_up
        # Slightly different for each robot, so that no two claims are ever equal.
        self._claim[rows] = keeps_claim * (claim + seconds * (1 + 1e-9 * rows))
        self._nearest[rows] = np.where(has_headway | is_near | gives_up, distance, nearest)
        self._stalled_for[rows] = stalled_for * ~gives_up

    def _make_way(
        self, rows: Integers, position: Floats, way: Floats, velocity: Floats, settling: float
    ) -> Floats:
        claim, spacing = self._claim[rows], self._spacing
        if not claim.any():
            return velocity
        asker, asked = self._neighbours(position, _CLEARING * spacing)
        outranks = claim[asker] > claim[asked]
        # One that must make way asks nothing itself, and each answers only the oldest claim.
        oldest = _least_of_each(asked, -claim[asker], outranks & ~np.isin(asker, asked[outranks]))
        asker, asked = asker[oldest], asked[oldest]
        self._stalled_for[rows[asked]] = 0

        offset, ahead = self._arena.shortest(position[asked] - position[asker]), _unit(way[asker])
        along = (offset * ahead).sum(axis=1)
        path = np.clip(along, 0, lengths(way[asker]))[:, None] * ahead
        aside = offset - path + 0.01 * spacing * rotate(ahead, np.full(len(ahead), np.pi / 2))
        depth = np.maximum(1.1 * spacing - lengths(aside), 0) * (along > 0)
        velocity = velocity.copy()
        # One that has far to go, and is neither in the path nor near, may as well drive on.
        yields = (depth > 0) | (lengths(offset) < 1.3 * spacing) | (lengths(way[asked]) < spacing)
        velocity[asked[yields]] = (_unit(aside) * (depth / settling)[:, None])[yields]
        return velocity


def _least_of_each(robot: Integers, value: Floats, counts: Flags) -> Integers:
    """Of the entries that count, the index of each robot's with the least value."""
    order = np.flatnonzero(counts)[np.argsort(value[counts])]
    return order[np.unique(robot[order], return_index=True)[1]]


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(lengths(vectors), 1e-12)[:, None]
