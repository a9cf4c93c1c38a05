"""How robots look, for plots, RViz and the live view alike.

The colours are Okabe and Ito's, which stay apart under every common colour blindness.
"""

from collections.abc import Sequence
from colorsys import hsv_to_rgb
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.state import Role
from swarm_density_control.scenario.schema import Scenario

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
# A virtual robot's look is this plus the look that it would have if it were real.
VIRTUAL = 50
_PALLOR = 0.45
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


def looks_with(teams: Sequence[str], has_virtual: object = False) -> dict[int, Look]:
    """`LOOKS`, after one for each of these team labels. Virtual robots come last, and are paler."""
    looks = {TEAM + at: Look(label, team_colour(at)) for at, label in enumerate(teams)} | LOOKS
    return looks | {
        VIRTUAL + key: Look(f"{name} (virtual)", _paler(colour))
        for key, (name, colour) in looks.items()
        if has_virtual and key not in (LOW, FLAT)
    }


def as_virtual(look: Integers, first: int) -> Integers:
    """The looks, in which the robots from the `first` on are virtual."""
    return look + np.uint8(VIRTUAL) * (np.arange(look.shape[-1]) >= first)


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


def sample_of(scenario: Scenario, most: int) -> Integers:
    """The rows of up to `most` robots to draw. Virtual ones get what the real ones leave of it."""
    first, count = scenario.real_count, scenario.robot_count
    real = np.linspace(0, first - 1, min(first, most))
    virtual = np.linspace(first, count - 1, min(count - first, most - len(real)))
    return np.append(real, virtual).round().astype(np.intp)


def _paler(colour: str) -> str:
    return "#" + bytes(round(level + _PALLOR * (255 - level)) for level in rgb(colour)).hex()


def rgb(colour: str) -> tuple[int, int, int]:
    """The red, green and blue of `#RRGGBB`, from 0 to 255."""
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue
