"""The one exception that users are meant to see."""


class InputError(ValueError):
    """Bad input. The message names the cause and the fix, and needs no traceback."""


class MissionError(Exception):
    """A running swarm did not do what a `Remote` asked of it. The message says why."""
