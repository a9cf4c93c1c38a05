"""What a robot's commands and poses say about its marker, its delay and its wheels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarm_density_control.arrays import Floats

Points = NDArray[np.complex128]

_DELAYS = np.arange(0, 1.5, 0.002)
# As shares of the highest speed.
_DEAD_BANDS = np.arange(0, 0.7, 0.02)


@dataclass(frozen=True)
class Trial:
    """A marker's poses by time of arrival, and commands that each held until the next."""

    arrived: Floats
    marker: Points
    heading: Floats
    sent: Floats
    speed: Floats
    turn_rate: Floats

    def total(self, rate: Floats, delay: float) -> Floats:
        """How far a commanded rate should have taken the robot, as each pose shows it."""
        travelled = np.append(0, np.cumsum(rate[:-1] * np.diff(self.sent)))
        return np.interp(self.arrived - delay, self.sent, travelled)


class Turn(NamedTuple):
    """lever: from the turning centre to the marker, along the marker's own axes.
    scale: the true turn rate over the commanded one.
    error: the root mean square of the heading that is left unexplained.
    """

    lever: complex
    latency: float
    scale: float
    error: float


class Drive(NamedTuple):
    """yaw: the marker's heading less the body's.
    scale: the true speed over the commanded one, at the highest speed.
    error: the root mean square of the position that is left unexplained.
    """

    yaw: float
    scale: float
    dead_band: float
    error: float


def fit_turn(trial: Trial) -> Turn:
    """A robot that turns on the spot takes its marker round a circle, a little late."""
    lever, _ = _regress(np.exp(1j * trial.heading), trial.marker)
    turned = np.unwrap(trial.heading)
    fits = [_regress(trial.total(trial.turn_rate, delay), turned) for delay in _DELAYS]
    best = int(np.argmin([error for _, error in fits]))
    return Turn(lever, float(_DELAYS[best]), fits[best][0].real, fits[best][1])


def fit_drive(trial: Trial, turn: Turn) -> Drive:
    """Add up the commands along the marker's heading. The real path is that, turned and scaled."""
    facing = np.exp(1j * trial.heading)
    centre = trial.marker - turn.lever * facing
    asked, top = np.abs(trial.speed), np.abs(trial.speed).max()
    fits = []
    for band in top * _DEAD_BANDS:
        # Some bases ignore a small command. In others, friction takes the same from every one.
        for speed in (asked * (asked >= band), np.maximum(asked - band, 0) * top / (top - band)):
            steps = np.diff(trial.total(np.copysign(speed, trial.speed), turn.latency), prepend=0)
            factor, error = _regress(np.cumsum(steps * facing), centre)
            fits.append(Drive(-float(np.angle(factor)), abs(factor), float(band), error))
    return min(fits, key=lambda fit: fit.error)


def _regress(cause: Floats | Points, effect: Floats | Points) -> tuple[complex, float]:
    """The factor for which effect ≈ factor × cause + constant, and the error that remains."""
    across, along = cause - cause.mean(), effect - effect.mean()
    factor = np.vdot(across, along) / (np.vdot(across, across) or 1)
    return complex(factor), float(np.std(along - factor * across))
