"""The names and colours of the roles, for plots, RViz and the live view alike.

The colours are Okabe and Ito's, which stay apart under every common colour blindness.
"""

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


def rgb(colour: str) -> tuple[int, int, int]:
    """The red, green and blue of `#RRGGBB`, from 0 to 255."""
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue
