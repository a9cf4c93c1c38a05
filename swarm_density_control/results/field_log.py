"""The map of the readings, over a run."""

import numpy as np

from swarm_density_control.perception.readings.field import Field
from swarm_density_control.results.history import Result
from swarm_density_control.results.layers import LayerLog


class FieldLog:
    def __init__(self, duration: float) -> None:
        self._layers = LayerLog(duration)
        self._field: Field | None = None
        self._time = 0.0

    def add(self, time: float, field: Field | None) -> None:
        if field and field is not self._field and field.is_known:
            if not self._field:  # A film shows nothing until the first map.
                self._layers.keep(0.0, Field(np.nan * field.mean, field.doubt, field.grid).layer)
            self._field, self._time = field, time
            if self._layers.is_due(time):
                self._layers.keep(time, field.layer)

    def add_to(self, result: Result) -> None:
        field = result.field = self._field
        for own in (result, *result.teams.values()):
            own.summary["field"] = field.summary() if field else None
        if field:
            self._layers.keep(self._time, field.layer)
            result.layers[:0] = [self._layers.samples, [(self._time, field.doubt_layer)]]
