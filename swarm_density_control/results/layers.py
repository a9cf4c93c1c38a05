"""A layer's pictures over a run, in bounded memory."""

import math
from dataclasses import replace

import numpy as np

from swarm_density_control.fields.layer import Layer
from swarm_density_control.results.series import Series

_MOST_CELLS, _SHORTEST_PERIOD = 160**2, 0.2


class LayerLog(Series[tuple[float, Layer]]):
    """Call `keep` whenever it `is_due`, and at the end. `samples` then go in `Result.layers`."""

    MOST = 256

    def __init__(self, duration: float) -> None:
        period = duration / (self.MOST - 8) if math.isfinite(duration) else 0
        super().__init__(max(period, _SHORTEST_PERIOD))

    def keep(self, time: float, layer: Layer) -> None:
        values = layer.values
        stride = math.ceil((values.size / _MOST_CELLS) ** (1 / values.ndim))
        values = values[(slice(stride // 2, None, stride),) * values.ndim].astype(np.float32)
        self.add(time, (time, replace(layer, values=values)))
