"""What each seed of the campaign stages. Every feature is drawn independently of the others."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarm_density_control import Scenario
from swarm_density_control.scenario.files import scenario_from

LAWS = ("transport", "density", "assignment", "lloyd")
# In the order of their rows, which is alphabetical.
KINDS: dict[str, dict[str, Any]] = {
    "base": {"preset": "diff_drive_controller"},
    "burger": {"preset": "turtlebot3"},
    "create": {"preset": "turtlebot4"},
    "omni": {"robot.radius": 0.1, "robot.max_speed": 0.3, "robot.max_acceleration": 0.8},
    "small": {"preset": "vrpn_mocap"},
}
# The robots start on the left, where the docks are. The target is on the right.
LOWER, UPPER, WALL = np.array([-2.3, -1.5]), np.array([2.3, 1.5]), -0.3
_STARTS = [(x, y) for x in (-1.45, -0.8) for y in (-1.1, -0.37, 0.37, 1.1)]
_ON_ODOMETRY = ("base", "burger", "create")
_TRACKED = {"topics.pose": "{name}/pose", "topics.pose_type": "geometry_msgs/msg/PoseStamped"}


@dataclass(frozen=True)
class Draw:
    """features: what was drawn, in words. tired: the rows of the robots that need a dock."""

    values: dict[str, Any]
    features: list[str]
    tired: list[int]

    @property
    def scenario(self) -> Scenario:
        return scenario_from(self.values)


def draw(seed: int) -> Draw:
    stage = _Stage(seed)
    for add in (stage.fleet, stage.doors, stage.target, stage.docks, stage.people, stage.visits):
        add()
    return Draw(stage.values, stage.features, stage.tired)


class _Stage:
    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng([seed, 31])
        law, rate = self._one_of(*LAWS), self._one_of(*[5] * 15, *[10] * 4, 20)
        lateness = self._one_of(0, 0.1)
        self.features, self.tired = [f"law {law}", f"{rate} Hz"], list[int]()
        self.values: dict[str, Any] = {
            "seed": seed, "duration": np.inf, "arena.size": (UPPER - LOWER).tolist(),
            "control.law": law, "control.rate": rate, "control.rest": self._chance(0.7),
            "control.leader_ratio": self._one_of(0.5, 1, 3), "control.gain": 0.5,
            "control.switching_rate": 0.3, "swarm.follower_motion": "commanded",
            "safety.latency": 0.2, "safety.command_timeout": 0.5, "safety.pose_timeout": 0.7,
            "simulator.pose_noise": 0.002, "simulator.heading_noise": 0.005,
            "simulator.latency": lateness, "simulator.actuator_lag": lateness,
        }  # fmt: skip

    def fleet(self) -> None:
        random, values = self._random, self.values
        likely = np.array([1, 3, 4, 1, 1]) / 10
        kinds = random.choice(list(KINDS), self._one_of(1, 1, 2, 2, 3), False, likely).tolist()
        self._kinds = sorted(kinds)
        rows = sorted(kinds + random.choice(kinds, random.integers(3, 6) - len(kinds)).tolist())
        self._names = [f"{kind}_{row}" for row, kind in enumerate(rows)]
        starts = random.permutation(_STARTS)[: len(rows)] + random.uniform(-0.04, 0.04, 2)
        poses = np.column_stack([starts, random.uniform(-np.pi, np.pi, len(rows))])
        has_odometry = self._chance(0.2) and set(kinds) <= set(_ON_ODOMETRY)
        for kind in self._kinds:
            keys = KINDS[kind] | ({} if has_odometry else _TRACKED)
            keys["names"] = [name for name in self._names if name.startswith(kind)]
            values |= {f"kinds.{kind}.{key}": value for key, value in keys.items()}
        if has_odometry:
            values["topics.start_poses"] = poses.ravel().tolist()
        else:
            values["simulator.start_positions"] = starts.ravel().tolist()
        self.features += [f"kind {kind}" for kind in self._kinds]
        self.features += ["mixed kinds"] * (len(kinds) > 1) + ["odometry"] * has_odometry

    def target(self) -> None:
        x, y = self._random.uniform((0.4, -0.2), (0.6, 0.2)).tolist()
        x += 0.6 * ("doors" in self.features)
        centres, sigma = self._one_of(([x, y], 0.36), ([x, -0.55, x, 0.55], 0.28))
        self.values |= {"target.kind": "gaussian", "target.centers": centres, "target.sigma": sigma}

    def doors(self) -> None:
        if not (count := self._one_of(0, 0, 1, 2)):
            return
        middles = [self._random.uniform(-0.6, 0.6)] if count == 1 else [-0.8, 0.8]
        half = self._random.uniform(0.4, 0.5)
        edges = [LOWER[1], *(y + side for y in middles for side in (-half, half)), UPPER[1]]
        boxes = [(WALL - 0.05, low, WALL + 0.05, high) for low, high in np.reshape(edges, (-1, 2))]
        self.values["arena.obstacles"] = np.ravel(boxes).tolist()
        self.features.append("doors")

    def docks(self) -> None:
        """Batteries fill in seconds, and contacts are lost far more often than real ones."""
        if not self._chance(0.3):
            return
        random, count = self._random, len(self._names)
        places = self._one_of([0.0], [-0.75, 0.75])
        self.tired = random.choice(count, self._one_of(1, 1, 2), False).tolist()
        charge = np.ones(count)
        charge[self.tired] = random.uniform(0.25, 0.28, len(self.tired))
        self.values |= {
            "docks.poses": [value for y in places for value in (LOWER[0] + 0.25, y, np.pi)],
            "topics.battery": "{name}/battery_state", "battery.aware": self._chance(0.5),
            "battery.reserve": 0.3, "battery.resume": 0.7,
            "simulator.start_charge": charge.tolist(), "simulator.charge_rate": 0.04,
            "simulator.idle_drain": 0.0001, "simulator.driving_drain": 0.001,
        }  # fmt: skip
        dock_kinds = set()
        for kind in self._kinds:
            has_nav2 = kind in ("base", "burger") and self._chance(0.4)
            dock_kind = "create3" if kind == "create" else "nav2" if has_nav2 else "pad"
            self.values[f"kinds.{kind}.docks.kind"] = dock_kind
            if self._chance(0.5 if kind == "create" else 0.1):
                self.values[f"kinds.{kind}.simulator.contact_time"] = 20
            dock_kinds.add(f"docks {dock_kind}")
        self.features += ["docks", *sorted(dock_kinds)]

    def people(self) -> None:
        """Also the things that are on no map, where every robot has a sensor to find them."""
        random, values = self._random, self.values
        has_scans, walkers = self._chance(0.3), self._one_of(0, 0, 0, 1, 2)
        if has_scans:
            values["topics.scan"] = "{name}/scan"
            self.features.append("scans")
        if walkers:
            values["simulator.walkers"], values["simulator.walker_noise"] = walkers, 0.02
            values["simulator.walker_speed"] = random.uniform(0.5, 1.4)
            self.features.append("walkers")
        things = ["obstacles"] * has_scans + ["low_obstacles", "drops"] * (
            self._kinds == ["create"]
        )
        if things and self._chance(0.5):
            thing, middle = self._one_of(*things), random.uniform((-0.4, -0.8), (-0.3, 0.8))
            middle[0] += values["target.centers"][0]
            values[f"simulator.{thing}"] = [*(middle - 0.12).tolist(), *(middle + 0.12).tolist()]
            self.features.append(f"unmapped {thing.replace('_', ' ')}")

    def visits(self) -> None:
        newcomer, leaver = self._random.choice(self._names, 2, False).tolist()
        for visit, name, chance in (("arrival", newcomer, 0.4), ("departure", leaver, 0.2)):
            if self._chance(chance):
                self.values[f"simulator.{visit}s"] = [name]
                self.values[f"simulator.{visit}_times"] = [self._random.uniform(2, 12)]
                self.features.append(f"{visit}s")

    def _one_of(self, *choices: Any) -> Any:
        return choices[self._random.integers(len(choices))]

    def _chance(self, probability: float) -> bool:
        return bool(self._random.random() < probability)
