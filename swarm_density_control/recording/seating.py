"""A recording of a swarm that robots joined, retold with a row for each that was ever there."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.recording.parameters import decode_changes
from swarm_density_control.recording.samples import ParameterChange
from swarm_density_control.scenario.closing import absent_from, closed, rows_in
from swarm_density_control.scenario.keys import check_value
from swarm_density_control.scenario.schema import Scenario

_KEYS = ("swarm.joined", "swarm.absent")


class Seating:
    """`scenario` lists them all. In it, a robot that has not joined yet is absent."""

    def __init__(self, live: Scenario, events: Iterable[bytes]) -> None:
        self.seat_count, self._moments = live.robot_count, [(-np.inf, live)]
        lists = (decode_changes(event)[1].get("swarm.joined") for event in events)
        joined = [str(name) for names in lists if isinstance(names, list) for name in names]
        absent = (*(live.swarm.absent or ()), *(absent_from(live, joined) or ()))
        start = replace(live.swarm, absent=tuple(dict.fromkeys(absent)))
        self.scenario = closed(replace(live, swarm=start), joined)

    def retold(self, changes: Iterable[ParameterChange]) -> Iterator[ParameterChange]:
        """The changes, with each coming and going as one of `swarm.absent`."""
        for change in changes:
            if change.key not in _KEYS:
                yield change
                continue
            with suppress(InputError):
                value = {change.key.partition(".")[2]: check_value(change.key, change.value)}
                live = self._moments[-1][1]
                live = replace(live, swarm=replace(live.swarm, **value))
                self._moments.append((change.time, live))
                absent = absent_from(live, self.scenario.robot_names)
                yield ParameterChange(change.time, change.node, "swarm.absent", absent)

    def status_at(self, time: float, status: ControlStatus) -> ControlStatus:
        """A status, which has a hold for each seat, with one for each robot instead."""
        live = next(live for since, live in reversed(self._moments) if since <= time)
        return status.for_rows(rows_in(live, self.scenario.robot_names))
