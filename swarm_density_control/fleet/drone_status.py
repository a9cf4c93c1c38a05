"""What a Crazyflie says of itself, in the `supervisor_info` of its status."""

from enum import IntFlag


class Supervisor(IntFlag):
    """The bits of Bitcraze's firmware 2026.08. Crazyswarm2 names only those up to `LOCKED`."""

    CAN_BE_ARMED = 0x1
    ARMED = 0x2
    ARMS_ITSELF = 0x4
    CAN_FLY = 0x8
    FLYING = 0x10
    TUMBLED = 0x20
    LOCKED = 0x40
    CRASHED = 0x80
    DECK_FAULT = 0x800


# A drone may show several, and the first is the cause of the others.
_FAULTS = {
    Supervisor.DECK_FAULT: "a deck reports a fault. Check the decks, and restart the drone",
    Supervisor.CRASHED: "crashed, and cannot be armed. Check it, stand it up and restart it",
    Supervisor.LOCKED: "locked, and cannot be armed. Check it, stand it up and restart it",
    Supervisor.TUMBLED: "lies on its side or its back. Stand it up",
}


def fault_of(info: int) -> str:
    """What keeps a drone's motors off, and the remedy. It is empty for a sound drone."""
    return next((words for bit, words in _FAULTS.items() if info & bit), "")
