"""The bare map that a projector throws on the floor. `floor.html` draws it, and takes no orders."""

import json
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import numpy as np
from PIL import Image

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.messages.layout import in_3d
from swarm_density_control.report.palette import looks_with, sample_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.team_labels import team_labels

_MOST_ROBOTS = 5000
# Greys from 0 to 255. A projector cannot throw black, so the bare floor is left unlit.
_TARGET, _OBSTACLE = 56, 150
# Seconds after which a robot's last place would mislead the people on the floor.
_OLDEST_POSE = 2.0
# A line is shown as a strip, whose width is this share of its length.
_STRIP = 0.05


@dataclass(frozen=True, eq=False)
class Ground:
    """level: the target from 0 to 1, indexed [x, y, z] over the arena."""

    level: Floats
    plan: FloorPlan | None

    def as_png(self) -> bytes:
        """From above. A target on a line or a track is left out."""
        grey = _TARGET * self.level if self.level.ndim > 1 else np.zeros((1, 1))
        if self.plan:
            grey[self.plan.covers(grey.shape)] = _OBSTACLE
        file = BytesIO()
        Image.fromarray(np.atleast_3d(grey).max(axis=2).T[::-1].astype(np.uint8)).save(file, "PNG")
        return file.getvalue()


class FloorMap:
    """`talk` runs on the server's thread, and works only when a page asks for a frame."""

    def __init__(self, scenario: Scenario) -> None:
        self._world, self._rows = world_of(scenario), sample_of(scenario, _MOST_ROBOTS)
        size, looks = self._world.size, looks_with(team_labels(scenario))
        self._setup = {
            "size": [size[0], size[1] if len(size) > 1 else _STRIP * size[0]],
            "radii": np.broadcast_to(Fleet(scenario).radius, scenario.robot_count)[
                self._rows
            ].tolist(),
            "real": int(self._rows.searchsorted(scenario.real_count)),
            "colours": {int(key): look.colour for key, look in looks.items()},
        }
        self._newest: tuple[SwarmState, Integers, Ground | None] | None = None

    def show(self, state: SwarmState, looks: Integers, ground: Ground | None) -> None:
        self._newest = state, looks, ground

    async def talk(self, line: Any) -> None:
        from websockets.exceptions import ConnectionClosed

        sent, sent_ground = None, None
        with suppress(ConnectionClosed):
            await line.send(json.dumps({"setup": self._setup}))
            async for _ in line:
                if (newest := self._newest) is None or newest is sent:
                    await line.send("{}")
                    continue
                state, looks, ground = sent = newest
                if ground and ground is not sent_ground:
                    await line.send(ground.as_png())
                    sent_ground = ground
                await line.send(json.dumps({"robots": self._robots(state, looks)}))

    def _robots(self, state: SwarmState, looks: Integers) -> list[list[float]]:
        """For each that is known: its place in the sample, metres from the middle, and its look."""
        place = in_3d(state.position[self._rows] - self._world.center)[:, :2]
        is_known = np.isfinite(place).all(axis=1)
        if state.age is not None:
            is_known &= state.age[self._rows] < _OLDEST_POSE
        table = np.column_stack([np.arange(len(place)), place.round(4), looks[self._rows]])
        robots: list[list[float]] = table[is_known].tolist()
        return robots
