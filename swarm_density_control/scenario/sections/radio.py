"""What the robots can tell each other."""

# fmt: off

from dataclasses import dataclass

from swarm_density_control.scenario.setting import setting


@dataclass(frozen=True)
class RadioSettings:
    """With any of these set, each robot's law knows only what reaches it."""

    range: float | None = setting(
        float, None, "How far a robot's messages carry, also through walls. Unset: any distance.",
        "m", above=0, may_be_infinite=True)
    loss: float = setting(
        float, 0.0, "The chance that a robot in range misses a message.", minimum=0, maximum=1)
    delay: float = setting(
        float, 0.0, "How long a message takes from one robot to the next, rounded up to whole "
        "control steps.", "s", minimum=0, maximum=10)
    protocol: str = setting(
        str, "gossip", "`gossip`: each robot passes on the newest that it knows of every robot. "
        "`consensus`, for the `density` law: robots average their densities, in messages of a "
        "fixed size.", choices=("gossip", "consensus"))

    @property
    def is_on(self) -> bool:
        return self != RadioSettings()

    @property
    def reach(self) -> float:
        return self.range or float("inf")
