"""The robots over their target, in any dimension."""

from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from scipy import ndimage

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.layer import Layer
from swarm_density_control.fields.resolution import cells_totalling
from swarm_density_control.fields.track import to_arena, to_world, world_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.errands import DockState
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Obstacles, Role, SwarmState
from swarm_density_control.messages.layout import in_3d
from swarm_density_control.report.outlines import box_edges, dock_bays, rings
from swarm_density_control.report.palette import (
    ALERT_COLOUR,
    DOCK_COLOUR,
    INK,
    LINK_COLOUR,
    MUTED,
    OBSTACLE_COLOUR,
    TARGET_COLOUR,
    looks_with,
    rgb,
    sample_of,
)
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.team_labels import team_labels
from swarm_density_control.targets.target import Target
from swarm_density_control.view.camera import Camera
from swarm_density_control.view.floor import Ground
from swarm_density_control.view.key import Key
from swarm_density_control.view.pointing import Discs

MOST_ROBOTS_SHOWN = 5000
_MOST_HEADINGS = 200
_CELLS = (400, 300**2, 40**3)
_TARGET_DOTS = 6000
# The target is this pale under a layer, which would be hard to read on grey.
_UNDER_LAYER = 0.35
_FAINT, _WALKER_COLOUR, _PAUSED_COLOUR = "#D5DAE0", "#E8C4D5", "#E69F00"
# Metres. Smaller obstacles are what a lidar has marked.
_LEAST_RING = 0.05
_GOLDEN_RATIO = (5**0.5 - 1) / 2
# The scene is this wide whatever the arena, as single precision cannot hold map coordinates.
_WIDTH = 2.0
_ABOVE_TARGET = np.array([0, 0, 0.005])


