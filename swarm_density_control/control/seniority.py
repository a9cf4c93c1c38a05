"""Which of several nodes that serve the same robots goes first, judged by their heartbeats."""

import math

# Time enough for an answer from a node that has been discovered.
SECONDS_TO_HEAR = 0.4
_SECONDS_TO_SILENCE = 1.0


class Seniority:
    """A node that is at work goes before one that is not, and otherwise the earlier one does.

    `identity` sorts in order of age, and ends with the node's name. Nothing is settled for
    `patience` seconds, in which the others must be found.

    senior: the name of a node that goes before us.
    senior_is_namesake: whether it gets the same requests as we do.
    stranger: the name of one that has our services, but other robots.
    """

    def __init__(self, identity: str, now: float, patience: float) -> None:
        self._identity, self._started, self._patience = identity, now, patience
        self._rivals: dict[str, tuple[str, float]] = {}
        self._namesakes: dict[str, float] = {}
        self._judged_at, self._woke_at = now, -math.inf
        self.senior_is_namesake = self.is_settled = False
        self.senior = self.stranger = ""

    def heartbeat(self, is_at_work: bool) -> str:
        """They sort in order of rank."""
        return f"{int(not is_at_work)} {self._identity}"

    def hear_rival(self, heartbeat: str, now: float) -> None:
        """From a node that serves some of our robots."""
        if heartbeat[2:] != self._identity:
            self._rivals[heartbeat[2:]] = heartbeat, now

    def hear_namesake(self, heartbeat: str, now: float) -> None:
        """From a node whose services have the names of ours."""
        if heartbeat[2:] != self._identity:
            self._namesakes[heartbeat[2:]] = now

    def judge(self, is_at_work: bool, now: float, discovered: int = 0) -> None:
        """Call this after each heartbeat. `discovered` counts the rivals, heard or not."""
        if now - self._judged_at > _SECONDS_TO_SILENCE:
            self._woke_at = now
        self._judged_at, since = now, now - _SECONDS_TO_SILENCE
        rivals = [heartbeat for heartbeat, heard in self._rivals.values() if heard > since]
        namesakes = {identity for identity, heard in self._namesakes.items() if heard > since}
        ours = self.heartbeat(is_at_work)
        first = min([ours, *rivals])
        self.senior = "" if first == ours else _name(first)
        self.stranger = _name(min(namesakes - self._rivals.keys(), default=""))
        self.senior_is_namesake = first[2:] in namesakes
        wait = max(self._patience, _SECONDS_TO_SILENCE * (discovered > len(rivals)))
        self.is_settled |= now - self._started > wait

    def answers(self, now: float) -> bool:
        """Whether requests are ours to answer. A caller hears only the first of two answers.

        While we were stalled, a namesake may have answered in our place.
        """
        is_stalled = now - self._judged_at > _SECONDS_TO_SILENCE
        was_stalled = is_stalled or now - self._woke_at < SECONDS_TO_HEAR
        was_replaced = was_stalled and bool(self._namesakes)
        return self.is_settled and not (self.senior_is_namesake or was_replaced)


def _name(identity: str) -> str:
    return identity.rpartition(" ")[2]
