"""The control law on densities, shared by the robots' controller and the continuum solver."""

from dataclasses import dataclass

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.grid import Faces, Grid
from swarm_density_control.fields.interaction import Morse
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.laws.density.stragglers import Stragglers
from swarm_density_control.scenario.sections.control import ControlSettings
from swarm_density_control.targets.frame import Frame

# Of the mean density. Far below any robot's own kernel, so it only guards empty cells.
_DENSITY_FLOOR = 1e-12
# Of the mean density. Where a moving target is thinner than this, its velocity fades out.
_EDGE_DENSITY = 1e-4
_NOTABLE_SHARE = 0.02


@dataclass(frozen=True)
class ControlFields:
    """What the law asks of the swarm.

    flux: w = ρL u, the leaders' extra flow. A moving target's own flow comes on top of it.
    drift: v = f * ρ, or None without interaction.
    promotion, demotion: the paper's κ_FL ρF and κ_LF ρL. Either may be negative.
    straggling: how much a robot in each cell counts as a straggler, or None without a floor plan.
    """

    flux: Faces
    drift: Faces | None
    promotion: Floats
    demotion: Floats
    straggling: Floats | None = None

    @property
    def reaction(self) -> Floats:
        """q, the net rate at which followers become leaders."""
        return self.promotion - self.demotion


class ControlLaw:
    """Makes the error e = ρ̄ − ρ obey ∂e/∂t = −K e."""

    def __init__(
        self,
        grid: Grid,
        target: Floats,
        settings: ControlSettings,
        diffusion: float,
        interaction: Morse | None,
        stragglers: Stragglers | None = None,
    ) -> None:
        grid.prepare()
        self.grid = grid
        self.target = target
        self.settings = settings
        self._diffusion = diffusion
        self._interaction = interaction
        self._stragglers = stragglers
        self._outflow: Floats | float = 0.0
        self._velocity: Floats | None = None

    @property
    def target_is_moving(self) -> bool:
        return self._velocity is not None

    def aim(self, frame: Frame) -> None:
        """Follow a target that moves."""
        self.target, self._outflow, self._velocity = frame.density, 0.0, None
        if frame.flow is not None:
            faces = self.grid.on_faces(frame.flow)
            self._outflow = self.grid.divergence([part[axis] for axis, part in enumerate(faces)])
            self._velocity = frame.flow / (frame.density + _EDGE_DENSITY / self.grid.arena.volume)

    def feed_forward(self, stencil: Stencil, leaders: Integers) -> Floats | float:
        """The part of the leaders' velocity that carries w̄: the target's, over their share.

        That is w̄/ρL at the steady state. An estimated ρL would give about half of it, because
        it holds each leader's own kernel. And w̄ stays out of the Poisson solve, which would send
        much of it through space where no robot can carry it.
        """
        if self._velocity is None or not len(leaders):
            return 0.0
        return stencil.sample(self._velocity, leaders) * (len(stencil) / len(leaders))

    def fields(self, densities: Floats) -> ControlFields:
        """The law for a stack of three densities in `Role` order.

        Y = −K e − ∇·(ρ v) + D ∇²ρ, and ∇·w = Y. The target's own flow is w̄.
        q = (Y + ∇·w̄)/2 + ∇·(ρ* v)/2 − (D/2) ∇²ρ* + K_FL ρF − K_LF ρL, with ρ* = ρL − ρF.
        """
        settings = self.settings
        followers, leaders, non_plastic = densities
        total = followers + leaders + non_plastic
        drift = self._interaction.velocity(total) if self._interaction else None
        free_total, free_difference = self._free_motion([total, leaders - followers], drift)
        target = self.grid.share_out(self.target, total)
        source = routed = settings.gain * (total - target) + free_total
        straggling = None
        if self._stragglers:
            shift, straggling = self._stragglers.shift(total - target, target)
            routed = source + settings.gain * shift
        demotion_rate = settings.switching_rate / (1 + settings.leader_ratio)
        promotion_rate = settings.leader_ratio * demotion_rate
        return ControlFields(
            flux=self.grid.curl_free_flux(routed),
            drift=drift,
            promotion=promotion_rate * followers + (source + self._outflow) / 2,
            demotion=demotion_rate * leaders + free_difference / 2,
            straggling=straggling,
        )

    def warnings(self, total: Floats) -> list[str]:
        """What to say if closed rooms keep a swarm of this density from its target."""
        lacking = self.target - self.grid.share_out(self.target, total)
        if self.grid.integrate(np.maximum(lacking, 0)) < _NOTABLE_SHARE:
            return []
        return [
            "Closed rooms keep some robots from the target, so each room shares out its own "
            "part. Robots in a room with no part of it stay where they are."
        ]

    def switching_rates(self, densities: Floats, fields: ControlFields) -> Floats:
        """The non-negative κ at which followers, and leaders, leave their role."""
        if self.settings.switching == "paper":
            flows = np.array([fields.promotion, fields.demotion])
        else:
            reaction = fields.reaction
            flows = np.array([reaction, -reaction])
        floor = _DENSITY_FLOOR / self.grid.arena.volume
        return np.maximum(flows, 0) / np.maximum(densities[:2], floor)

    def _free_motion(self, densities: list[Floats], drift: Faces | None) -> Floats:
        """D ∇²ρ − ∇·(ρ v): how each density changes when nobody steers."""
        if drift is None and not self._diffusion:
            return np.zeros(len(densities))
        grid, stack = self.grid, np.array(densities)
        if drift is None:
            return self._diffusion * grid.laplacian(stack)
        parts = zip(grid.gradient(stack), grid.on_faces(stack), drift, strict=True)
        return grid.divergence([self._diffusion * slope - mass * v for slope, mass, v in parts])
