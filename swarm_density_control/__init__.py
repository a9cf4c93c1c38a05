"""Make a robot swarm take any shape while steering only some of the robots.

The names below are the public Python API; docs/python.md shows them in use.
"""

from swarm_density_control.analysis.history import Result
from swarm_density_control.control.controller import Controller
from swarm_density_control.control.design import Design, check_design
from swarm_density_control.errors import InputError
from swarm_density_control.robots.state import Commands, Role, SwarmState
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.closed_loop import simulate

__all__ = [
    "Commands",
    "Controller",
    "Design",
    "InputError",
    "Result",
    "Role",
    "Scenario",
    "SwarmState",
    "check_design",
    "load_scenario",
    "simulate",
]
