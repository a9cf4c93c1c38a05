"""The herders at work. The robot that one pushes is its charge, and it pushes from a post."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.fleeing import Fleeing
from swarm_density_control.fleet.kinematics import lengths, limit_length
from swarm_density_control.laws.herd.dispatch import NOBODY, Dispatch
from swarm_density_control.laws.herd.learning import ReachFit
from swarm_density_control.laws.herd.pushes import Pushes
from swarm_density_control.laws.herd.tolerance import Tolerance
from swarm_density_control.scenario.schema import Scenario

# Metres from its goal at which a robot has strayed. It is pushed to within half of that.
_STRAYED = 0.08
# Of the reach: where a charge begins to slow down, and how near to a post a herder is at work.
_SLOWING, _AT_POST = 0.4, 0.6
# A herder that is so many radians round its charge from its post aims this many reaches out.
_OUT_OF_LINE, _SWING = 0.7, 1.15
# The gain that a herder gives up so as not to move by one reach.
_RELUCTANCE = 0.15
# Of the velocity that its charge should have: what a herder adds to its own, to keep up.
_KEEPING_UP = 0.7
# A herder is at most this many times as fast as the herd.
_FASTEST = 4.0
# Of the time in which the herd flees one reach: how soon a herder presses twice as hard on a
# charge that does not move, how soon it gives up, and how soon idle herders risk twice the harm.
_PRESSING, _GIVING_UP, _DARING = 0.5, 2.0, 0.3
_BOLDEST = 1000.0
# The share of the way to its waypoint that a herder drives between two plans.
_STRIDE = 0.7


class Crew:
    """For the same herders and herd, in the same order.

    urgency: how much each herder needs to drive.
    is_done: whether the herd stands well, with every herder out of its way.
    """

    def __init__(self, scenario: Scenario, dispatch: Dispatch, herders: int, herd: int) -> None:
        self._dispatch, self._plan = dispatch, FloorPlan.of(scenario)
        self._fit = ReachFit(fleeing := Fleeing.believed(scenario))
        self._strayed = min(_STRAYED, fleeing.reach / 6)
        self._flight_time = fleeing.reach / fleeing.speed
        speed = min(np.max(Fleet(scenario).max_speed), _FASTEST * fleeing.speed)
        self._period = max(_STRIDE * dispatch.lead / speed, scenario.period)
        self._settling = 2 * scenario.reaction_time
        self._since_plan = np.inf
        self._charge: Integers = np.full(herders, NOBODY)
        self._waypoint: Floats = np.zeros((herders, 2))
        self._stalled: Floats = np.zeros(herd)
        self._unmoved: Floats = np.zeros(herd)
        self._anchor: Floats = np.zeros((herd, 2))
        self._nearest: Floats = np.full(herd, np.inf)
        self._boldness: Floats = np.ones(herd)
        self.is_done = False

    def velocity(
        self, herders: Floats, herd: Floats, way: Floats, tolerance: Tolerance, dt: float
    ) -> Floats:
        """Of the herders. For each of the herd, `way` points to its goal and is as long."""
        fleeing, distance = self._fit.fleeing, lengths(way)
        self._since_plan += dt
        if is_due := self._since_plan > self._period - dt / 2:
            self._shyness = fleeing.shyness(herd, self._plan)
            self._fit.update(herders, herd, self._shyness, self._since_plan)
            self._since_plan = 0.0
        pressure = 1 + self._unmoved / (_PRESSING * self._flight_time)
        wanted = limit_length(way * (pressure / (_SLOWING * fleeing.reach))[:, None], 1.0)
        pushes = Pushes(fleeing, self._dispatch.space, herd, wanted, self._shyness, self._boldness)
        is_pushing, posts = self._at_posts(pushes, herders)
        pushed = self._charge[is_pushing]
        self._note_motion(pushed, herd, dt)
        is_finished = self._finish(pushed, distance, dt)
        if is_due or is_finished.any():
            must_move = tolerance.must_move(herd, distance, self._strayed)
            is_finished |= ~must_move[pushed] & (distance[pushed] > self._nearest[pushed])
            is_pushing[np.flatnonzero(is_pushing)[is_finished]] = False
            must_move[pushed[is_finished]] = False  # Others get a turn first.
            if (is_free := ~is_pushing).any():
                self._charge[is_free], self._waypoint[is_free] = self._dispatch.send(
                    pushes, herders[is_free], way, must_move, self._charge[is_pushing]
                )
            self._embolden(must_move)
            is_still = np.array_equal(self._waypoint, herders) and (self._charge == NOBODY).all()
            self.is_done = bool(is_still and not (must_move.any() or len(pushed)))

        velocity = (self._waypoint - herders) / max(self._period, dt)
        velocity[is_pushing] = (posts - herders)[is_pushing] / max(self._settling, 2 * dt)
        velocity[is_pushing] += _KEEPING_UP * fleeing.speed * wanted[self._charge[is_pushing]]
        # One that is left standing by the herd would go on scaring it.
        is_leaving = lengths(velocity) > fleeing.speed / 2
        self.urgency = np.where(self._charge == NOBODY, 3 * is_leaving, 1 + is_pushing)
        return limit_length(velocity, _FASTEST * fleeing.speed)

    def _at_posts(self, pushes: Pushes, herders: Floats) -> tuple[Flags, Floats]:
        """Which herders can drive straight to a good post, and those posts."""
        is_pushing, best, reach = np.zeros(len(herders), bool), herders.copy(), pushes.fleeing.reach
        is_near = lengths(pushes.herd[self._charge] - herders) < (1 + _AT_POST) * reach
        if len(busy := np.flatnonzero(is_near & (self._charge != NOBODY))):
            posts, gain = pushes.posts(charges := self._charge[busy])
            way = lengths(posts - herders[busy, None]) / reach
            merit = np.where(way < _AT_POST, gain - _RELUCTANCE * way, -np.inf)
            post, centre = posts[np.arange(len(busy)), merit.argmax(axis=1)], pushes.herd[charges]
            best[busy] = centre + _swung_out(post - centre, herders[busy] - centre, reach)
            is_pushing[busy] = np.isfinite(merit.max(axis=1))
        return is_pushing, best

    def _note_motion(self, pushed: Integers, herd: Floats, dt: float) -> None:
        """A charge that does not move is pressed closer."""
        stands = np.zeros(len(herd), bool)
        stands[pushed] = lengths(herd - self._anchor)[pushed] < self._strayed / 2
        self._unmoved = (self._unmoved + dt) * stands
        self._anchor = np.where(stands[:, None], self._anchor, herd)

    def _finish(self, pushed: Integers, distance: Floats, dt: float) -> Flags:
        """Note the headway of the pushed robots. Gives which have arrived, or get nowhere."""
        is_stalled = np.zeros(len(distance), bool)
        is_stalled[pushed] = distance[pushed] > self._nearest[pushed] - self._strayed / 2
        self._stalled = (self._stalled + dt) * is_stalled
        self._nearest = np.where(is_stalled, self._nearest, distance)
        is_finished: Flags = distance[pushed] < self._strayed / 2
        is_finished |= self._stalled[pushed] > _GIVING_UP * self._flight_time
        self._boldness[pushed[is_finished]] = 1
        return is_finished

    def _embolden(self, must_move: Flags) -> None:
        """If no push is worth its harm, the herders dare more and more until one of them goes."""
        if len(charges := self._charge[self._charge != NOBODY]):
            self._boldness[np.setdiff1d(range(len(must_move)), charges)] = 1
        else:
            growth = 2 ** (self._period / (_DARING * self._flight_time))
            self._boldness = np.where(must_move, np.minimum(growth * self._boldness, _BOLDEST), 1)


def _swung_out(post: Floats, herder: Floats, reach: float) -> Floats:
    """A herder comes close only once it is in line. Both places are measured from its charge.

    One that pushed from the side would chase its charge round and round the goal.
    """
    near, far = (np.maximum(lengths(each), 1e-9) for each in (post, herder))
    angle = np.arccos(np.clip((post * herder).sum(axis=1) / (near * far), -1, 1))
    swing = np.minimum(angle / _OUT_OF_LINE, 1) ** 2
    return post * (1 + swing * (_SWING * reach / near - 1))[:, None]
