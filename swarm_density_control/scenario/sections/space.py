"""Where the swarm is, and what shape it takes."""

# fmt: off

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from swarm_density_control.scenario.raster import Densities, Raster
from swarm_density_control.scenario.setting import Numbers, setting

MAX_CELLS = 4_200_000


@dataclass(frozen=True)
class ArenaSettings:
    """The box that the robots move in."""

    size: Numbers = setting(
        float, (3.2, 2.0), "Side lengths. Their number is the dimension: 1, 2 or 3.", "m",
        is_list=True, minimum=1e-6, maximum=1_000_000)
    center: Numbers | None = setting(
        float, None, "Middle of the box. Unset: the origin.", "m", is_list=True)
    boundary: str = setting(
        str, "walls", "What a robot meets at the edge.", choices=("walls", "periodic"))
    cells: tuple[int, ...] | None = setting(
        int, None, "Grid cells per axis, or one number for all. Unset: chosen from the bandwidths.",
        is_list=True, minimum=4, maximum=MAX_CELLS)
    track_center: Numbers | None = setting(
        float, None, "Runs a periodic 1D scenario on a circle in the plane, around this x, y. "
        "`arena.size` is the circumference.", "m", is_list=True)
    map: str = setting(
        str, "", "A floor plan: a Nav2 map YAML, which also gives `arena.size` and `arena.center` "
        "where they are unset, or an image, which is stretched over the arena.")
    obstacles: Numbers | None = setting(
        float, None, "Boxes to keep out of: the lower corner, then the upper, for each.", "m",
        is_list=True)
    # Not keys: the contents of `map`, and the map from `topics.map` that replaces them.
    loaded: Raster | None = None
    received: Raster | None = None


@dataclass(frozen=True)
class TargetSettings:
    """The shape to take. These keys can change while the controller runs."""

    kind: str = setting(
        str, "uniform", "Family of the target density. `home` sends each robot to where it was "
        "first seen, and `charge` sends the robots to the docks.",
        choices=("uniform", "von_mises", "gaussian", "image", "grid", "text", "points", "mesh",
                 "sequence", "readings", "home", "charge"), live=True)
    centers: Numbers | None = setting(
        float, None, "Modes of a mixture, as a flat list of d numbers per mode. "
        "Unset: one mode, in the middle.", "m", is_list=True, live=True)
    weights: Numbers | None = setting(
        float, None, "Relative mass of each mode. Unset: equal.",
        is_list=True, minimum=0, live=True)
    concentration: Numbers = setting(
        float, (1.0,), "Von Mises k: one for all modes, or one each.",
        is_list=True, minimum=0, maximum=1_000_000, live=True)
    sigma: Numbers = setting(
        float, (0.35,), "Gaussian width: one for all modes, or one each.", "m",
        is_list=True, minimum=1e-9, live=True)
    file: str = setting(
        str, "", "The file of an `image`, `grid`, `points`, `mesh` or `sequence`. "
        "Relative to the scenario file.", live=True)
    loop: bool = setting(bool, False, "A sequence starts again after its last step.", live=True)
    floor: float = setting(
        float, 0.0, "Share of the mass spread uniformly.", minimum=0, maximum=1, live=True)
    invert: bool = setting(bool, False, "In a picture, light is dense, not dark.", live=True)
    text: str = setting(str, "", "The words for `text`.", live=True)
    path: Numbers | None = setting(
        float, None, "Waypoints that shift the whole target: a time and d numbers for each.",
        "s, m", is_list=True, live=True)
    spin: float = setting(
        float, 0.0, "How fast the target turns, anticlockwise about the centre of its box.",
        "rad/s", live=True)
    box: Numbers | None = setting(
        float, None, "The shape is fitted between these corners: the lower, then the upper. "
        "Unset: the arena.", "m", is_list=True, live=True)
    outline: bool = setting(bool, False, "Use only the edge of the shape.", live=True)
    stroke: str = setting(
        str, "auto", "Of text. `auto` is `bold` under the `density` law, and otherwise `fitted` "
        "to the swarm.", choices=("auto", "bold", "fitted"), live=True)
    up_axis: str = setting(
        str, "auto", "Of a mesh or points. `auto` is y for OBJ, and otherwise z.",
        choices=("auto", "z", "y", "-z", "-y"), live=True)
    # Not keys: the shape from `topics.target`, and the one from `Controller.set_target`.
    received: Raster | None = None
    array: Densities | None = None

    def changed(self, values: Mapping[str, Any]) -> "TargetSettings":
        """A key that describes the shape takes over from a shape that no key gave."""
        describes_shape = values.keys() - {"floor", "path", "spin"}
        received = None if describes_shape else self.received
        array = None if values.keys() & {"kind", "file"} else self.array
        return replace(self, **values, received=received, array=array)


@dataclass(frozen=True)
class MetricsSettings:
    """How a run is scored."""

    bandwidth: float = setting(
        float, 0.2, "σ of the KDE behind the scores.", "m", minimum=1e-9)
