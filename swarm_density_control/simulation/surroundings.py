"""What a simulated room has besides robots, and what the controller is told of it."""

from collections import deque
from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.perception.lidar.sweeps import Sightings
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.lidar import SimulatedLidars
from swarm_density_control.simulation.walkers import Walkers

_SCAN_PERIOD = 0.1
# Metres past the edge of a drop at which a robot is stuck, as if it had hit something.
_OVERHANG = 0.1


def with_unmapped_boxes(scenario: Scenario) -> Scenario:
    """The scenario with the floor as it really is."""
    unmapped = (*(scenario.simulator.obstacles or ()), *_low_boxes(scenario).ravel().tolist())
    if not unmapped:
        return scenario
    boxes = (*(scenario.arena.obstacles or ()), *unmapped)
    return replace(scenario, arena=replace(scenario.arena, obstacles=boxes))


def _low_boxes(scenario: Scenario) -> Floats:
    """What stops a robot, although lidars look over it."""
    settings = scenario.simulator
    drops = np.reshape(settings.drops or (), (-1, 2, 2))
    inset = np.minimum(_OVERHANG, np.diff(drops, axis=1) / 3) * [[1], [-1]]
    return np.concatenate([np.reshape(settings.low_obstacles or (), (-1, 2, 2)), drops + inset])


class Surroundings:
    """Walkers and lidars. What they report is as late as the poses."""

    def __init__(self, scenario: Scenario, robots: Floats) -> None:
        settings = self._settings = scenario.simulator
        self._scenario, self._radius = scenario, scenario.safety.obstacle_radius
        self._walkers = Walkers(
            world_of(scenario), settings.walkers, settings.walker_speed, self._radius, robots,
            FloorPlan.of(scenario), scenario.seed,
        )  # fmt: skip
        self._lidars = SimulatedLidars(scenario) if scenario.has_scans else None
        self._random = np.random.default_rng([scenario.seed, 6])
        self._next_scan, self._low_boxes = 0.0, _low_boxes(scenario)
        steps = round(settings.latency * scenario.control.rate)
        self._in_transit = deque([Sightings(None, [], None)] * steps)

    @property
    def people(self) -> Floats:
        """Where the walkers really are."""
        return self._walkers.position

    def set_floor_plan(self, plan: FloorPlan | None) -> None:
        self._walkers.plan = plan

    def advance(self, dt: float) -> None:
        if len(self.people):
            self._walkers.advance(dt)

    def look(self, time: float, position: Floats, heading: Floats, alive: Flags) -> Sightings:
        """What reaches the controller now. Call it once per step."""
        people, scans = None, []
        # With no walkers, the topic is left to the user's own publisher.
        if self._scenario.obstacle_topic and len(self.people):
            people = self._random.normal(self.people, self._settings.walker_noise)
        if self._lidars and time >= self._next_scan - 1e-9:
            self._next_scan = max(self._next_scan + _SCAN_PERIOD, time)
            plan, bodies = self._walkers.plan, Obstacles.standing(self.people, self._radius)
            boxes = plan.boxes() if plan else np.zeros((0, 2, 2))
            if len(self._low_boxes):
                differences = np.abs(boxes[:, None] - self._low_boxes).max(axis=(2, 3))
                boxes = boxes[differences.min(axis=1) > 1e-9]
            scans = self._lidars.measure(time, position, heading, alive, bodies, boxes)
        self._in_transit.append(Sightings(people, scans, self.people))
        return self._in_transit.popleft()
