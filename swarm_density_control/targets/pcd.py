"""The Point Cloud Library's PCD files, as text or binary."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError

_DATA_LINE = re.compile(rb"^DATA[ \t]+(\w+)[ \t]*\r?\n", re.MULTILINE)


def read_pcd(path: Path) -> tuple[Floats, Floats | None]:
    """The points, and their field `weight` if they have one."""
    try:
        cloud = _cloud(path, *_DATA_LINE.split(path.read_bytes(), maxsplit=1))
        points = np.column_stack([cloud[axis] for axis in "xyz"]).astype(float)
        return points, cloud["weight"].astype(float) if "weight" in cloud else None
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, IndexError, OSError):
        raise InputError(
            f"target.file {path} is not a readable PCD file with the fields x, y and z. "
            "Export it again, as PCD, PLY or CSV."
        ) from None


def _cloud(path: Path, head: bytes, encoding: bytes, body: bytes) -> dict[str, Floats]:
    """The first number of each field, for all points."""
    if encoding == b"binary_compressed":
        raise InputError(
            f"target.file {path} is a compressed PCD file. Unpack it with "
            "`pcl_convert_pcd_ascii_binary IN.pcd OUT.pcd 0`, or export it as PLY."
        )
    lines = filter(None, map(str.split, head.decode("ascii", "ignore").splitlines()))
    header = {words[0]: words[1:] for words in lines}
    names = header["FIELDS"]
    counts = [int(count) for count in header.get("COUNT", ["1"] * len(names))]
    if encoding == b"ascii":
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About a file with no points.
            rows = np.loadtxt(io.BytesIO(body), ndmin=2)
        return {name: rows[:, sum(counts[:at])] for at, name in enumerate(names)}
    # Fields go by number, because every padding is called "_".
    forms = enumerate(zip(header["TYPE"], header["SIZE"], counts, strict=True))
    layout = [(str(at), f"<{kind.lower()}{size}", (count,)) for at, (kind, size, count) in forms]
    records = np.frombuffer(body, layout, int(header["POINTS"][0]))
    return {name: records[str(at)][:, 0] for at, name in enumerate(names)}
