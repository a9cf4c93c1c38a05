"""What each robot did, and was told to do, in the last moments."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.perception.motion_check.healthy import MOST_GAIN

# Motion and commands fade from memory over this many seconds.
_RECENT = 0.5
# An error over this share of the command, at a plausible speed, may be a wrong marker's.
_MISDIRECTED = 0.9


class RecentMotion:
    """did, told: fading sums of the movements, and of those that the commands asked for.
    last: the movement between the two newest poses.
    jerk: the largest recent change from one movement to the next, in metres.
    """

    def __init__(self, count: int, axes: int) -> None:
        self.did, self.told, self.last = np.zeros((3, count, axes))
        self.jerk = np.zeros(count)

    def add(self, moved: Floats, command: Floats, dt: Floats) -> None:
        fading, is_news = np.exp(-dt / _RECENT), dt > 0
        self.did = fading * self.did + moved
        self.told = fading * self.told + command * dt
        jerk = lengths((moved - self.last)[:, :-1]) * is_news[:, 0]
        self.jerk = np.maximum(fading[:, 0] * self.jerk, jerk)
        self.last = np.where(is_news, moved, self.last)

    def usual(self, blur: Floats, dt: Floats) -> Floats:
        """The movement to expect next: the last one, smoothed within the `blur` of its noise."""
        mean = self.did * -np.expm1(-dt / _RECENT)
        return np.minimum(np.maximum(mean, self.last - blur), self.last + blur)

    def misdirected(self) -> Flags:
        """The robots that travel at a plausible speed, but not the way that they were sent."""
        did, told = self.did[:, :-1], self.told[:, :-1]
        asked = lengths(told)
        return (lengths(did) < MOST_GAIN * asked) & (lengths(did - told) > _MISDIRECTED * asked)
