"""The one place where the plant is chosen."""

import importlib
from typing import Any

import numpy as np

from swarm_density_control.errors import InputError
from swarm_density_control.extras import missing_extra, python_with, require_extra
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.platforms.base import part
from swarm_density_control.platforms.table import platforms_of
from swarm_density_control.scenario.levels import Levels, has_two_levels
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import real_part
from swarm_density_control.simulation.base import Plant
from swarm_density_control.simulation.drones import placed
from swarm_density_control.simulation.physics_model import check_modelled
from swarm_density_control.simulation.surroundings import with_unmapped_boxes
from swarm_density_control.simulation.two_levels import TwoLevelPlant
from swarm_density_control.simulation.visits import staged


def check_engine(scenario: Scenario) -> None:
    """Refuse a scenario that its `simulator.engine` cannot run here."""
    if scenario.simulator.engine == "crazyflow" and not python_with("flight"):
        raise InputError(
            missing_extra("flight", "simulator.engine: crazyflow, on Python 3.11 or later,")
        )
    if scenario.simulator.engine == "mujoco":
        check_modelled(scenario)
        require_extra("physics", "simulator.engine: mujoco")
        try:
            importlib.import_module("mujoco")
        # It loads its renderer at once, and each renderer has its own ways to fail.
        except Exception as error:
            raise InputError(
                f"MuJoCo cannot be loaded: {error}. If MUJOCO_GL is set, unset it. "
                'Otherwise install the "physics" extra again.'
            ) from None


def plant_for(scenario: Scenario) -> Plant:
    """It has no virtual robots, which are the controller's."""
    scenario = real_part(staged(scenario))
    check_engine(scenario)
    if not has_two_levels(scenario):
        plant: Plant = _plant_of_level(scenario)
        return plant
    levels = Levels.of(scenario)
    floor = _plant_of_level(levels.floor)
    radius = np.broadcast_to(Fleet(levels.floor).radius, scenario.robot_count)
    air = placed(levels.air, np.column_stack([floor.position, radius]))
    return TwoLevelPlant(levels, floor, _plant_of_level(air))


def _plant_of_level(scenario: Scenario) -> Any:
    scenario = with_unmapped_boxes(scenario)
    # The kinds of one level stand in one plant.
    (name,) = {platform.plants[scenario.simulator.engine] for platform in platforms_of(scenario)}
    return part(__package__, name)(scenario)
