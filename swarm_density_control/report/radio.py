"""The report's figure of the robots' network."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from swarm_density_control.report import plots
from swarm_density_control.report.charts import finish_timeline
from swarm_density_control.report.palette import ALERT_COLOUR, INK
from swarm_density_control.results.history import Result

_PANELS = {
    "radio_groups": ("Groups that cannot reach each other", "Groups"),
    "radio_links": ("Pairs in range", "Links"),
    "radio_rate": ("Sent by all robots", "Bytes a second"),
}


def radio_over_time(result: Result) -> Figure | None:
    metrics, time = result.metrics, result.metrics["time"]
    names = [name for name in _PANELS if np.isfinite(metrics.get(name, np.nan)).any()]
    if not names:
        return None
    figure, (row,) = plots.new_figure(1, len(names), 3.0)
    for axes, name in zip(row, names, strict=True):
        title, unit = _PANELS[name]
        top = 1.1 * max(float(np.nanmax(metrics[name])), 1)
        axes.step(time, metrics[name], where="post", color=INK, linewidth=1.2, label=unit)
        if (is_split := metrics["radio_groups"] > 1).any():
            style = {"color": ALERT_COLOUR, "alpha": 0.12, "linewidth": 0}
            axes.fill_between(time, top * is_split, step="post", label="Split", **style)
        axes.set(title=title, ylabel=unit, ylim=(0, top))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.yaxis.set_major_formatter(EngFormatter())
        finish_timeline(axes, result)
    return figure
