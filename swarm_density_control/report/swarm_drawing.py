"""The robots over their target, as the report's stills, its player and the films show them."""

from bisect import bisect_right
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.layer import Layer
from swarm_density_control.fields.resolution import cells_of_size
from swarm_density_control.fields.track import to_world, world_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.fleet.radio.links import links_to_draw
from swarm_density_control.fleet.state import Role
from swarm_density_control.perception.lidar.floor import SPACING
from swarm_density_control.report import plots
from swarm_density_control.report.layers import draw_layer
from swarm_density_control.report.outlines import dock_bays
from swarm_density_control.report.palette import (
    ALERT_COLOUR,
    DOCK_COLOUR,
    LINK_COLOUR,
    LOOKS,
    MARK,
    MUTED,
    PERSON,
    SURROUNDINGS,
    TARGET_COLOUR,
    Look,
    as_virtual,
    looks_of,
    looks_with,
    sample_of,
)
from swarm_density_control.results.history import Result
from swarm_density_control.scenario.reserve import reserve_of
from swarm_density_control.scenario.sections.space import TargetSettings
from swarm_density_control.scenario.team_labels import team_labels
from swarm_density_control.simulation.surroundings import with_unmapped_boxes
from swarm_density_control.targets.target import Target

MOST_ROBOTS_SHOWN = 4000
# Of the arena's size. A robot that is farther outside gets a marker at the edge.
EDGE = 0.005
_CELLS = (512, 240**2, 40**3)
_GOLDEN_RATIO = (5**0.5 - 1) / 2
# In 1D the robots stand in a band under the curve, between these shares of its peak.
_BAND = (-0.3, -0.04)
_Thing = TypeVar("_Thing")
# In m/s. People have no names, so a faster step between two samples leads to someone else.
_FASTEST_PERSON = 3.0


