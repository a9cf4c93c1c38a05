"""From the law's flux to each leader's velocity."""

import numpy as np

from swarm_density_control import compiled
from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Role
from swarm_density_control.laws.density.equations import ControlFields, ControlLaw

# A lone leader speeds up to at most this share of the arena's length per 1/K seconds.
_CATCH_UP_SPEED = 0.1
# Keeps u finite where the flux and the target are both zero.
_LEAST_OWN_SHARE = 1e-6


def leader_velocity(
    law: ControlLaw,
    stencil: Stencil,
    leaders: Integers,
    fields: ControlFields,
    densities: Floats,
    own: float,
) -> Floats:
    """u = w / ρL, allowing for each leader's `own` kernel, which the mean field lacks.

    That kernel is part of ρL, also for a robot promoted just now. But it would make a lone
    leader crawl where the target is empty, so it counts for no more than the target and the
    other robots there. The speed gained in this way is bounded, by `_catch_up_speed`.
    """
    grid = law.grid
    carriers = leaders_beside(law.target, densities, own)
    if fields.straggling is not None:
        # Beside a wall a kernel is higher than `own`, and a straggler would crawl all the same.
        carriers += fields.straggling * (law.target - carriers)
    samples = stencil.sample([*grid.at_centres(fields.flux), carriers], leaders)
    flow, carriers = samples[:-1], samples[-1]
    if law.settings.gain and (kernels := compiled.for_points(len(stencil), len(flow))):
        kernels.carry(samples, _catch_up_speed(law), _LEAST_OWN_SHARE * own, own)
    else:
        flow = carried_by_leaders(law, flow, carriers, own)
    if grid.free is not None:
        # The flux runs between free cells' centres. Beside them, it could lead into a corner.
        flow += lengths(flow.T) * np.clip(stencil.off_course(leaders), -1, 1)
    if law.target_is_moving:
        flow += law.feed_forward(stencil, leaders)
    return flow


def leaders_beside(target: Floats, densities: Floats, own: Floats | float) -> Floats:
    """ρL, with a leader's own kernel counted as `leader_velocity` says."""
    surroundings = target + np.maximum(densities.sum(axis=0) - own, 0)
    return np.maximum(densities[Role.LEADER] - own, 0) + np.minimum(own, surroundings)


def carried_by_leaders(
    law: ControlLaw, flow: Floats, carriers: Floats, own: Floats | float
) -> Floats:
    """The flow over its carriers, at each leader."""
    fewest = lengths(flow.T) / _catch_up_speed(law) if law.settings.gain else own
    return flow / np.maximum(carriers, np.clip(fewest, _LEAST_OWN_SHARE * own, own))


def _catch_up_speed(law: ControlLaw) -> float:
    return float(_CATCH_UP_SPEED * law.settings.gain * law.grid.arena.size.max())
