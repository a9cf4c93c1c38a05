"""Between the floor's two axes and the air's three."""

from dataclasses import replace
from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fleet.state import Commands, Obstacles, PoseSamples, SwarmState
from swarm_density_control.scenario.levels import Levels

# What a level means by giving None for a field of `SwarmState`.
_IF_UNSET = {
    "heading": 0.0, "drivable": True, "age": 0.0, "unconfirmed": False, "charge": np.nan,
    "doubt": 0.0, "drift": 0.0, "docked": np.nan,
}  # fmt: skip


class Stack:
    """Joins what the two levels say into rows for the whole swarm, and takes those apart."""

    def __init__(self, levels: Levels) -> None:
        self.in_air = levels.in_air
        self.floor_z = float(Arena.of(levels.air).lower[2])

    def rows(self, floor: Any, air: Any, if_unset: Any = np.nan) -> Any:
        """Each robot's value from its own level. None if neither level has any."""
        if floor is None and air is None:
            return None
        floor, air = (if_unset if values is None else values for values in (floor, air))
        return np.where(self.in_air[:, None] if np.ndim(air) > 1 else self.in_air, air, floor)

    def raised(self, places: Floats) -> Floats:
        """Places on the floor, in 3D. Those that are unknown stay NaN."""
        return np.column_stack([places, self.floor_z + 0 * places[:, 0]])

    def state(self, floor: SwarmState, air: SwarmState) -> SwarmState:
        fields = {
            name: self.rows(getattr(floor, name), getattr(air, name), if_unset)
            for name, if_unset in _IF_UNSET.items()
        }
        things = [air.obstacles] if air.obstacles else []
        if low := floor.obstacles:
            place, velocity = self.raised(low.position), level(low.velocity)
            things.append(replace(low, position=place, velocity=velocity))
        position = self.rows(self.raised(floor.position), air.position)
        return SwarmState(
            position, **fields, obstacles=Obstacles.joined(things) if things else None
        )

    def commands(self, floor: Commands, air: Commands) -> Commands:
        """They keep the type of the air's, and so its set-points."""
        return replace(
            air,
            velocity=self.rows(level(floor.velocity), air.velocity),
            turn_rate=self.rows(floor.turn_rate, air.turn_rate),
            role=self.rows(floor.role, air.role),
            switch_probability=self.rows(floor.switch_probability, air.switch_probability),
            dock_goals=floor.dock_goals,
        )

    def split(self, samples: PoseSamples) -> tuple[Flags, PoseSamples, PoseSamples]:
        """Which samples are of drones, then the floor's samples and the air's."""
        is_drone = self.in_air[samples.robot]
        floor, air = samples.part(np.flatnonzero(~is_drone)), samples.part(np.flatnonzero(is_drone))
        odometry = None if floor.odometry is None else np.delete(floor.odometry, 2, axis=1)
        place, height = floor.position[:, :2], floor.position[:, 2]
        return is_drone, replace(floor, position=place, height=height, odometry=odometry), air


def level(vectors: Floats) -> Floats:
    """Vectors along the floor, in 3D."""
    return np.pad(vectors, ((0, 0), (0, 1)))


def from_above(state: SwarmState) -> SwarmState:
    """The state without heights."""
    things = state.obstacles
    if things:
        things = replace(things, position=things.position[:, :2], velocity=things.velocity[:, :2])
    return replace(state, position=state.position[:, :2], obstacles=things)
