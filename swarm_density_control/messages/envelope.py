"""A standard message that holds the bytes of another, whose package may not be installed."""

from swarm_density_control.messages.cdr import Builder, Reader

ENVELOPE = "std_msgs/msg/UInt8MultiArray"


def wrap(payload: bytes) -> bytes:
    builder = Builder()
    builder.number("I", 0, 0, len(payload))  # No dimensions, and no offset.
    return bytes(builder.data) + payload


def unwrap(envelope: bytes) -> bytes:
    """What `wrap` was given. Anything else gives no bytes, which every decoder refuses."""
    try:
        reader = Reader(envelope)
        dimensions, _, size = (reader.number() for _ in range(3))
        return b"" if dimensions else bytes(reader.take(size))
    except ValueError:
        return b""
