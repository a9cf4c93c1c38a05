"""A tired leader hands over to the fullest follower, under any law and also at rest."""

import numpy as np

from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.fleet.state import Role
from swarm_density_control.laws.batteries import Batteries

# Of the mean charge above the reserve. A robot with less stays where it is.
_TIRED = 0.4


def relieve(batteries: Batteries, plan: Plan) -> None:
    """A law passes the lead among neighbours, so a tired robot may have nobody to pass it to."""
    usable, role = batteries.usable, plan.role
    is_rated = plan.free & np.isfinite(usable) & (role != Role.NON_PLASTIC.value)
    if not is_rated.any():
        return
    mean = usable[is_rated].mean()
    tired = np.flatnonzero(is_rated & (role == Role.LEADER.value) & (usable < _TIRED * mean))
    if not len(tired):
        return
    fresh = np.flatnonzero(is_rated & (role == Role.FOLLOWER.value) & (usable > _TIRED * mean))
    fresh = fresh[np.argsort(-usable[fresh])[: len(tired)]]
    tired = tired[np.argsort(usable[tired])[: len(fresh)]]
    plan.role = role.copy()
    plan.role[tired], plan.role[fresh] = Role.FOLLOWER, Role.LEADER
