"""How robots look, for plots, RViz and the live view alike.

The colours are Okabe and Ito's, which stay apart under every common colour blindness.
"""

from collections.abc import Sequence
from colorsys import hsv_to_rgb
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
LINK_COLOUR = "#56B4E9"
DOCK_COLOUR = "#00684C"
LOW, FLAT, PERSON, MARK = 100, 101, 102, 103
# A robot's look is this plus its team's number.
TEAM = 110
_TEAM_COLOURS = (MUTED, "#0072B2", "#D55E00", "#009E73", "#56B4E9", "#CC79A7", "#E69F00")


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


def looks_with(teams: Sequence[str]) -> dict[int, Look]:
    """`LOOKS`, after one for each of these team labels."""
    return {TEAM + at: Look(label, team_colour(at)) for at, label in enumerate(teams)} | LOOKS


def team_colour(number: int) -> str:
    """Beyond the safe colours, hues are spread by the golden ratio."""
    if number < len(_TEAM_COLOURS):
        return _TEAM_COLOURS[number]
    return "#" + bytes(round(255 * x) for x in hsv_to_rgb(0.618 * number % 1, 0.8, 0.6)).hex()


def looks_of(
    role: Integers, charge: Floats | None, reserve: float, team: Integers | None = None
) -> Integers:
    """Each robot's key in `looks_with`. Its team, if there are teams, says more than its role."""
    look = role if team is None else TEAM + team
    if charge is None:
        return look
    return np.where(charge <= 0, FLAT, np.where(charge < reserve, LOW, look)).astype(np.uint8)


def rgb(colour: str) -> tuple[int, int, int]:
    """The red, green and blue of `#RRGGBB`, from 0 to 255."""
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue
