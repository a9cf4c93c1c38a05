"""Make a robot swarm take any shape while steering only some of the robots.

The names below are the public Python API; docs/python.md shows them in use. They load on first
use, so that `swarm_guard` runs on a robot that has nothing but rclpy.
"""

import importlib
from typing import Any

_HOMES = {
    "Commands": "fleet.state",
    "Controller": "api",
    "InputError": "errors",
    "MissionError": "errors",
    "Obstacles": "fleet.state",
    "Remote": "ros.remote",
    "Result": "api",
    "Role": "fleet.state",
    "Scenario": "scenario.schema",
    "Situation": "laws.law",
    "SwarmState": "fleet.state",
    "check_design": "design.theory",
    "load_scenario": "scenario.files",
    "score": "results.placement",
    "simulate": "api",
    "solve": "simulation.continuum",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