class Scene:
    """Each method that draws a mark adds it to `key`. `robots` and `docks` can be pointed at."""

    def __init__(self, server: Any, scenario: Scenario) -> None:
        self._scene, self._scenario = server.scene, scenario
        self._world, arena = world_of(scenario), Arena.of(scenario)
        self._grid = Grid(arena, cells_totalling(arena, _CELLS[arena.dimension - 1]))
        self._scale = _WIDTH / self._world.size.max()
        count = scenario.robot_count
        self._shown = sample_of(scenario, MOST_ROBOTS_SHOWN)
        dot = float(np.clip(0.5 / np.sqrt(min(count, MOST_ROBOTS_SHOWN)), 0.01, 0.05))
        radius = np.broadcast_to(Fleet(scenario).radius, count)
        self._sizes = np.where(radius, np.maximum(2 * radius * self._scale, 0.008), dot)
        self.key, self._looks = Key(), looks_with(team_labels(scenario), scenario.virtual_count)
        self.robots = Discs(
            rows := np.arange(count)[self._shown],
            np.full((len(rows), 3), np.nan),
            self._sizes[rows] / 2,
        )
        self._robots = {
            (size, look): self._dots(
                f"/robots/{number}/{look:d}", np.zeros((0, 3)), colour, size,
                "diamond" if look == Role.LEADER else "circle",
            )
            for number, size in enumerate(np.unique(self._sizes).tolist())
            for look, (_, colour) in self._looks.items()
        }  # fmt: skip
        self._links = self._lines("/links", np.zeros((0, 2, 3)), LINK_COLOUR, 1.5)
        self._headings = self._lines("/headings", np.zeros((0, 2, 3)), INK)
        self._rings = self._lines("/rings", np.zeros((0, 2, 3)), ALERT_COLOUR)
        self._paused = self._lines("/paused", np.zeros((0, 2, 3)), _PAUSED_COLOUR, 4)
        self._marks = self._dots("/marks", np.zeros((0, 3)), ALERT_COLOUR, 0.014, "square")
        width = 2 * scenario.safety.obstacle_radius * self._scale
        self._walkers = self._dots("/walkers", np.zeros((0, 3)), _WALKER_COLOUR, width, "circle")
        staged = scenario.simulator
        corners = (*(staged.obstacles or ()), *(staged.low_obstacles or ()), *(staged.drops or ()))
        boxes = np.reshape(corners, (-1, 2, self._world.dimension))
        for number, box in enumerate(boxes):
            edges = self._place_lines(box_edges(*box)) + _ABOVE_TARGET
            self._lines(f"/unmapped/{number}", edges, MUTED)
            self.key.add("□", MUTED, "Not on the map")
        self._lines(
            "/walls", self._place_lines(box_edges(self._world.lower, self._world.upper)), MUTED
        )
        self._target: Target | None = None
        self._targets = scenario.targets
        self._plan: FloorPlan | None = None
        self._drawn: object = None
        self.ground: Ground | None = None
        self._handles: list[Any] = []
        self._ticket = self._scene.add_frame("/ticket", show_axes=False)
        self._bays = self._place_lines(dock_bays(scenario)) + _ABOVE_TARGET
        self._lines("/docks", self._bays.reshape(-1, 2, 3), DOCK_COLOUR, 3)
        self.key.add("⊏", DOCK_COLOUR, "Dock", len(self._bays))
        front, back = self._bays[:, 0, 0], self._bays[:, 1, 1]
        self.docks = Discs(
            np.arange(len(front)), (front + back) / 2, lengths(front - back) / 8**0.5
        )
        self._avoided = self._lines("/avoided_docks", np.zeros((0, 2, 3)), ALERT_COLOUR, 3)
        size = in_3d(self._world.size[None])[0] * self._scale
        size[1] = size[1] or 1.2  # A line has its target above it.
        self.camera = Camera(server, size)
        if self._world.dimension == 3:
            self._plumb_lines = self._lines("/plumb_lines", np.zeros((0, 2, 3)), TARGET_COLOUR, 1)
            self._draw_floor_and_scale()

    def to_scene(self, position: Floats) -> Floats:
        """From the arena's coordinates."""
        return self._place(to_world(self._scenario, position))

    def to_arena(self, points: Floats) -> Floats:
        position = points[:, : self._world.dimension] / self._scale + self._world.center
        arena, position = self._grid.arena, to_arena(self._scenario, position)
        return (
            arena.confine(position) if arena.periodic else position.clip(arena.lower, arena.upper)
        )

    def under(self, points: Floats, aspect: float) -> Floats:
        """The floor under points of a window that looks down, in its heights from its middle."""
        return points * self.camera.height_seen(aspect) / self._scale + self._world.center

    def stamp(self) -> None:
        """Date what has been drawn, so that the page can tell when its map falls behind."""
        # viser sends no position that is close to the last, relative to its size.
        self._ticket.position = (monotonic(), -self._ticket.position[1] or 1, 0)

    def draw_handles(self, modes: Floats, on_move: Callable[[int, Floats], None]) -> None:
        """Arrows to drag. `on_move` is called on the server's thread."""

        async def on_drag(mode: int, event: Any) -> None:
            if event.phase == "end":
                on_move(mode, self.to_arena(np.array([event.target.position]))[0])

        while self._handles:
            self._handles.pop().remove()
        axes = tuple(axis < self._world.dimension for axis in range(3))
        for mode, point in enumerate(self.to_scene(modes)):
            handle = self._scene.add_transform_controls(
                f"/modes/{mode}", scale=0.2, position=point, active_axes=axes,
                disable_rotations=True, depth_test=False,
            )  # fmt: skip
            handle.on_update(partial(on_drag, mode))
            self._handles.append(handle)

    def draw_robots(self, state: SwarmState, look: Integers) -> None:
        points, look = self._place(state.position[self._shown]) + _ABOVE_TARGET, look[self._shown]
        points[self._shown >= self._scenario.real_count] -= _ABOVE_TARGET / 4  # Real ones on top.
        if self._world.dimension == 1 and not self._scenario.bulkiest.radius:
            # Points on a line would hide each other, so each has a lane of its own under it.
            points[:, 1] = -0.03 - 0.2 * (np.arange(len(points)) * _GOLDEN_RATIO % 1)
        is_known, sizes = np.isfinite(points).all(axis=1), self._sizes[self._shown]
        for (size, kind), dots in self._robots.items():
            dots.points = points[is_known & (sizes == size) & (look == kind)].astype(np.float32)
        for kind in np.unique(look[is_known]):
            name, colour = self._looks[kind]
            self.key.add("◆" if kind == Role.LEADER else "●", colour, name)
        self.robots = self.robots._replace(centre=points)
        if (real := self._scenario.real_count) > _MOST_HEADINGS:
            return
        points, is_known, sizes = points[:real], is_known[:real], sizes[:real]
        if self._world.dimension == 3:
            feet = points * (1, 1, 0) + self._place(self._world.lower[None]) * (0, 0, 1)
            self._plumb_lines.points = np.stack([points, feet], 1)[is_known].astype(np.float32)
        if self._scenario.needs_heading and state.heading is not None:
            ahead = in_3d(np.column_stack([np.cos(state.heading), np.sin(state.heading)]))[:real]
            lines = (
                np.stack([points, points + 0.75 * sizes[:, None] * ahead], axis=1) + _ABOVE_TARGET
            )
            self._headings.points = lines[np.isfinite(lines).all(axis=(1, 2))].astype(np.float32)

    def draw_troubles(self, state: SwarmState, is_held: Flags) -> None:
        """Rings around the robots that are held still, and around other things to keep off."""
        things = state.obstacles or Obstacles.standing(state.position[:0], 0)
        is_mark = things.radius < _LEAST_RING
        lines = [self._rings_around(state, is_held), rings(things.part(~is_mark))]
        self._rings.points = self._lifted(np.concatenate(lines))
        self._marks.points = (self._place(things.position[is_mark]) + _ABOVE_TARGET).astype("f4")
        self.key.add("○", ALERT_COLOUR, "Held still, or kept clear of", sum(map(len, lines)))
        self.key.add("▪", ALERT_COLOUR, "Seen by lidar", is_mark.any())

    def draw_links(self, position: Floats, pairs: Integers) -> None:
        self._links.points = (
            (self._place(position[pairs.ravel()]) + _ABOVE_TARGET / 2)
            .reshape(-1, 2, 3)
            .astype(np.float32)
        )
        self.key.add("―", LINK_COLOUR, "In radio range", len(pairs))

    def draw_paused(self, state: SwarmState, is_paused: Flags) -> None:
        self._paused.points = self._lifted(self._rings_around(state, is_paused))
        self.key.add("○", _PAUSED_COLOUR, "Taken out", is_paused.any())

    def draw_docks(self, states: Integers) -> None:
        """A dock that is avoided is crossed out."""
        if len(states) == len(self._bays):
            bays = self._bays[states == DockState.AVOIDED.value]
            crosses = np.stack([bays[:, 0], bays[:, 2]], axis=2)
            self._avoided.points = crosses.reshape(-1, 2, 3).astype(np.float32)
            self.key.add("✕", ALERT_COLOUR, "Dock that is avoided", len(bays))

    def draw_walkers(self, position: Floats) -> None:
        """Where simulated people really are."""
        self._walkers.points = (self._place(position) + _ABOVE_TARGET / 2).astype(np.float32)
        self.key.add("●", _WALKER_COLOUR, "Person", len(position))

    def draw_target(
        self, scenario: Scenario, time: float = 0.0, layer: Layer | None = None
    ) -> None:
        """The target at the controller's `time`, a layer and the obstacles, unless they are drawn.

        Only a floor shows both the target and the layer. Elsewhere the layer takes its place.
        """
        plan = FloorPlan.of(scenario)
        if not self._target or self._targets != scenario.targets:
            self._target, self._targets = Target.of(scenario, is_for_show=True), scenario.targets
        is_known = not self._target.follows_readings  # Only the controller has that target.
        look = (self._target, time if self._target.moves and is_known else 0, plan, layer)
        if look == self._drawn:
            return
        self._drawn, self._plan = look, plan
        density = self._target.density(self._grid, time)
        has_shape = is_known and not self._target.errand_at(time)
        has_pale_dots = scenario.virtual_count and density.ndim == 2
        darkest = has_shape * (_UNDER_LAYER if layer or has_pale_dots else 1)
        shades = [(darkest * density / density.max(), TARGET_COLOUR)]
        self.ground = Ground(has_shape * density / density.max(), plan)
        if layer:
            shade = layer.shade(tuple(range(density.ndim)))
            zoom = np.divide(density.shape, shade.shape)
            shade = ndimage.zoom(shade, zoom, order=0, mode="nearest", grid_mode=True)
            shades.append((shade, layer.colour))
            self.key.add("■", layer.colour, layer.key, name="layer")
        if density.ndim == 2:
            self._draw_shades(shades)
        else:
            (self._draw_bars if density.ndim == 1 else self._draw_cloud)(*shades[-1])
        self.key.add("■", TARGET_COLOUR, "Target", has_shape)
        self.key.add("■", OBSTACLE_COLOUR, "Obstacle", plan)

    def _draw_bars(self, level: Floats, colour: str) -> None:
        """Standing on the line, or pointing to the middle of a track."""
        foot = self.to_scene(self._grid.coordinates[0][:, None])
        reach = -0.4 * foot if self._scenario.arena.track_center else np.array([0, 0.6, 0])
        self._lines("/target", np.stack([foot, foot + level[:, None] * reach], 1), colour)
        self._lines("/line", np.stack([foot[:-1], foot[1:]], 1), MUTED)

    def _draw_shades(self, shades: list[tuple[Floats, str]]) -> None:
        image = np.full((*self._grid.shape[::-1], 3), 255.0)
        for level, colour in shades:
            image += level.T[..., None] * (rgb(colour) - image)
        if self._plan:
            image[self._plan.covers(self._grid.shape).T] = rgb(OBSTACLE_COLOUR)
        self._scene.add_image(
            "/target", image.astype(np.uint8), *(self._world.size * self._scale),
            format="png", cast_shadow=False, receive_shadow=False,
        )  # fmt: skip

    def _draw_cloud(self, level: Floats, colour: str) -> None:
        """Fine dots drawn from the density, which robots can be seen through."""
        random, arena = np.random.default_rng(0), self._grid.arena
        cells = np.zeros(0, int)
        if level.any():
            cells = random.choice(level.size, _TARGET_DOTS, p=level.ravel() / level.sum())
        corner = np.column_stack(np.unravel_index(cells, level.shape))
        position = arena.lower + arena.size * (corner + random.random(corner.shape)) / level.shape
        self._dots("/target", self._place(position), colour, 0.008, "circle")
        if self._plan:
            edges = np.concatenate([box_edges(*box) for box in self._plan.boxes()])
            self._lines("/obstacles", self._place_lines(edges), OBSTACLE_COLOUR)

    def _draw_floor_and_scale(self) -> None:
        """A grid on the floor, and marks on three edges, at round numbers of metres."""
        lower, upper = self._world.lower, self._world.upper
        step = np.diff(MaxNLocator(8, steps=[1, 2, 5]).tick_values(0, self._world.size.max()))[0]
        grid, ticks = [], []
        # The edges that face the camera, and the way from each to its labels.
        edges = [(0, (0, 0, 0), (0, -1, 0)), (1, (1, 0, 0), (1, 0, 0)), (2, (0, 0, 0), (-1, -1, 0))]
        for axis, corner, outward in edges:
            unit, out = np.eye(3)[axis], 0.03 * np.array(outward) / self._scale
            for value in step * np.arange(-(-lower[axis] // step), upper[axis] / step + 1e-6):
                mark = np.where(unit, value, np.where(corner, upper, lower))
                ticks.append([mark, mark + out])
                if axis < 2:
                    grid.append([mark, mark - outward * self._world.size])
                self._scene.add_label(
                    f"/scale/{len(ticks)}", f"{value + 0:.8g}" + " m" * (axis == 2),
                    position=self._place((mark + 3.5 * out)[None])[0],
                    anchor="center-center", font_screen_scale=0.8,
                )  # fmt: skip
        self._lines("/floor", self._place_lines(np.reshape(grid, (-1, 2, 3))), _FAINT, 1.5)
        self._lines("/ticks", self._place_lines(np.array(ticks)), MUTED)

    def _rings_around(self, state: SwarmState, is_chosen: Flags) -> Floats:
        is_shown = is_chosen & np.isfinite(state.position).all(axis=1)
        radius = 0.9 * self._sizes[is_shown] / self._scale
        return rings(Obstacles.standing(state.position[is_shown], radius))

    def _lifted(self, ends: Floats) -> Floats:
        return (self._place_lines(ends) + _ABOVE_TARGET).astype(np.float32)

    def _place(self, position: Floats) -> Floats:
        return in_3d((position - self._world.center) * self._scale)

    def _place_lines(self, ends: Floats) -> Floats:
        return (ends - in_3d(self._world.center[None])) * self._scale

    def _dots(self, name: str, points: Floats, colour: str, size: float, shape: str) -> Any:
        """`size` across; viser's point size is a radius."""
        return self._scene.add_point_cloud(
            name, points, rgb(colour),
            point_size=size / 2, point_shape=shape, point_shading="flat", precision="float32",
        )  # fmt: skip

    def _lines(self, name: str, ends: Floats, colour: str, width: float = 2) -> Any:
        return self._scene.add_line_segments(
            name, ends, rgb(colour), thickness=width, thickness_units="screen"
        )
