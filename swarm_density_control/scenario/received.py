"""Maps and targets that arrive on topics. They travel in the scenario, but are not keys."""

from dataclasses import replace

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.raster import Raster
from swarm_density_control.scenario.schema import Scenario

__all__ = ["Raster", "with_received_map", "with_received_target"]


def with_received_map(scenario: Scenario, raster: Raster | None) -> Scenario:
    """A copy in which the raster replaces `arena.map`. `FloorPlan.of` checks its contents."""
    if raster:
        _check(scenario, raster, "The map on topics.map")
        if scenario.arena.boundary != "walls":
            raise InputError("The map on topics.map needs walls. Set arena.boundary to walls.")
    return replace(scenario, arena=replace(scenario.arena, received=raster))


def with_received_target(scenario: Scenario, raster: Raster | None) -> Scenario:
    """A copy in which the raster is the shape, until a key that describes the shape changes.

    `target.floor`, `target.path` and `target.spin` still apply. `Target.of` checks its contents.
    """
    if raster:
        _check(scenario, raster, "The target on topics.target")
    return replace(scenario, target=replace(scenario.target, received=raster))


def _check(scenario: Scenario, raster: Raster, source: str) -> None:
    if scenario.dimension != 2:
        raise InputError(f"{source} is a plane, which needs two numbers in arena.size.")
    raster.check(source)
