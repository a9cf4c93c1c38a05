"""Whether a swarm is still getting closer to its shape."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.grid import Faces
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.laws.density.equations import ControlLaw
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.scores import kl_divergence

# KL, or the flux's energy, has made progress when it falls to this share of its best value.
_PROGRESS = np.array([0.97, 0.95])
# How long to wait for progress: in turns that each robot gets as leader, in units of 1/K, and
# as a share of the time that the swarm needs to cross the arena.
_TURNS, _DECAYS, _CROSSINGS = 2.0, 8.0, 0.15
# That wait suits a robot this many bandwidths from its place. It is scaled within these limits.
_USUAL_DISTANCE, _WAIT_LIMITS = 0.2, (0.25, 3.0)


class Progress:
    """Follows two errors: KL sees fine detail, and the flux sees a robot crossing empty space."""

    def __init__(self, scenario: Scenario) -> None:
        control = scenario.control
        assert control.bandwidth is not None
        self._usual_speed = _USUAL_DISTANCE * control.bandwidth * control.gain
        self._unformed_flux = control.bandwidth * control.gain
        self._patience = max(
            _TURNS / (control.leader_share * control.switching_rate),
            _DECAYS / control.gain if control.gain else 0,
            _CROSSINGS
            * max(scenario.arena.size)
            / control.leader_share
            / scenario.bulkiest.max_speed,
        )
        self._best = np.full(2, np.inf)
        self._waited = self._mean_kl = 0.0

    def has_ended(
        self, law: ControlLaw, stencil: Stencil, density: Floats, flux: Faces, dt: float
    ) -> bool:
        """Take in one step, and say whether waiting longer is unlikely to improve the shape."""
        grid = law.grid
        kl = kl_divergence(grid, density, grid.share_out(law.target, density))
        errors = np.array([kl, sum((component**2).sum() for component in flux)])
        has_fallen = errors < _PROGRESS * self._best
        if has_fallen.any():
            self._best[has_fallen], self._waited = errors[has_fallen], 0.0
        self._waited += dt
        self._mean_kl += (kl - self._mean_kl) * (dt / self._waited)
        # The error goes up and down as leaders take turns, so stop at a good moment.
        if self._waited < _WAIT_LIMITS[0] * self._patience or kl > 1.001 * self._mean_kl:
            return False
        # A robot that is far from its place is waiting for its turn to lead, or in a queue.
        flow = grid.at_centres(flux)
        samples = stencil.sample([*flow, density])
        speed = (lengths(samples[:-1].T) / samples[-1]).max()
        distance = speed / self._usual_speed if self._usual_speed else 0
        # Robots midway between two modes are hardly pulled, though the shape is far from formed.
        if grid.integrate(np.linalg.norm(flow, axis=0)) > self._unformed_flux:
            distance = np.inf
        return bool(self._waited >= self._patience * np.clip(distance, *_WAIT_LIMITS))
