"""Judges a run by the plant's truth, with no geometry or score of the product's."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from benchmarks.campaign_draws import LOWER, UPPER, WALL
from swarm_density_control import Scenario
from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.errands import DockState, Errand
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.simulation.closed_loop import SimulatedStep

# Seconds: for each leg of a robot's work, and for which a hold may last.
PATIENCE, LONGEST_HOLD = 120.0, 30.0
# Time with a person within these metres of a robot counts only by this share.
NEAR_PERSON, _DISTURBED = 0.5, 0.25
# In m/s. Any slower is a standstill.
_STANDSTILL = 0.02
# A Gaussian has 99% of its mass within this many σ, and a robot within these metres is on it.
_SHAPE_SIGMAS, ON_SHAPE = 3.03, 0.1
# Metres. A floor plan stops a robot just short of it, and a robot is stuck this far over a drop.
_AT_WALL, _OVERHANG = 0.002, 0.08
# Metres from a dock's place, within which a robot is on it.
_ON_DOCK = 0.06
# Metres that a robot must have driven for its odometry to be worn out.
_LEAST_WAY = 1.0


class Moment(NamedTuple):
    """position: NaN for a robot that is off the floor or on an errand."""

    time: float
    position: Floats
    is_disturbed: bool


def box_distance(position: Floats, corners: Floats) -> Floats:
    """From the nearest of these boxes."""
    boxes, points = np.reshape(corners, (-1, 2, 2)), position[:, None]
    offset = points - np.clip(points, boxes[:, 0], boxes[:, 1])
    return np.asarray(np.linalg.norm(offset, axis=2).min(axis=1, initial=np.inf))


def shape_distance(scenario: Scenario, position: Floats) -> Floats:
    centres, sigma = np.reshape(scenario.target.centers or (), (-1, 2)), scenario.target.sigma[0]
    distance = np.linalg.norm(position[:, None] - centres, axis=2).min(axis=1)
    return np.asarray(distance - _SHAPE_SIGMAS * sigma)


class Referee:
    """Give it every step.

    failures: the first of each sort. events: how often each thing happened.
    is_done: whether every robot has done its work. longest_leg: the most seconds that one took.
    """

    def __init__(self, scenario: Scenario, tired: list[int]) -> None:
        self._scenario, self._names, count = scenario, scenario.robot_names, scenario.robot_count
        self.failures: dict[str, str] = {}
        self.events: Counter[str] = Counter()
        self.moments: list[Moment] = []
        self.time, self.is_done, self.closest, self.least_charge = 0.0, False, np.inf, 1.0
        self.longest_leg, self._radius = 0.0, np.zeros(count)
        for part in scenario.parts:
            self._radius[part.rows] = part.scenario.robot.radius
        settings = scenario.simulator
        self._solid = np.array([*(scenario.arena.obstacles or ()), *(settings.obstacles or ())])
        inset = _OVERHANG * np.array([1, 1, -1, -1])
        self._drops = np.reshape(settings.drops or (), (-1, 4)) + inset
        # A charger of 15 by 4 cm, with round ends, 1 cm beyond the largest docked robot.
        docks = np.reshape(scenario.docks.poses or (), (-1, 3))[:, :2]
        middles = docks - (self._radius.max() + 0.03, 0)
        self._docks, self._chargers = docks, middles[:, None] + [[0, -0.055], [0, 0.055]]
        self._needs_dock = np.isin(np.arange(count), tired)
        self._last_visit = max((time for time, *_ in settings.visits), default=0)
        self._before: Floats | None = None
        self._was: dict[str, Flags] = {}
        self._busy_for, self._held_for, self._driven = np.zeros((3, count))

    def watch(self, step: SimulatedStep) -> None:
        self.time, position = step.plant.time, step.plant.position
        before = position if self._before is None else self._before
        self._before, move = position, np.nan_to_num(position - before)
        self._driven += np.linalg.norm(move, axis=1)
        errands = step.status.errands
        is_away = np.zeros(len(position), bool) if errands is None else errands > 0
        self._check_bodies(position)
        is_disturbed = self._check_people(position, move, step.plant.surroundings.people)
        self._count(step, before)
        self._check_progress(step, is_away, is_disturbed)
        counted = np.where(is_away[:, None], np.nan, position)
        self.moments.append(Moment(self.time, counted, bool(is_disturbed.any())))

    def _check_bodies(self, position: Floats) -> None:
        radius = self._radius
        apart = np.linalg.norm(position[:, None] - position, axis=2)
        np.fill_diagonal(apart, np.inf)
        self.closest = np.fmin.reduce(apart, axis=None, initial=self.closest)
        self._fail("contact", (apart < radius[:, None] + radius).any(axis=1), "touches a robot")
        edge = np.minimum(position - LOWER, UPPER - position).min(axis=1)
        self._fail("contact", edge < radius, "touches the arena's wall")
        if self._solid.size:
            is_hit = box_distance(position, self._solid) < radius + _AT_WALL
            self._fail("contact", is_hit, "touches a wall or a box")
        if self._drops.size:
            is_over = box_distance(position, self._drops) < radius + _AT_WALL
            self._fail("contact", is_over, "hangs over a drop")
        if self._docks.size:
            is_hit = box_distance(position, self._chargers) < radius + 0.02
            to_dock = np.linalg.norm(position[:, None] - self._docks, axis=2).min(axis=1)
            self._fail("contact", is_hit & ~(to_dock < _ON_DOCK), "touches a charger")

    def _check_people(self, position: Floats, move: Floats, people: Floats) -> Flags:
        """Gives the robots that a person is near. Who ran into whom is settled at first touch."""
        if not len(people):
            return np.zeros(len(position), bool)
        offset = people - position[:, None]
        distance = np.linalg.norm(offset, axis=2)
        gap = distance - self._radius[:, None] - self._scenario.safety.obstacle_radius
        approach = (offset * move[:, None]).sum(axis=2) / distance / self._scenario.period
        touches = self._begun("walkers who ran into a robot", gap < 0)
        self._fail(
            "contact", (touches & (approach > _STANDSTILL)).any(axis=1), "runs into a walker"
        )
        return np.asarray((gap < NEAR_PERSON).any(axis=1))

    def _count(self, step: SimulatedStep, before: Floats) -> None:
        plant, position = step.plant, step.plant.position
        is_here = np.isfinite(position[:, 0])
        self._begun("arrivals", is_here)
        self._begun("departures", ~is_here)
        self._begun("bumps and cliffs felt", step.status.holds == Hold.BUMPED)
        if self._scenario.arena.obstacles:
            crossed = (position[:, 0] - WALL) * (before[:, 0] - WALL) < 0
            self.events["passages through a door"] += int(crossed.sum())
        if plant.chargers and plant.charge is not None:
            to_dock = np.linalg.norm(position[:, None] - self._docks, axis=2).min(axis=1)
            self._begun("arrivals on a dock", to_dock < _ON_DOCK)
            is_there = to_dock < _ON_DOCK / 2
            has_lost = self._was.get("docked", is_there) & is_there & ~plant.chargers.is_docked
            self._begun("contacts lost on a dock", has_lost)
            self._was["docked"] = plant.chargers.is_docked
            self.least_charge = min(self.least_charge, plant.charge.min())
            self._fail("stuck", plant.charge <= 0, "has a flat battery")

    def _check_progress(self, step: SimulatedStep, is_away: Flags, is_disturbed: Flags) -> None:
        """The legs of a robot's work are to the shape, or to a charge and then to the shape."""
        plant, status, dt = step.plant, step.status, self._scenario.period
        is_here = np.isfinite(plant.position[:, 0])
        is_waiting = np.zeros_like(is_here)
        if plant.charge is not None and status.docks is not None:
            is_charged = self._needs_dock & (plant.charge > 0.5)
            self.events["batteries charged"] += int(is_charged.sum())
            self._needs_dock &= ~is_charged
            self._busy_for[is_charged] = 0
            if not (status.docks == DockState.FREE).any():
                is_waiting = status.errands == Errand.WAITING
            self._begun("docks given up", status.docks == DockState.AVOIDED)
        is_on_shape = shape_distance(self._scenario, plant.position) < ON_SHAPE
        is_busy = is_here & (self._needs_dock | is_away | ~is_on_shape)
        self._busy_for += dt * np.where(is_disturbed, _DISTURBED, 1) * ~is_waiting
        self._busy_for *= is_busy
        self.longest_leg = max(self.longest_leg, float(self._busy_for.max()))
        self._fail("stuck", self._busy_for > PATIENCE, "has not reached the shape or a charge")

        is_worn = (status.holds == Hold.DRIFTED) & (self._driven > _LEAST_WAY)
        self._begun("robots held for drift", is_worn)
        self._held_for = (self._held_for + dt) * (is_here & (status.holds != Hold.NONE))
        self._fail("stuck", (self._held_for > LONGEST_HOLD) & ~is_worn, "is held")

        has_no_dock = status.docks is not None and (status.docks == DockState.AVOIDED).all()
        is_explained = self.events["contacts lost on a dock"] or self._scenario.simulator.walkers
        if has_no_dock and not is_explained:
            self._fail("stuck", is_waiting, "waits, because every dock was wrongly given up,")
        is_working = (is_busy & ~(is_waiting & has_no_dock)) | (self._held_for > 0)
        # Worn odometry needs an operator, and its robot may stand in a door until then.
        self.is_done = bool(
            is_worn.any() or (self.time > self._last_visit and not is_working.any())
        )

    def _begun(self, event: str, now: Flags) -> Flags:
        begun = now & ~self._was.get(event, now)
        self._was[event] = now
        self.events[event] += int(begun.sum())
        return begun

    def _fail(self, sort: str, robots: Flags, what: str) -> None:
        if sort not in self.failures and robots.any():
            self.failures[sort] = f"{self._names[robots.argmax()]} {what} at {self.time:.1f} s"
