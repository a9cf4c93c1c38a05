"""The readings in a recording, and the map that they make."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from swarm_density_control.analysis.circumstances import Playhead
from swarm_density_control.analysis.steps import RecordedStep
from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.messages.layout import Topics
from swarm_density_control.messages.readings import decode_readings, reading_topics
from swarm_density_control.perception.readings.field import Field
from swarm_density_control.perception.readings.places import ReadingPlaces, Readings
from swarm_density_control.perception.readings.survey import Survey
from swarm_density_control.phrases import listing
from swarm_density_control.recording.naming import is_not_a_robot, spellings, words
from swarm_density_control.recording.source import Recording
from swarm_density_control.scenario.reading_types import RANGE, READING_TYPES
from swarm_density_control.scenario.schema import Scenario

# Numbers on such topics describe the robot, and not its surroundings.
_ABOUT_THE_ROBOT = frozenset(("battery", "voltage", "current", "motor", "wheel", "cpu", "speed"))


class RecordedReadings:
    """Hands out the readings as their time comes. Their stamps count from the first pose."""

    def __init__(self, recording: Recording, topics: Topics) -> None:
        self._types, self._start = topics.types, recording.start
        self._playhead = Playhead(recording, topics)
        self.is_recorded = self._playhead.is_recorded

    def until(self, time: float) -> tuple[Readings, Floats]:
        """Those that have arrived since the last call, and when each did."""
        messages = list(self._playhead.until(time))
        times, robots, payloads, ros1 = zip(*messages, strict=True) if messages else [()] * 4
        readings = decode_readings(self._types, robots, payloads, any(ros1))
        return readings._replace(stamp=readings.stamp - self._start), np.array(times, float)


class RecordedSurvey:
    """Makes the map as the controller does, a period at a time."""

    def __init__(
        self, readings: RecordedReadings, scenario: Scenario, names: tuple[str, ...]
    ) -> None:
        self._names = names
        self._readings, self._places = readings, ReadingPlaces(scenario)
        self.survey, self._time = Survey(scenario), -scenario.period
        self._position = np.full((scenario.robot_count, scenario.pose_dimension), np.nan)
        self._seen_at = np.full(scenario.robot_count, -np.inf)

    def add(self, time: float, step: RecordedStep, scenario: Scenario) -> Field:
        robots = step.poses.robot
        self._position[robots], self._seen_at[robots] = step.poses.position, step.times
        self._places.note_clocks(replace(step.poses, stamp=step.times), step.times)
        self._places.observe(*self._readings.until(time))
        state = SwarmState(self._position, age=time - self._seen_at)
        self.survey.follow(scenario)
        self.survey.observe(self._places.added_to(state, time), time - self._time)
        self._time = time
        return self.survey.field

    def finish(self, notes: list[str]) -> Field:
        self.survey.finish()
        notes += self.survey.warnings(self._names)
        return self.survey.field


def survey_of(
    recording: Recording, scenario: Scenario, settings: Mapping[str, Any], notes: list[str]
) -> RecordedSurvey | None:
    """None if the recording has no readings."""
    found = _candidates(recording)
    template = settings.get("topics.reading") or scenario.topics.reading
    if scenario.kinds and scenario.has_readings and "topics.reading" not in settings:
        topics = reading_topics(scenario)
    elif template:
        topics = _topics_of(recording, template)
    elif likely := [each for each in found if _ABOUT_THE_ROBOT.isdisjoint(words(each))]:
        topics = _topics_of(recording, likely[0])
        others = [each for each in found if each != likely[0]]
        choice = f" For another, give --set topics.reading= one of {listing(others)}."
        if not recording.scenario:
            notes.append(f"The map is of the readings on {likely[0]}.{choice * bool(others)}")
    else:
        return None
    readings = RecordedReadings(recording, topics)
    if readings.is_recorded:
        return RecordedSurvey(readings, scenario, recording.names)
    problem = "The recording has no readings on topics.reading, so there is no map."
    problem += f" It has some on {listing(found)}." * bool(found)
    if "topics.reading" in settings:
        raise InputError(problem)
    notes.append(problem)
    return None


def _topics_of(recording: Recording, template: str) -> Topics:
    """Each with the type that it has in the recording."""
    types = {
        name: type_name
        for topic, type_name in recording.topics.items()
        for name in spellings(topic, None)
        if type_name in READING_TYPES
    }
    names = [template.replace("{name}", name) for name in recording.names]
    return Topics(names, [types.get(name, RANGE) for name in names])


def _candidates(recording: Recording) -> list[str]:
    """Templates of the topics with readings. First come those that more robots have, and then
    those whose type says that they measure the surroundings."""
    types: dict[str, list[str]] = defaultdict(list)
    for topic, type_name in sorted(recording.topics.items()):
        if type_name in READING_TYPES and not is_not_a_robot(topic):
            owners = [name for name in recording.names if f"/{name}/" in f"/{topic}/"]
            if owners:
                template = f"/{topic}/".replace(f"/{max(owners, key=len)}/", "/{name}/", 1)
                types[template[1:-1]].append(type_name)
            elif len(recording.names) == 1:
                types[topic].append(type_name)

    def rank(template: str) -> tuple[bool, int, bool]:
        first = types[template][0]
        return first == RANGE, -len(types[template]), not READING_TYPES[first].has_header

    return sorted(types, key=rank)
