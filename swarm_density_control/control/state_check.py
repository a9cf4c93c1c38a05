"""From the state that a caller gives to one that a control step can rely on."""

from dataclasses import replace

import numpy as np

from swarm_density_control.errors import InputError
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.fleet.state import Obstacles, SwarmState
from swarm_density_control.scenario.schema import Scenario


def checked_state(state: SwarmState, scenario: Scenario) -> SwarmState:
    """No robot is drivable that lacks a position, or a heading that it needs, or is absent.

    `drivable` comes back as flags, or as None if every robot is.
    """
    expected = (scenario.robot_count, scenario.pose_dimension)
    if state.position.shape != expected:
        raise InputError(f"The positions have shape {state.position.shape}, not {expected}.")
    for name, values in (("drivable", state.drivable), ("charge", state.charge)):
        if values is not None and np.shape(values) != expected[:1]:
            raise InputError(f"{name} has shape {np.shape(values)}, not {expected[:1]}.")
    if state.obstacles is not None:
        state = replace(state, obstacles=_checked_obstacles(state.obstacles, expected[1]))
    if missing := scenario.missing_rows:
        position, charge = state.position.astype(float), state.charge
        position[missing] = np.nan
        if charge is not None:
            charge = np.where(Fleet(scenario).present, charge, np.nan)
        state = replace(state, position=position, charge=charge)
    drivable = finite_rows(state.position)
    if state.drivable is not None:
        drivable &= np.asarray(state.drivable, bool)
    if state.heading is not None and not np.isfinite(state.heading).all():
        drivable &= Fleet(scenario).can_steer(state.heading)
    return replace(state, drivable=None if drivable.all() else drivable)


def _checked_obstacles(obstacles: Obstacles, dimension: int) -> Obstacles | None:
    count, columns = len(obstacles.position), {}
    if not count:
        return None
    for name, values in vars(obstacles).items():
        shape = (count, dimension) if name in ("position", "velocity") else (count,)
        if values is not None:
            if np.shape(values) != shape:
                raise InputError(f"obstacles.{name} has shape {np.shape(values)}, not {shape}.")
            columns[name] = np.asarray(values, float)
    if not (np.isfinite(columns["radius"]) & (columns["radius"] >= 0)).all():
        raise InputError("obstacles.radius must be finite, and not negative.")
    return Obstacles(**columns)
