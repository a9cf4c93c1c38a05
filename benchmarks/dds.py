"""The two topic layouts over DDS, with the controller and the simulator on one machine."""

import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.live_pair import CONTROLLER, live_pair
from benchmarks.table import Row, show

RATE = 20
WINDOW = 30
OWN_TOPICS = 500
# The target, and sizes on either side that show where the limit is.
TARGET = 400_000
BATCHED = (100_000, 300_000, TARGET, 1_000_000)
PROMPT = 1_000
PROFILE = Path(__file__).resolve().parents[1] / "config/large_clouds.xml"
PROFILE_VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE"


def measure() -> list[Row]:
    return [*per_robot(), prompt(), *(row for count in BATCHED for row in batched(count))]


def per_robot() -> list[Row]:
    poses, commands, cost = _traffic(CONTROLLER)
    plain_poses, plain_commands, plain_cost = _traffic(("benchmarks.plain_node", str(OWN_TOPICS)))
    work = f"One topic per robot, {OWN_TOPICS} robots at {RATE} Hz"
    return [
        Row(
            f"{work}: delivered",
            f"{poses:.1%} of poses, {commands:.1%} of commands",
            f"plain rclpy: {plain_poses:.1%}, {plain_commands:.1%}",
            "≥ 99%",
            min(poses, commands) >= 0.99,
        ),
        Row(
            f"{work}: CPU per message",
            f"{cost * 1e6:.0f} µs ({cost / plain_cost:.2f}×)",
            f"plain rclpy: {plain_cost * 1e6:.0f} µs",
            "≤ 0.25×",
            cost <= plain_cost / 4,
        ),
    ]


def _traffic(controller: tuple[str, ...]) -> tuple[float, float, float]:
    """The shares of poses and of commands that arrive, and the controller's CPU per message."""
    changes = {"swarm.count": OWN_TOPICS, "topics.layout": "per_robot"}
    with live_pair("picture", changes, controller) as pair:
        growth = pair.growth(WINDOW)
    ours, robots = growth["controller"], growth["simulator"]
    return (
        ours["pose_messages"] / (OWN_TOPICS * round(RATE * ours["seconds"])),
        robots["command_messages"] / (OWN_TOPICS * round(RATE * robots["seconds"])),
        ours["cpu"] / (ours["pose_messages"] + ours["command_messages"]),
    )


def batched(count: int) -> list[Row]:
    found = _clouds(count, {PROFILE_VARIABLE: str(PROFILE)})
    work = f"Batched topics, {count:,} robots, with {PROFILE.name}"
    target = (f"{RATE} Hz", found.rate >= 0.99 * RATE) if count <= TARGET else ("", None)
    return [
        Row(f"{work}: rate", found.rates, "", *target),
        Row(f"{work}: pose to command", found.latencies, f"step: {found.step:.0f} ms", "", None),
    ]


def prompt() -> Row:
    found = _clouds(PROMPT, {})
    beyond = found.latency[0] - found.step
    return Row(
        f"Batched topics, {PROMPT:,} robots: pose to command",
        f"{found.latencies}; {beyond:.1f} ms beyond the step",
        f"step: {found.step:.1f} ms",
        "≤ 5 ms beyond",
        beyond <= 5,
    )


class _Clouds(NamedTuple):
    """The lower of the delivered rates and both in words; then p50, p99 and the step in ms."""

    rate: float
    rates: str
    latency: tuple[float, float]
    step: float

    @property
    def latencies(self) -> str:
        return "p50 {:.1f} ms, p99 {:.1f} ms".format(*self.latency)


def _clouds(count: int, environment: dict[str, str]) -> _Clouds:
    with tempfile.TemporaryDirectory() as folder:
        files = {kind: Path(folder, kind) for kind in ("controller", "simulator")}
        nodes = [("benchmarks.timed_nodes", kind, str(file)) for kind, file in files.items()]
        with live_pair("picture", {"swarm.count": count}, *nodes, environment) as pair:
            start = time.time()
            growth = pair.growth(WINDOW)
            step = pair.latest["controller"]["loop_time_ms"]
        pose_taken, arrived = (dict(np.loadtxt(file)) for file in files.values())
    stamps = [stamp for stamp in arrived if start < stamp < start + WINDOW]
    p50, p99 = 1e3 * np.percentile([arrived[at] - pose_taken[at] for at in stamps], (50, 99))
    ours, robots = growth["controller"], growth["simulator"]
    poses = RATE * ours["pose_messages"] / ours["periods"]
    commands = RATE * robots["command_messages"] / robots["periods"]
    cores = " + ".join(f"{node['cpu'] / node['seconds']:.0%}" for node in (ours, robots))
    rates = f"poses {poses:.1f} Hz, commands {commands:.1f} Hz; CPU {cores}"
    return _Clouds(min(poses, commands), rates, (p50, p99), step)


if __name__ == "__main__":
    show(measure())
