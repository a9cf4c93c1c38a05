"""A robot that moves in any direction, in one, two or three dimensions."""

from swarm_density_control.platforms.base import Platform


class Holonomic(Platform):
    name = "holonomic"
    body = "bodies:glider"
