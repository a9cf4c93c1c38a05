"""How the leaders make up for the diffusion and drift that `control.adapt` has found."""

from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.grid import Faces, Grid
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.fleet.state import Role
from swarm_density_control.laws.density.equations import ControlFields


def corrected_fields(
    fields: ControlFields, grid: Grid, densities: Floats, extra_diffusion: Floats, drift: Floats
) -> ControlFields:
    """The law's fields with each role's extra diffusion, and with the drift's part of q."""
    spreading = grid.gradient((-extra_diffusion * densities.T).T)
    flows: Faces = [
        spreading[axis] + grid.on_faces(densities * component)[axis]
        for axis, component in enumerate(drift)
    ]
    followers, leaders, non_plastic = -grid.divergence(flows)
    return replace(
        fields,
        flux=[w - flow.sum(axis=0) for w, flow in zip(fields.flux, spreading, strict=True)],
        promotion=fields.promotion + (followers + leaders + non_plastic) / 2,
        demotion=fields.demotion + (leaders - followers) / 2,
    )


def upstream_velocity(
    stencil: Stencil, leaders: Integers, densities: Floats, drift: Floats
) -> Floats:
    """−v ρ/ρL: each leader carries back what the drift takes from all the robots around it.

    A leader's own kernel makes ρ/ρL too small, so the loads are scaled to add up to the swarm.
    """
    samples = stencil.sample([*drift, densities.sum(axis=0), densities[Role.LEADER]], leaders)
    total, leading = samples[-2:]
    # A robot that was promoted just now is not in ρL yet.
    load = total / np.maximum(leading, total * (len(leaders) / len(stencil) / 2))
    return samples[:-2] * (load * -len(stencil) / load.sum())
