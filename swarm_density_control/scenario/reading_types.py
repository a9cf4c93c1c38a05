"""The messages that hold one reading."""

from typing import NamedTuple


class ReadingType(NamedTuple):
    """number: the NumPy type of the reading, which follows any header, but in a Range."""

    number: str
    has_header: bool = True


READING_TYPES = {
    "std_msgs/msg/Float64": ReadingType("f8", has_header=False),
    "std_msgs/msg/Float32": ReadingType("f4", has_header=False),
    "sensor_msgs/msg/Temperature": ReadingType("f8"),
    "sensor_msgs/msg/Illuminance": ReadingType("f8"),
    "sensor_msgs/msg/RelativeHumidity": ReadingType("f8"),
    "sensor_msgs/msg/FluidPressure": ReadingType("f8"),
    "sensor_msgs/msg/Range": ReadingType("f4"),
}
RANGE = "sensor_msgs/msg/Range"
