"""How far a swarm is from its target."""

import numpy as np
from numpy.typing import ArrayLike

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.grid_choice import scoring_grid
from swarm_density_control.fields.kde import DensityEstimator
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.fields.track import to_arena, without_landed
from swarm_density_control.scenario.herding import without_herders
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# Of the mean density. It keeps a score finite when a robot stands where the target is empty.
_TARGET_FLOOR = 1e-9


class Scorer:
    """The ruler: a grid and kernel of its own, which no control setting can move."""

    def __init__(self, scenario: Scenario, target: Target | None = None) -> None:
        self._scenario = scenario
        self.grid = scoring_grid(scenario)
        self._shape = target or Target.of(scenario)
        self._estimate = DensityEstimator(self.grid, scenario.metrics.bandwidth)
        self._lay_target(0.0)

    def seek(self, time: float) -> None:
        """Make `target` and `blurred_target` those of the controller's `time`."""
        if self._shape.moves and time != self._time:
            self._lay_target(time)

    def densities(self, position: Floats, role: Integers | None = None) -> Floats:
        """One layer per role, or a single layer. Robots at NaN are left out."""
        position = to_arena(self._scenario, without_landed(self._scenario, position))
        if not np.isfinite(position).all():
            known = np.isfinite(position).all(axis=1)
            position, role = position[known], None if role is None else role[known]
        counts = Stencil(self.grid, position).deposit(role, 1 if role is None else 3)
        return self._estimate(counts, max(len(position), 1))

    def score(self, position: Floats, time: float = 0.0) -> tuple[float, float]:
        """`kl` and `shape_error`, or NaNs if no robot has a position. It seeks `time`."""
        self.seek(time)
        density = self.densities(without_herders(self._scenario, position))[0]
        if not density.any():
            return np.nan, np.nan
        kl, shape_error = _divergences(self.grid, density, self._log_targets)
        return kl, shape_error

    def _lay_target(self, time: float) -> None:
        self._time = time
        self.target = self._shape.density(self.grid, time)
        self.blurred_target = self.grid.smooth(self.target, self._scenario.metrics.bandwidth)
        self._log_targets = [
            _log_target(self.grid, target) for target in (self.target, self.blurred_target)
        ]


def mean_over_teams(scores: ArrayLike, robots: ArrayLike) -> Floats:
    """The whole swarm's score, in which each team counts by its robots. NaN if none has one."""
    scores = np.asarray(scores, float)
    weights = np.where(np.isfinite(scores), robots, 0)
    total = weights.sum(axis=0)
    return np.asarray(
        (np.nan_to_num(scores) * weights).sum(axis=0) / np.where(total, total, np.nan)
    )


def kl_divergence(grid: Grid, density: Floats, target: Floats) -> float:
    """∫ ρ log(ρ/ρ̄), with negative densities taken as zero."""
    return _divergences(grid, np.maximum(density, 0), [_log_target(grid, target)])[0]


def _log_target(grid: Grid, target: Floats) -> Floats:
    return np.log(np.maximum(target, _TARGET_FLOOR / grid.arena.volume))


def _divergences(grid: Grid, density: Floats, log_targets: list[Floats]) -> list[float]:
    """From each of several targets, with one logarithm. SciPy's `rel_entr` is far slower."""
    log_density = np.log(np.maximum(density, np.finfo(float).tiny))
    return [float(np.vdot(density, log_density - log)) * grid.cell_volume for log in log_targets]
