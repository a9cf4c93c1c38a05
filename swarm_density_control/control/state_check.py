"""From the state that a caller gives to one that a control step can rely on."""

from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.fleet.state import Obstacles, SwarmState
from swarm_density_control.scenario.schema import Scenario


def checked_state(state: SwarmState, scenario: Scenario) -> SwarmState:
    """No robot is drivable that lacks a position, or a heading that it needs, or is absent.

    `drivable` comes back as flags, or as None if every robot is.
    """
    given = _well_formed(state, scenario)
    if missing := scenario.missing_rows:
        given["position"] = given["position"].astype(float)
        given["position"][missing] = np.nan
        if "charge" in given:
            given["charge"] = np.where(Fleet(scenario).present, given["charge"], np.nan)
    drivable = finite_rows(given["position"])
    if "drivable" in given:
        drivable &= np.asarray(given["drivable"], bool)
    if "heading" in given and not np.isfinite(given["heading"]).all():
        drivable &= Fleet(scenario).can_steer(given["heading"])
    given["drivable"] = None if drivable.all() else drivable
    return SwarmState(**given)


def _well_formed(state: SwarmState, scenario: Scenario) -> dict[str, Any]:
    """The fields that are given, as arrays."""
    count, dimension = scenario.robot_count, scenario.pose_dimension
    given: dict[str, Any] = {
        name: _numbers(name, values, (count, dimension) if "position" in name else (count,))
        for name, values in vars(state).items()
        if values is not None and name not in ("position", "obstacles")
    }
    given["position"] = _numbers("position", state.position, (count, dimension))
    # A sender's clock may be a little ahead of the caller's.
    if "age" in given and (given["age"] < -scenario.safety.pose_timeout).any():
        raise InputError("age is negative. Give the seconds since each position arrived.")
    for name in {"doubt", "drift"} & given.keys():
        _check_sizes(name, given[name])
    if "drift" in given:
        given["doubt"] = np.maximum(given.get("doubt", 0), given["drift"])
    if state.obstacles is not None:
        given["obstacles"] = _checked_obstacles(state.obstacles, dimension)
    return given


def _checked_obstacles(obstacles: Obstacles, dimension: int) -> Obstacles | None:
    if not isinstance(obstacles, Obstacles):
        raise InputError("obstacles must be an Obstacles, with a position, radius and velocity.")
    count = len(_numbers("obstacles.position", obstacles.position))
    if not count:
        return None
    columns = {}
    for name, values in vars(obstacles).items():
        if name in ("position", "velocity"):
            columns[name] = _numbers(f"obstacles.{name}", values, (count, dimension)).astype(float)
        elif values is not None or name == "radius":
            columns[name] = _numbers(f"obstacles.{name}", values, (count,)).astype(float)
            _check_sizes(f"obstacles.{name}", columns[name])
    if not np.isfinite(columns["position"]).all():
        raise InputError("obstacles.position must be finite. Leave out those that are not seen.")
    if not np.isfinite(columns["velocity"]).all():
        raise InputError("obstacles.velocity must be finite. Give zero for what stands.")
    return Obstacles(**columns)


def _numbers(name: str, values: Any, shape: tuple[int, ...] | None = None) -> Any:
    try:
        array = np.asarray(values)
    except ValueError:  # Its rows differ in length.
        array = np.array(None)
    if array.dtype.kind not in "biuf" or not (shape or array.ndim):
        raise InputError(f"{name} must be an array of numbers.")
    if shape and array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, not {shape}.")
    return array


def _check_sizes(name: str, values: Floats) -> None:
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"{name} must be finite, and not negative.")
