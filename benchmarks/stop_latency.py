"""How soon the emergency stop and the commands come while a huge target is being prepared."""

import tempfile
import time
from pathlib import Path

import numpy as np
from geometry_msgs.msg import TwistStamped
from PIL import Image
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from benchmarks.live_pair import LivePair, live_pair
from benchmarks.table import Row, show

PERIOD = 0.05
PIXELS = (4000, 3000)
CHANGES = 3


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, live_pair("demo", {}) as pair:
        stamps: list[float] = []
        pair.node.create_subscription(
            TwistStamped,
            "/simulated/robot_0/cmd_vel",
            lambda _: stamps.append(time.monotonic()),
            10,
        )
        rows = []
        for suffix in ("png", "jpg"):
            file = Path(folder, f"huge.{suffix}")
            Image.radial_gradient("L").resize(PIXELS).convert("RGB").save(file)
            pair.wait(3)
            stamps.clear()
            undisturbed = np.mean(
                [_change(pair, file, press_stop=False)[0] for _ in range(CHANGES)]
            )
            gap = np.diff(stamps).max()
            slowest = max(max(_change(pair, file, press_stop=True)[1]) for _ in range(CHANGES))
            rows.append(
                Row(
                    f"A 12-megapixel {suffix} target, set while 20 robots run",
                    f"slowest stop {1e3 * slowest:.0f} ms; longest gap {1e3 * gap:.0f} ms",
                    f"the change takes {undisturbed:.1f} s",
                    f"stop within {1e3 * PERIOD:.0f} ms",
                    slowest <= PERIOD,
                )
            )
    return rows


def _change(pair: LivePair, file: Path, press_stop: bool) -> tuple[float, list[float]]:
    """The seconds that the change takes, and those until each stop in that time is answered."""
    stop = pair.node.create_client(Trigger, "swarm/emergency_stop")
    setter = pair.node.create_client(
        SetParametersAtomically, "swarm_controller/set_parameters_atomically"
    )
    pair.wait_until(lambda: stop.service_is_ready() and setter.service_is_ready())
    pair.wait(0.5)
    changes = {"target.kind": "image", "target.file": str(file)}
    messages = [Parameter(key, value=value).to_parameter_msg() for key, value in changes.items()]
    started, waits = time.monotonic(), []
    change = setter.call_async(SetParametersAtomically.Request(parameters=messages))
    while press_stop and not change.done():
        pressed = time.monotonic()
        pair.wait_until(stop.call_async(Trigger.Request()).done)
        waits.append(time.monotonic() - pressed)
    pair.wait_until(change.done)
    if not change.result().result.successful:
        raise RuntimeError(change.result().result.reason)
    return time.monotonic() - started, waits


if __name__ == "__main__":
    show(measure())
