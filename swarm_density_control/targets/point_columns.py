"""Which columns of a table of points are coordinates, whatever they are called."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from swarm_density_control.arrays import Floats

_COMPASS = {"east": "x", "easting": "x", "north": "y", "northing": "y", "up": "z"}
# x, px, pos_x, pose.position.x, xpos, x_pos.
_AXIS = re.compile(r"(.*[\W_]|p|pos|position|loc|coord|)([xyz])([\W_].*|pos|coord|)")
_PLACE = re.compile(r"^p?\*$|pos|loc|coord|point|translation")
_NOT_A_PLACE = re.compile(r"vel|speed|acc|orient|rot|quat|normal|angular|twist|err|^[nvqa][\W_]")
_LABEL = re.compile(
    r"(.*[\W_])?(id|idx|index|no\.?|nr|number|name|label)|id[\W_].*|drone|robot|agent|unnamed: 0"
)
_LEAST_NUMBERED_ROWS = 5


def axis_columns(names: Sequence[str], dimension: int) -> list[int]:
    """The columns of x, y and z. Empty if no set of names is clearly the position."""
    families: dict[str, dict[str, int]] = defaultdict(dict)
    for at, name in enumerate(names):
        if match := _AXIS.fullmatch(_COMPASS.get(name, name)):
            families[f"{match[1]}*{match[3]}"].setdefault(match[2], at)
    needed = set("xy"[:dimension])
    whole = [n for n, axes in families.items() if needed <= {*axes} and not _NOT_A_PLACE.search(n)]
    best = ["*"] if "*" in whole else [name for name in whole if _PLACE.search(name)] or whole
    axes = families[best[0]] if len(best) == 1 else {}
    return [axes[axis] for axis in "xyz" if axis in axes]


def has_axis_name(name: str) -> bool:
    return bool(_AXIS.fullmatch(name))


def is_label(name: str) -> bool:
    """Whether a column of this name only tells the rows apart."""
    return bool(_LABEL.fullmatch(name))


def is_numbered(rows: Floats) -> bool:
    """Whether the first column counts the rows, and the next two can be x and y."""
    if rows.ndim != 2 or len(rows) < _LEAST_NUMBERED_ROWS or rows.shape[1] < 3:
        return False
    counts_up = rows[0, 0] in (0, 1) and (np.diff(rows[:, 0]) == 1).all()
    return bool(counts_up and np.ptp(rows[:, 1:3], axis=0).all())
