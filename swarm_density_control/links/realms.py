"""Real, simulated and replayed robots never share a name.

A node is in one realm, and both its poses and its commands go by that realm's names. So what is
computed from simulated or recorded poses has no way to a real robot.
"""

from dataclasses import dataclass

from swarm_density_control.errors import InputError

REPLAY = "replay"


@dataclass(frozen=True)
class Realm:
    """`prefix` begins the name of every topic, service and action of its robots."""

    prefix: str

    @classmethod
    def of(cls, name: str) -> "Realm":
        """The realm of a full name, or of a namespace."""
        if f"{name}/".startswith(f"{SIMULATED.prefix}/"):
            return SIMULATED
        outer, found, _ = f"{name}/".partition(f"/{REPLAY}/")
        return cls(f"{outer}/{REPLAY}") if found else REAL

    @property
    def kind(self) -> str:
        return {REAL: "real", SIMULATED: "simulated"}.get(self, "replayed")

    def name_for(self, name: str) -> str:
        """What a scenario's full name is called in this realm."""
        if Realm.of(name) == self:
            return name
        if self == REAL:
            raise InputError(
                f"{name} is a name for {Realm.of(name).kind} robots, and must not pass for a real "
                f"one. Use topics and a namespace outside {Realm.of(name).prefix}."
            )
        return self.prefix + name


REAL, SIMULATED = Realm(""), Realm("/simulated")