class SwarmDrawing:
    """One view per plane. A large swarm is shown by an even sample of its robots."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self.world = world_of(result.scenario)
        self.planes = plots.planes(self.world.dimension)
        # On a line or a track, the target is a curve or a band instead.
        self.is_map = result.scenario.dimension > 1
        self.robots = sample_of(result.scenario, MOST_ROBOTS_SHOWN)
        arena = Arena.of(result.scenario)
        spacing = (arena.volume / _CELLS[arena.dimension - 1]) ** (1 / arena.dimension)
        self._grid = Grid(arena, cells_of_size(arena, spacing))
        self._targets: dict[tuple[TargetSettings, ...], Target] = {}
        self._peak = max(float(self._target(time).max()) for time in result.time[[0, -1]])

    @cached_property
    def target_moves(self) -> bool:
        result = self._result
        return any(self._prepared(time).moves for time in result.time[evenly(len(result.time), 20)])

    def backdrop_at(
        self, time: float
    ) -> tuple[FloorPlan | None, tuple[TargetSettings, ...], float]:
        """Something that is equal at two times if `draw_target` draws the same at both."""
        scenario = self._result.scenario_at(time)
        moment = self._result.target_time_at(time) if self._prepared(time).moves else 0
        return FloorPlan.of(scenario), scenario.targets, moment

    @cached_property
    def looks(self) -> Integers:
        """The key in `LOOKS` of each robot that is shown, indexed [frame, robot]."""
        result = self._result
        charge = None if result.charge is None else result.charge[:, self.robots]
        team = None if result.team is None else result.team[:, self.robots]
        looks = looks_of(result.role[:, self.robots], charge, reserve_of(result.scenario), team)
        return as_virtual(looks, int(self.robots.searchsorted(result.scenario.real_count)))

    @cached_property
    def has_strays(self) -> bool:
        """Whether a robot that is shown ever left the picture."""
        position = self._result.position[:, self.robots]
        return bool(self._is_outside(position).any())

    def legend(self) -> dict[int, Look]:
        """The name and colour of each look that occurs."""
        seen = np.unique(self.looks)
        scenario = self._result.scenario
        looks = looks_with(team_labels(scenario), scenario.virtual_count)
        legend = {key: look for key, look in looks.items() if key in seen}
        if not self._result.has_roles and self._result.team is None:
            legend[Role.FOLLOWER] = Look("Robots", LOOKS[Role.FOLLOWER].colour)
        return legend | {kind: SURROUNDINGS[kind] for kind in self.surroundings}

    @cached_property
    def surroundings(self) -> dict[int, tuple[float, list[tuple[float, Floats]]]]:
        """For people and for lidar marks: their radius, and times with their positions."""
        result, found = self._result, {}
        if any(len(points) for _, points in result.marks):
            found[MARK] = SPACING / 2, result.marks
        if result.people is not None:
            moments = zip(result.time, result.people, strict=True)
            people = [(time, points[finite_rows(points)]) for time, points in moments]
            found[PERSON] = result.scenario.safety.obstacle_radius, people
        return found

    def frame_at(self, time: float) -> float:
        """The number of a frame, with a fraction for a time between two."""
        return float(np.interp(time, self._result.time, np.arange(len(self._result.time))))

    def positions(self, frame: float) -> Floats:
        """Where the robots that are shown stand."""
        return self._between(self._result.position[int(frame) :][:2, self.robots], frame % 1)

    def positions_of(self, kind: int, frame: float) -> Floats:
        """Where the people or the lidar marks are."""
        time, people = self._result.time[int(frame) :][:2], self._result.people
        if kind == MARK or people is None:
            return newest(self.surroundings[kind][1], time[0])
        longest = _FASTEST_PERSON * float(np.ptp(time))
        points = self._between(people[int(frame) :][:2], frame % 1, longest)
        return points[finite_rows(points)]

    def new_figure(self, moments: int = 1, width: float = plots.WIDTH) -> tuple[Figure, Any]:
        """A figure, and its axes indexed [moment, plane]."""
        if len(self.planes) > 1:
            return plots.new_maps(self.world, moments, len(self.planes), width=width)
        figure, axes = plots.new_maps(self.world, 1, moments, width=width)
        return figure, axes.T

    def draw_legend(self, figure: Figure, columns: int = 3) -> Legend:
        handles = [
            Line2D([], [], color=colour, label=name, marker=_marker(role), linestyle="")
            for role, (name, colour) in self.legend().items()
        ]
        if layer := self.layer_at(np.inf):
            handles.append(Line2D([], [], color=layer.colour, label=layer.key, marker="s", ls=""))
        if self._result.scenario.radio.is_on:
            handles.append(Line2D([], [], color=LINK_COLOUR, label="In radio range", lw=0.7))
        return figure.legend(
            handles=handles, loc="upper left", ncol=columns, fontsize=8, handletextpad=0
        )

    def draw_target(self, views: list[Axes], time: float, shaded: bool = True) -> None:
        """The target and the obstacles. Without `shaded`, a map is left white for `shades`."""
        target, plan = (
            self._target(time),
            FloorPlan.of(with_unmapped_boxes(self._result.scenario_at(time))),
        )
        for axes, plane in zip(views, self.planes, strict=True):
            if self._result.scenario.arena.track_center:
                self._draw_track(axes, target)
            elif len(plane) == 1:
                axes.fill_between(self._grid.coordinates[0], target, color=TARGET_COLOUR, alpha=0.5)
                axes.set_ylim((_BAND[0] - 0.04) * self._peak, 1.05 * self._peak)
                axes.set_yticks([y for y in axes.get_yticks() if 0 <= y <= self._peak])
                axes.set_ylabel("Target density (1/m)")
            elif shaded and self._has_shape(time):
                top = _darkest(plots.project(self._grid, target, plane))
                plots.draw_field(axes, self._grid, target, TARGET_COLOUR, top, plane)
            if shaded and (layer := self.layer_at(time)):
                draw_layer(axes, self.world, layer, plane)
            plots.draw_obstacles(axes, plan, plane)
            if len(bays := dock_bays(self._result.scenario).reshape(-1, 2, 3)):
                sides = LineCollection(list(bays[..., list(plane)]), colors=DOCK_COLOUR, zorder=2.6)
                axes.add_collection(sides).set_clip_on(False)  # A dock may stand against a wall.
            plots.frame_arena(axes, self.world, plane)

    def shades(self, time: float) -> list[Floats]:
        """The target in each view of a plane, from 0 for white to 1 for its darkest shade."""
        target = self._target(time)
        if not self.is_map:
            return [target / _darkest(target)]
        views = (plots.project(self._grid, target, plane) for plane in self.planes)
        return [self._has_shape(time) * values / _darkest(values) for values in views]

    def layer_at(self, time: float) -> Layer | None:
        """What lies over the map. It keeps the scale that it ends with, so that one key serves."""
        if not (self.is_map and self._result.layers):
            return None
        moments = self._result.layers[0]
        layer, last = newest(moments, time), moments[-1][1]
        return replace(last, values=layer.values).in_space(self.world.dimension)

    def draw_robots(
        self, views: list[Axes], frame: float, with_links: bool = True
    ) -> list[Collection]:
        """Leaders are triangles, so that they stand out without colour too."""
        look, position, drawn = self.looks[int(frame)], self.positions(frame), list[Collection]()
        pairs = links_to_draw(self._result.scenario, position)
        for axes, plane in zip(views, self.planes, strict=True):
            for kind, (radius, _) in self.surroundings.items():
                x, y = self.points(self.positions_of(kind, frame), plane).T
                size = (2 * radius * self.pixels_per_metre(axes) * 72 / axes.figure.dpi) ** 2
                colour = SURROUNDINGS[kind].colour
                drawn.append(axes.scatter(x, y, size, colour, linewidths=0, alpha=0.7, zorder=2.5))
            points = self.points(position, plane)
            if with_links and len(pairs):
                lines = LineCollection(list(points[pairs]), colors=LINK_COLOUR, lw=0.7, zorder=2.4)
                drawn.append(axes.add_collection(lines, autolim=False))
            diameter = 2 * self.dot_radii(axes) * 72 / axes.figure.dpi
            for kind, (_, colour) in reversed(self.legend().items()):
                marker, scale = _marker(kind), 1.25 if kind == Role.LEADER else 1
                x, y = points[look == kind].T
                size = (scale * diameter[look == kind]) ** 2
                style: dict[str, Any] = {"color": colour, "marker": marker, "linewidths": 0}
                drawn.append(axes.scatter(x, y, size, zorder=3, **style))
            if (strays := self._is_outside(position)).any():
                x, y = self.points(position.clip(self.world.lower, self.world.upper), plane).T
                style = {"color": ALERT_COLOUR, "marker": "D", "clip_on": False, "zorder": 4}
                drawn.append(axes.scatter(x[strays], y[strays], 40, **style))
        for dots in drawn:
            dots.set_snap(False)  # Or a slow robot would move by whole pixels.
        return drawn

    def points(self, position: Floats, plane: plots.Plane) -> Floats:
        """Where positions [..., robot, d] stand in a view's own coordinates."""
        if self.world.periodic:
            position = self.world.lower + (position - self.world.lower) % self.world.size
        if len(plane) == 2:
            return position[..., list(plane)]
        lanes = np.interp(np.arange(position.shape[-2]) * _GOLDEN_RATIO % 1, (0, 1), _BAND)
        return np.stack(np.broadcast_arrays(position[..., 0], lanes * self._peak), axis=-1)

    def pixels_per_metre(self, axes: Axes) -> float:
        axes.apply_aspect()
        return float(axes.bbox.width / np.ptp(axes.get_xlim()))

    def dot_radii(self, axes: Axes) -> Floats:
        """In pixels: each robot's true size, or more if that would be hard to see."""
        scale, box = self.pixels_per_metre(axes), axes.bbox
        area = box.width * box.height * (1 if self.world.dimension > 1 else 0.25)
        point = axes.figure.dpi / 72
        visible = np.clip(0.19 * np.sqrt(area / len(self.robots)), 0.61 * point, 3.88 * point)
        radius = np.broadcast_to(Fleet(self._result.scenario).radius, len(self._result.names))
        return np.maximum(visible, radius[self.robots] * scale)

    def _between(self, ends: Floats, share: float, longest: float = np.inf) -> Floats:
        """On the way from the first frame to the last. With no next place, a point waits."""
        step = self.world.shortest(ends[-1] - ends[0])
        return ends[0] + share * np.where(lengths(step)[:, None] <= longest, step, 0)

    def _is_outside(self, position: Floats) -> Flags:
        beyond = np.abs(position - self.world.center) - self.world.size / 2
        return np.asarray(
            (beyond > EDGE * self.world.size).any(axis=-1) & (not self.world.periodic)
        )

    def _has_shape(self, time: float) -> bool:
        errand = self._prepared(time).errand_at(self._result.target_time_at(time))
        return self._result.has_target and not errand

    def _target(self, time: float) -> Floats:
        return self._prepared(time).density(self._grid, self._result.target_time_at(time))

    def _prepared(self, time: float) -> Target:
        scenario = self._result.scenario_at(time)
        if scenario.targets not in self._targets:
            self._targets[scenario.targets] = Target.of(scenario, is_for_show=True)
        return self._targets[scenario.targets]

    def _draw_track(self, axes: Axes, target: Floats) -> None:
        scenario, arena = self._result.scenario, self._grid.arena
        edges = np.linspace(arena.lower, arena.upper, len(target) + 1)
        line, center = to_world(scenario, edges), self.world.center
        x, y = np.stack([center + scale * (line - center) for scale in (0.9, 1.1)]).T
        shades = LinearSegmentedColormap.from_list("", ["white", TARGET_COLOUR])
        axes.pcolormesh(x, y, target[:, None], cmap=shades, vmin=0)
        axes.plot(*line.T, color=MUTED, linewidth=0.5)


def newest(moments: list[tuple[float, _Thing]], time: float) -> _Thing:
    return moments[max(bisect_right(moments, time, key=lambda moment: moment[0]) - 1, 0)][1]


def _darkest(values: Floats) -> float:
    """Only peaks get the darkest shade. Plateaus stay pale, behind the robots."""
    return float(max(1.3 * values.max(), 3.5 * np.average(values, weights=values)))


def _marker(role: int) -> str:
    return "^" if role == Role.LEADER else "o"


def evenly(count: int, most: int) -> Integers:
    """Up to `most` indices below `count`, from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
