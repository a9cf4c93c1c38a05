"""From all that is measured to the one state that the controller acts on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.hazards import Hazards
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.roster import name_list
from swarm_density_control.fleet.state import Commands, Obstacles, PoseSamples, SwarmState
from swarm_density_control.perception.bumpers import Bumpers
from swarm_density_control.perception.charge import BatteryGauge
from swarm_density_control.perception.dock_status import DockStatus
from swarm_density_control.perception.lidar.lidars import Lidars
from swarm_density_control.perception.lidar.sweeps import Scan
from swarm_density_control.perception.obstacles import MovingObstacles
from swarm_density_control.perception.readings.places import ReadingPlaces, Readings
from swarm_density_control.perception.tracking import Tracker
from swarm_density_control.platforms.table import platforms_of
from swarm_density_control.scenario.schema import Scenario

_ADVICE = {
    Hold.NO_SCAN: "no fresh scan on topics.scan, so it waits. Check that the lidar turns, and that "
    "its driver runs. If it is off because the robot is on a dock, list that dock in docks.poses.",
    Hold.BROKEN_LIDAR: "its lidar no longer sees what is around it, so it waits. Uncover the "
    "lidar, or restart it. If there really is nothing to see, call swarm/release.",
}


class Perception:
    """Times are seconds on any one clock.

    true_charge: stands in for the gauge, where a simulation's is exact or a recording has it.
    """

    _gauge: BatteryGauge | None
    _dock_status: DockStatus | None
    lidars: Lidars | None
    _readings: ReadingPlaces | None = None

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.tracker = Tracker(scenario)
        self._checks_motion = all(each.moves_as_commanded for each in platforms_of(scenario))
        # It outlasts `reset`, which fills no drop.
        self._bumpers = Bumpers(scenario) if scenario.has_hazards else None
        self._was_seen = np.zeros(scenario.robot_count, bool)
        self._forget_surroundings()

    def follow(self, scenario: Scenario) -> None:
        """Take from a live change who is present, and the map."""
        before, self._scenario = self._scenario, scenario
        if scenario.swarm != before.swarm:
            self.tracker.reseat(scenario.robot_names, scenario.missing_rows)
            self.tracker.pause(scenario)
            if self._gauge:  # A seat may have gone to another robot.
                self._gauge.forget(np.array(scenario.robot_names) != before.robot_names)
        if self.lidars and scenario.arena is not before.arena:
            self.lidars.floor_plan = FloorPlan.of(scenario)

    def observe_poses(self, samples: PoseSamples, time: float | Floats) -> None:
        self.tracker.observe(samples, time)
        if self.lidars:
            self.lidars.trail.observe(samples, time)
        if self._readings:
            self._readings.note_clocks(samples, time)

    def observe_readings(self, readings: Readings, time: float | Floats) -> None:
        self._readings = self._readings or ReadingPlaces(self._scenario)
        self._readings.observe(readings, time)

    def with_readings(self, state: SwarmState, now: float) -> SwarmState:
        """Each reading is handed out once, so only the control step may ask."""
        return self._readings.added_to(state, now) if self._readings else state

    def observe_charge(self, robots: Integers, readings: Floats, time: float) -> None:
        self._gauge = self._gauge or BatteryGauge.of(self._scenario)
        self._gauge.observe(robots, readings, time)

    def observe_docked(self, robots: Integers, is_docked: Flags, time: float) -> None:
        self._dock_status = self._dock_status or DockStatus(self._scenario.robot_count)
        self._dock_status.observe(robots, is_docked, time)

    def observe_obstacles(self, position: Floats, time: float, stamp: float = np.nan) -> None:
        """Take in one list from `topics.obstacles`, in the arena's coordinates."""
        if self.obstacles:
            self.obstacles.observe(position[:, : self._scenario.pose_dimension], time, stamp)

    def observe_scans(self, scans: Sequence[Scan], time: float | Floats) -> None:
        if self.lidars:
            self.lidars.observe(scans, time)

    def observe_hazards(self, reports: Sequence[Hazards], time: float) -> None:
        if self._bumpers:
            self._bumpers.observe(reports, time)

    def commanded(self, commands: Commands, time: float) -> None:
        if self._checks_motion:
            self.tracker.commanded(commands, time)

    def release(self) -> Integers:
        """End the latched holds. Returns the robots that this frees."""
        freed = self.tracker.release()
        if self._bumpers:
            freed = np.union1d(freed, self._bumpers.release())
        return np.union1d(freed, self.lidars.release()) if self.lidars else freed

    def reset(self) -> None:
        """Forget every measurement. Latched holds stay."""
        self.unseen()
        self.tracker.reset()
        if self._bumpers:
            self._bumpers.end_pauses()
        self._forget_surroundings()

    def unseen(self) -> Integers:
        """The robots that have sent no pose since the start, whatever `reset` has forgotten."""
        if self._was_seen.all():
            return np.zeros(0, int)
        holds = self.tracker.holds(0.0)
        is_present = holds != Hold.ABSENT.value
        self._was_seen |= (holds != Hold.NEVER_SEEN.value) & is_present
        return np.flatnonzero(~self._was_seen & is_present)

    def charge(self, now: float) -> Floats | None:
        if self._gauge and self.true_charge is None:
            return self._gauge.charge(now)
        return self.true_charge

    def state(self, now: float) -> SwarmState:
        state = self.tracker.state(now)
        if (charge := self.charge(now)) is not None:
            state = replace(state, charge=charge)
        if self._dock_status:
            state = replace(state, docked=self._dock_status.docked(now))
        if not (self.obstacles or self.lidars or self._bumpers):
            return state
        seen = [state.obstacles, self.obstacles and self.obstacles.obstacles(now)]
        if self.lidars:
            seen.append(self.lidars.obstacles(now, state, self.tracker.holds(now) == 0))
        found = [things for things in seen if things and len(things.radius)]
        if self._bumpers:
            if marks := self._bumpers.obstacles(now, state, found):
                found.append(marks)
            self.tracker.expect_reflex(self._bumpers.paused(now), now + 2 * self._scenario.period)
        obstacles = Obstacles.joined(found) if found else None
        return replace(state, drivable=self._holds(now) == 0, obstacles=obstacles)

    def holds(self, now: float) -> Integers:
        return self._holds(now)

    def _holds(self, now: float) -> Integers:
        holds = self.tracker.holds(now)
        if self.lidars:
            holds[(holds == Hold.NONE.value) & self.lidars.silent(now)] = Hold.NO_SCAN
            holds[(holds == Hold.NONE.value) & self.lidars.broken(now)] = Hold.BROKEN_LIDAR
        if self._bumpers:
            holds[(holds == Hold.NONE.value) & self._bumpers.is_lifted] = Hold.LIFTED
            holds[(holds == Hold.NONE.value) & self._bumpers.paused(now)] = Hold.BUMPED
        if self._is_blind(now):
            holds[holds == Hold.NONE.value] = Hold.BLIND
        return holds

    def warnings(self, now: float) -> list[str]:
        warnings = self.tracker.warnings(now)
        if self._is_blind(now):
            warnings.append(
                f"{self._scenario.obstacle_topic} has no fresh list of obstacles, so all robots "
                "wait. Keep publishing it, even when it is empty, or clear topics.obstacles."
            )
        if self.lidars:
            holds = self._holds(now)
            for hold, advice in _ADVICE.items():
                if len(robots := np.flatnonzero(holds == hold.value)):
                    warnings.append(f"{name_list(self._scenario, robots)}: {advice}")
        if self._bumpers:
            for finders, advice in self._bumpers.advice(now):
                warnings.append(f"{name_list(self._scenario, finders)}: {advice}")
        return warnings

    def _is_blind(self, now: float) -> bool:
        return self.obstacles is not None and self.obstacles.is_stale(now)

    def _forget_surroundings(self) -> None:
        scenario = self._scenario
        self.true_charge: Floats | None = None
        self._dock_status = self._readings = None
        self._gauge = BatteryGauge.of(scenario) if scenario.topics.battery else None
        self.obstacles = MovingObstacles(scenario) if scenario.obstacle_topic else None
        self.lidars = Lidars(scenario) if scenario.has_scans else None
