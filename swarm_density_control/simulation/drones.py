"""Drones that stand on the floor, obey their firmware, and fall when the motors stop."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.airspace import Airspace, FlightCommands, bounds_of
from swarm_density_control.fleet.contacts import ContactCounter, touching_pairs, vertical_stretch
from swarm_density_control.fleet.kinematics import limit_length
from swarm_density_control.fleet.state import Commands
from swarm_density_control.platforms.table import platforms_of
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.base import Plant
from swarm_density_control.simulation.drone_link import DroneLink
from swarm_density_control.simulation.firmware import Firmware

_GRAVITY = 9.81
_STATUS_PERIOD = 1.0  # s, as Crazyswarm2 is set up
_CRASH_SPEED = 1.5  # m/s, after a fall of about 0.1 m
_FLOOR = -3  # As `ContactCounter` numbers the walls along z.
_NOTHING = np.empty((0, 3))


class DronePlant(Plant):
    """Each drone reaches its set-point within a period, or with `simulator.actuator_lag`.

    A fall counts as a contact, and so does a flying drone that enters another's downwash.
    """

    contacts: ContactCounter
    charge: Floats

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(placed(scenario))
        self._air, self._bounds = Airspace(scenario), bounds_of(scenario)
        if self.charge is None:
            self.charge = np.ones(len(self.position))
        self.firmware = Firmware(self.position, self._air.floor)
        self._link = DroneLink(scenario, self.firmware)
        self._motion = np.zeros(self.position.shape)
        self._next_status = 0.0
        self._drones = [row for row in range(scenario.robot_count) if row not in scenario.outsiders]
        self.contacts = ContactCounter(self._bounds, scenario.bulkiest.radius)
        self.set_floor_plan(FloorPlan.of(scenario))

    def set_floor_plan(self, plan: FloorPlan | None) -> None:
        self.contacts.floor_plan = plan

    def hear(self, commands: Commands) -> None:
        """Stand in for the link and the server too."""
        if isinstance(commands, FlightCommands):
            self._link.send(commands, self.time)

    def statuses(self) -> tuple[list[int], Integers]:
        """The drones whose status is due, and their `Supervisor` bits."""
        is_due = self.time + 1e-9 >= self._next_status
        self._next_status += _STATUS_PERIOD * is_due
        drones = self._drones if is_due else []
        return drones, self.firmware.supervisor_info[drones]

    def _move(self, velocity: Floats, turn_rate: Floats, role: Integers, stopped: Flags) -> None:
        dt, floor, firmware = self._scenario.period, self._air.floor, self.firmware
        # One that has been taken away does not fall, and is put down freshly started.
        is_away = np.isnan(self.position[:, 0])
        self._motion[is_away] = 0
        firmware.restart(is_away)
        firmware.is_locked |= stopped & firmware.is_flying
        goals = firmware.goals(self.time + dt, self.position, self._motion, dt)
        is_flying = firmware.is_flying
        falling = self._motion - (0, 0, _GRAVITY * dt)
        flown, flying = self._fly(goals[0], goals[1], is_flying)
        self._motion = np.where(is_flying[:, None], flying, falling)
        end = np.where(is_flying[:, None], flown, self.position + dt * falling)
        is_down = end[:, 2] <= floor
        crashes = is_down & (self._motion[:, 2] < -_CRASH_SPEED) & ~self._air.is_low(self.position)
        crashes |= is_down & (self._motion[:, 2] < -_CRASH_SPEED - _GRAVITY * dt)
        end[is_down, 2], self._motion[is_down] = floor, 0
        self.position = end
        firmware.is_tumbled |= crashes
        self._count_contacts(is_flying, crashes)

    def _fly(self, goal: Floats, velocity: Floats, is_flying: Flags) -> tuple[Floats, Floats]:
        """Positions and velocities after one period under power."""
        scenario, dt = self._scenario, self._scenario.period
        lag = scenario.simulator.actuator_lag
        step = (goal - self.position) * (-np.expm1(-dt / lag) if lag else 1)
        step = limit_length(step, 2 * scenario.bulkiest.max_speed * dt)
        if scenario.plant.drift:
            step = step + dt * self._current()
        return self.position + step, step / dt

    def _count_contacts(self, is_flying: Flags, crashes: Flags) -> None:
        radius, stretch = self._scenario.bulkiest.radius, vertical_stretch(self._scenario)
        in_the_air = np.where(is_flying[:, None], self.position, np.nan)
        pairs = [
            touching_pairs(self._bounds, self.position, radius),
            touching_pairs(self._bounds, in_the_air, radius, stretch),
            np.insert(np.flatnonzero(crashes)[:, None], 1, _FLOOR, axis=1),
        ]
        self.contacts.update(self.position, np.vstack(pairs))

    def _drain(self, role: Integers) -> None:
        """Only turning rotors use the battery."""
        before = self.charge
        super()._drain(role)
        self.charge = np.where(self.firmware.is_flying, self.charge, before)


def placed(scenario: Scenario, things: Floats = _NOTHING) -> Scenario:
    """Unless the scenario lists their places, drones start on random free spots.

    `things` has an x, a y and a radius in each row.
    """
    if scenario.simulator.start_positions:
        return scenario
    air, random = Airspace(scenario), np.random.default_rng([scenario.seed, 1])
    position = random.uniform(air.arena.lower, air.arena.upper, (scenario.robot_count, 3))
    position[:, 2] = air.hover
    taken = things + np.array([0, 0, air.spacing])
    for drone, start in enumerate(position):
        start[:2] = air.free_spot(start, taken, FloorPlan.of(scenario))
        if drone not in scenario.outsiders:
            taken = np.vstack([taken, (*start[:2], air.spacing)])
    if any(platform.room_below for platform in platforms_of(scenario)):  # They can rest there.
        position[:, 2] = air.floor
    return with_values(scenario, {"simulator.start_positions": position.ravel().tolist()})
