"""A short, commented scenario for the robots that were found."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.drafting import floor
from swarm_density_control.drafting.answers import Answers
from swarm_density_control.drafting.heard import Heard
from swarm_density_control.drafting.robots import Robot
from swarm_density_control.errors import InputError
from swarm_density_control.perception.conventions import arena_positions, fitting_up_axes
from swarm_density_control.phrases import listing
from swarm_density_control.platforms.base import AIR
from swarm_density_control.scenario.file_keys import is_file_key
from swarm_density_control.scenario.files import dump_sections, scenario_from
from swarm_density_control.scenario.linked_files import is_yaml
from swarm_density_control.scenario.maps import read_map
from swarm_density_control.scenario.presets import preset_values, swarm_values_of_presets
from swarm_density_control.scenario.raster import Raster
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.safety import TrackerSettings

_HEADER = (
    "# Written by `swarm-density init`. Read the comments, and then run `swarm-density doctor`\n"
    "# on this file. `swarm-density check` shows the values that presets and defaults add.\n"
)
# For a base of unknown make. A base that can move sideways also follows a unicycle's commands.
_CAUTIOUS_BASE = {
    "robot.model": "unicycle",
    "robot.max_speed": 0.1,
    "robot.max_turn_rate": 1.5,
    "robot.max_acceleration": 0.5,
}
_CAUTIOUS_SWARM = {"safety.latency": 0.2, "safety.margin": 0.08}
_COMMENTS = {
    "duration": "Seconds that a simulation lasts.",
    "arena.size": "Metres.",
    "target.kind": "A first shape: one round group. A word or a picture can replace it.",
    "robot.radius": "Metres from the turning centre to the farthest corner.",
    "robot.max_speed": "In m/s. These limits are cautious guesses: put in your robot's.",
    "topics.start_poses": "x, y and yaw of each robot where its odometry began.",
    "topics.map": "The walls. To simulate them too, name the map's file in arena.map.",
    "tracker.up_axis": "The tracker's axis that points up. The poses suggest it, so check it.",
    "control.rest": "Stop once the shape is formed.",
    "safety.latency": "Seconds from a pose to the wheels. `swarm-density calibrate` measures it.",
    "safety.margin": "The gap in metres that robots keep.",
}
_SECTIONS = ("duration", "arena", "target", "kinds", "swarm", "robot", "topics", "tracker")
# Metres. Poses that are farther from their origin are probably in another unit.
_FAR = 100


class Draft:
    """`values` are the scenario's keys, `scenario` is what they load as, and `text` the file."""

    def __init__(
        self, robots: Sequence[Robot], answers: Answers, heard: Heard, notes: Sequence[str]
    ) -> None:
        self._answers, self._comments = answers, dict(_COMMENTS)
        self._given = {key: value for key, value in answers.given.items() if key != "swarm.names"}
        self.values: dict[str, Any] = {"duration": 90.0}
        self.notes = list(notes)
        self._spent: set[str] = set()
        self._kinds = _kinds_of(robots)
        self._has_drones = any(robot.platform.level == AIR for robot in robots)
        frame = _frame_of(robots)
        self._check_given_kinds()
        for prefix, members in self._kinds.items():
            self._add_kind(prefix, members)
        self._add_swarm(robots, frame)
        position = np.vstack([self._positions(prefix) for prefix in self._kinds])
        answers.require_all()
        self._given = {k: v for k, v in self._given.items() if k not in self._spent}
        self._add_floor(position, heard.map_in(frame) if frame else None)
        self._add_given()
        self.scenario: Scenario = scenario_from(self.values)

    @property
    def text(self) -> str:
        def place(key: str) -> int:
            return (*_SECTIONS, key.split(".")[0]).index(key.split(".")[0])

        ordered = {key: self.values[key] for key in sorted(self.values, key=place)}
        return _HEADER + "".join(self._commented(dump_sections({"/**": ordered})))

    def _commented(self, text: str) -> Iterator[str]:
        path: list[str] = []
        for line in text.splitlines(keepends=True):
            if found := re.match(r"( {4,})(\w+):", line):
                path[len(found[1]) // 2 - 2 :] = [found[2]]
                if comment := self._comments.get(".".join(path[2 * (path[0] == "kinds") :])):
                    yield f"{found[1]}# {comment}\n"
            yield line

    def _check_given_kinds(self) -> None:
        for key in self._given:
            if key.startswith("kinds.") and not any(map(key.startswith, filter(None, self._kinds))):
                kinds = listing([prefix[:-1] for prefix in self._kinds if prefix])
                fix = f"They are {kinds}." if kinds else "There is only one: leave out kinds.NAME."
                raise InputError(f"{key} is about none of the kinds that were found. {fix}")

    def _add_kind(self, prefix: str, members: list[Robot]) -> None:
        first, names = members[0], [robot.name for robot in members]
        offered = preset_values("preset", first.preset) if first.preset else {}
        keys = {} if first.preset else dict(_CAUTIOUS_BASE)
        keys |= {
            key: value
            for key, value in first.keys.items()
            if key in ("topics.pose", "topics.command")
            or value != offered.get(key, attrgetter(key)(Scenario))
        }
        keys = {key: value for key, value in keys.items() if key not in self._given}
        own = {"preset": first.preset or None, "names": names} if prefix else {"swarm.names": names}
        self.values |= {prefix + key: value for key, value in (own | keys).items() if value}
        if not first.has_size:
            hint = " A Burger's is 0.125." * (first.preset == "turtlebot3")
            self._need(
                prefix,
                "robot.radius",
                f"What is the radius of {listing(names)}, in metres from the turning centre to the "
                f"farthest corner?{hint}",
            )
        if first.pose is None:
            self._need(
                prefix,
                "topics.start_poses",
                f"Odometry does not say where {listing(names, len(names))} stood when it began. "
                "What were x, y and yaw of each, in that order, in metres and radians?",
                3 * len(names),
            )

    def _need(self, prefix: str, key: str, question: str, count: int = 1) -> None:
        """A key of the top level answers for the kinds that lack it, and changes no other."""
        value = self._given.get(prefix + key)
        on_odometry = sum(members[0].pose is None for members in self._kinds.values())
        if value is None and key in self._given and (count == 1 or on_odometry == 1):
            value = self._given[key]
            self._spent.add(key)
        is_only = len(self._kinds) == 1
        if value is None:
            value = self._answers.numbers(key if is_only else prefix + key, question, count)
        elif count > 1 and len(value) != count:
            raise InputError(f"{key} has {len(value)} numbers, but needs {count}. {question}")
        self.values[prefix + key] = value

    def _add_swarm(self, robots: Sequence[Robot], frame: str) -> None:
        self.values["topics.frame"] = frame or None
        if all(robot.preset for robot in robots):
            return
        offered = swarm_values_of_presets(self.values)
        self.values |= {"swarm.follower_motion": "commanded", "control.law": "transport"}
        self.values["control.rest"] = None if self._has_drones else True
        self.values |= {k: max(v, offered.get(k, v)) for k, v in _CAUTIOUS_SWARM.items()}

    def _value(self, prefix: str, key: str) -> Any:
        """What a kind will get for a key."""
        preset = self._kinds[prefix][0].preset
        offered = preset_values("preset", preset) if preset else {}
        for values, name in (
            (self._given, prefix + key), (self.values, prefix + key), (self._given, key),
            (offered, key),
        ):  # fmt: skip
            if values.get(name) is not None:
                return values[name]
        return attrgetter(key)(Scenario)

    def _positions(self, prefix: str) -> Floats:
        """Where a kind's robots stand on the floor. It also finds the tracker's conventions."""
        members = self._kinds[prefix]
        if members[0].pose is None:
            return np.reshape(self.values[prefix + "topics.start_poses"] or (), (-1, 3))[:, :2]
        pose = np.array([robot.pose for robot in members])
        is_seen = np.isfinite(pose[:, :3]).all(axis=1)
        if hidden := [members[at].name for at in np.flatnonzero(~is_seen)]:
            raise InputError(
                f"The tracker does not see {listing(hidden)}. Put each in its view, or list only "
                "the other robots with --set 'swarm.names=[...]'."
            )
        farthest = np.abs(pose[:, :3]).max()
        is_scaled = self._given.keys() & {"tracker.scale", prefix + "tracker.scale"}
        if farthest > _FAR and not is_scaled:
            question = (
                f"A pose is {farthest:,.0f} units from the origin. How many metres is one unit? "
                "For millimetres, it is 0.001."
            )
            self._need(prefix, "tracker.scale", question)
        scale = self._value(prefix, "tracker.scale")
        fitting = fitting_up_axes(
            pose[:, :3] * scale, pose[:, 3:], members[0].platform.level == AIR
        )
        if fitting and "z" not in fitting and "tracker.up_axis" not in self._given:
            self.values[prefix + "tracker.up_axis"] = fitting[0]
        tracker = TrackerSettings(self._value(prefix, "tracker.up_axis"), scale)
        return arena_positions(tracker, pose[:, :3])[:, :2]

    def _add_floor(self, position: Floats, heard_map: tuple[str, Raster] | None) -> None:
        margin = (swarm_values_of_presets(self.values) | self.values | self._given)["safety.margin"]
        radii = [self._value(prefix, "robot.radius") for prefix in self._kinds]
        counts = [len(members) for members in self._kinds.values()]
        spacing = np.maximum(2 * np.repeat(radii, counts) + margin, 0.1)
        width, raster, given = floor.blob_width(spacing), None, self._given
        if is_yaml(given.get("arena.map", "")):
            raster = read_map(Path(given["arena.map"]))
            size, center = floor.box_of_map(raster)
        elif heard_map and not self._has_drones and given.get("topics.map") != "":
            self.values["topics.map"], raster = heard_map
            size, center = floor.box_of_map(raster)
        elif "arena.size" in given:
            size, center = np.array(given["arena.size"][:2]), np.zeros(2)
            if (np.abs(position) > size / 2).any():
                center = floor.box_around(position, spacing)[1]
        else:
            size, center = floor.box_around(position, spacing)
            room = f", and {floor.HEIGHT:g} m high" * self._has_drones
            said = f"The arena is only a box around the robots{room}. Check that it is clear"
            self._comments["arena.size"] = f"Metres. {said}."
            self.notes.append(f"{said}, or change arena.size and arena.center.")
        place = np.array(given.get("arena.center") or center)[:2]
        if raster:
            place = floor.open_place(raster, position, width)
        if self._has_drones:
            (height,) = given.get("arena.size", ())[2:3] or (floor.HEIGHT,)
            size, center = np.append(size, height), np.append(center, height / 2)
            place = np.append(place, (given.get("arena.center", ())[2:3] or center[2:]))
            self.values["metrics.bandwidth"] = 0.3
        self.values["arena.size"] = floor.as_written(size)
        self.values["arena.center"] = floor.as_written(center)
        if "target.kind" not in given:
            self.values["target.kind"] = "gaussian"
            self.values["target.centers"] = floor.as_written(place.round(2))
            self.values["target.sigma"] = width

    def _add_given(self) -> None:
        for key, value in self._given.items():
            is_path = is_file_key(key) and value
            self.values[key] = str(Path(value).expanduser().resolve()) if is_path else value
        for key in self._given.keys() & {"robot.max_speed", "target.kind"}:
            del self._comments[key]
        self.values = {key: value for key, value in self.values.items() if value is not None}


def _kinds_of(robots: Sequence[Robot]) -> dict[str, list[Robot]]:
    """The robots that share all keys, by what their keys begin with."""
    groups = defaultdict(list)
    for robot in robots:
        groups[robot.preset, robot.has_size, tuple(robot.keys.items())].append(robot)
    if len(groups) == 1 and not robots[0].preset:
        return {"": list(robots)}
    presets = [preset for preset, *_ in groups]
    kinds: dict[str, list[Robot]] = {}
    for (preset, *_), members in groups.items():
        name = preset or "base"
        if presets.count(preset) > 1:
            name = members[0].name if len(members) == 1 else f"like_{members[0].name}"
        kinds[f"kinds.{name}."] = members
    return kinds


def _frame_of(robots: Sequence[Robot]) -> str:
    frames = {robot.frame: robot.name for robot in robots if robot.frame}
    if len(frames) > 1:
        each = listing([f"{name} in {frame!r}" for frame, name in frames.items()])
        raise InputError(
            f"The poses are in different frames: {each}. All robots need one frame. If they also "
            "have poses in a shared one, name it with --set topics.frame=FRAME."
        )
    return next(iter(frames), "")
