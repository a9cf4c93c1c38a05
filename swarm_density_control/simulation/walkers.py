"""People who cross the arena, turn, stop, and pay no attention to robots."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.kinematics import lengths, limit_length

# In m/s², when starting, turning and stopping.
_ACCELERATION = 1.5
# Metres of floor around an arena, and from a goal at which a walker turns for the next.
_SURROUNDINGS, _TURNING = 2.5, 0.4
# The chance of a stop at a goal in the arena, and the longest stop in seconds.
_STOP_CHANCE, _LONGEST_STOP = 0.5, 6.0
_CANDIDATES, _POINTS_PER_LEG = 24, 64


class Walkers:
    """Each walks straight to a goal in the arena, then to one beyond it, and so on.

    Those with no speed stand in the arena. A `plan` is walked round, and if it closes the arena
    off, they stay inside. In 3D they walk on the arena's floor.
    """

    def __init__(
        self,
        arena: Arena,
        count: int,
        speed: float,
        radius: float,
        robots: Floats,
        plan: FloorPlan | None,
        seed: int,
    ) -> None:
        self.plan = plan
        self._arena, self._speed, self._radius = arena, speed, radius
        self._random = np.random.default_rng([seed, 4])
        starts = [self._start(robots) for _ in range(count)]
        self.position: Floats = np.reshape(starts, (count, arena.dimension))
        self._velocity = np.zeros_like(self.position)
        self._goal = self.position.copy()
        self._will_stop = np.ones(count, bool)
        self._pause = self._random.uniform(0, _LONGEST_STOP / 2, count)

    def advance(self, dt: float) -> None:
        distance = lengths(self._goal - self.position)
        has_arrived = distance < np.where(self._will_stop, _TURNING / 8, _TURNING)
        self._pause -= dt * has_arrived
        for walker in np.flatnonzero(has_arrived & (self._pause <= 0)).tolist():
            self._choose_goal(walker)
        way = self._goal - self.position
        distance = np.maximum(lengths(way), 1e-9)
        braking = np.minimum(np.sqrt(_ACCELERATION * distance), distance / (2 * dt))
        speed = np.where(self._will_stop, np.minimum(braking, self._speed), self._speed)
        change = way * (speed / distance)[:, None] - self._velocity
        self._velocity = self._velocity + limit_length(change, _ACCELERATION * dt)
        self.position = self.position + dt * self._velocity

    def _start(self, robots: Floats) -> Floats:
        """Clear of the robots: outside the arena if a walker can get there, or else inside."""
        spots = self._places(0.0, 8 * _CANDIDATES)
        spots = spots[self._is_clear(spots)]
        if not len(spots):
            raise InputError(
                "simulator.walkers find no room on this floor plan. Lower safety.obstacle_radius."
            )
        if self._speed:
            spots = np.concatenate([spots[:_CANDIDATES], self._in_sight(spots[0], _SURROUNDINGS)])
        room = np.array([np.fmin.reduce(lengths(robots - spot), initial=np.inf) for spot in spots])
        wanted = _SURROUNDINGS if self._speed else 2.5 * self._radius
        return np.asarray(spots[np.minimum(room, wanted).argmax()])

    def _choose_goal(self, walker: int) -> None:
        here, random = self.position[walker], self._random
        is_leaving = self._arena.contains(here[None])[0]
        goals = self._in_sight(here, _SURROUNDINGS if is_leaving else 0.0)
        if is_leaving and (is_outside := ~self._arena.contains(goals)).any():
            goals = goals[is_outside]
        self._goal[walker] = goals[0] if len(goals) else here
        stops = is_leaving or random.random() < _STOP_CHANCE
        self._pause[walker] = stops * random.uniform(0, _LONGEST_STOP)
        # A turn at full speed would cut through walls.
        self._will_stop[walker] = stops or self.plan is not None

    def _in_sight(self, start: Floats, beyond: float) -> Floats:
        """Random places that a straight walk reaches."""
        goals = self._places(beyond, _CANDIDATES)
        legs = start + np.linspace(0, 1, _POINTS_PER_LEG)[1:, None, None] * (goals - start)
        # Rounding may have left the walker a little too near a wall.
        is_clear = self._is_clear(legs.reshape(-1, len(start)), 0.8).reshape(legs.shape[:2])
        return goals[is_clear.all(axis=0) & self._is_clear(goals)]

    def _places(self, beyond: float, count: int) -> Floats:
        arena = self._arena
        beyond *= not arena.periodic
        places = self._random.uniform(
            arena.lower - beyond, arena.upper + beyond, (count, len(arena.size))
        )
        places[:, 2:] = arena.lower[2:] + self._radius
        return places

    def _is_clear(self, position: Floats, share: float = 1.0) -> Flags:
        if not self.plan:
            return np.ones(len(position), bool)
        return self.plan.clearance(position) > share * self._radius
