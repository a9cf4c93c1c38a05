"""Means and slopes, with 95% confidence intervals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

_UPPER_QUANTILE = 0.975


@dataclass(frozen=True)
class Estimate:
    """A mean, the sample's standard deviation, and Student's interval. NaN if too few values."""

    mean: float
    std: float
    low: float
    high: float


def estimate(values: Iterable[float | None]) -> Estimate:
    """From independent values. None is left out."""
    known = np.array([value for value in values if value is not None], float)
    if len(known) < 2:
        return Estimate(float(known[0]) if len(known) else np.nan, np.nan, np.nan, np.nan)
    mean, std = float(known.mean()), float(known.std(ddof=1))
    margin = float(stdtrit(len(known) - 1, _UPPER_QUANTILE) * std / np.sqrt(len(known)))
    return Estimate(mean, std, mean - margin, mean + margin)


def power_law(x: Sequence[float], y: Sequence[float]) -> float:
    """The exponent of the least-squares line through (log x, log y)."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])
