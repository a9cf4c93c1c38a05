"""How robots look, for plots, RViz and the live view alike.

The colours are Okabe and Ito's, which stay apart under every common colour blindness.
"""

from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.state import Role

ROLE_NAMES = {
    Role.LEADER: "Leaders",
    Role.FOLLOWER: "Plastic followers",
    Role.NON_PLASTIC: "Non-plastic followers",
}
ROLE_COLOURS = {Role.LEADER: "#D55E00", Role.FOLLOWER: "#0072B2", Role.NON_PLASTIC: "#009E73"}
SERIES_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#1F2933")
INK = "#1F2933"
MUTED = "#6B7785"
TARGET_COLOUR = "#9AA5B1"
OBSTACLE_COLOUR = "#3E4C59"
ALERT_COLOUR = "#B0306A"
DOCK_COLOUR = "#00684C"
LOW, FLAT, PERSON, MARK = 100, 101, 102, 103


class Look(NamedTuple):
    name: str
    colour: str


# By role, unless the battery says more.
LOOKS: dict[int, Look] = {
    **{role: Look(name, ROLE_COLOURS[role]) for role, name in ROLE_NAMES.items()},
    LOW: Look("Low battery", "#E6B800"),
    FLAT: Look("Flat battery", INK),
}
SURROUNDINGS = {PERSON: Look("People", "#CC79A7"), MARK: Look("Seen by lidar", MUTED)}


def looks_of(role: Integers, charge: Floats | None, reserve: float) -> Integers:
    """Each robot's key in `LOOKS`."""
    if charge is None:
        return role
    return np.where(charge <= 0, FLAT, np.where(charge < reserve, LOW, role)).astype(np.uint8)


def rgb(colour: str) -> tuple[int, int, int]:
    """The red, green and blue of `#RRGGBB`, from 0 to 255."""
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue
