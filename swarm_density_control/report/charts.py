"""The report's figures over time, and robot by robot."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from swarm_density_control.arrays import Floats
from swarm_density_control.design.charging import charging_of
from swarm_density_control.fleet.state import Role
from swarm_density_control.report import plots
from swarm_density_control.report.palette import (
    ALERT_COLOUR,
    INK,
    MUTED,
    ROLE_COLOURS,
    ROLE_NAMES,
    SERIES_COLOURS,
    TARGET_COLOUR,
    team_colour,
)
from swarm_density_control.results.flights import heights_of
from swarm_density_control.results.history import Result
from swarm_density_control.results.own_scores import PREFIX, title_of
from swarm_density_control.scenario.team_labels import team_labels
from swarm_density_control.scenario.virtual import real_part

_COUNTS = {Role.LEADER: "leaders", Role.FOLLOWER: "followers", Role.NON_PLASTIC: "non_plastic"}
_AVAILABILITY = {
    "Robots": {
        "on_shape": ("On the shape", SERIES_COLOURS[5]),
        "travelling": ("On the way", SERIES_COLOURS[4]),
        "waiting": ("Waiting", ALERT_COLOUR),
        "charging": ("Charging", SERIES_COLOURS[2]),
        "held": ("Held", TARGET_COLOUR),
        "flat": ("Flat battery", INK),
    },
    "Docks": {
        "docks_avoided": ("Avoided", ALERT_COLOUR),
        "docks_taken": ("Taken", SERIES_COLOURS[2]),
    },
}
_MOST_NAMED_BARS = 24
_MOST_LANES = 30
_MOST_CHANGES_MARKED = 20
_LONGEST_LABEL = 18


def over_time(result: Result, yardstick: float | None) -> Figure | None:
    """Scores, masses and closest approach, as far as they are known."""
    panels: dict[str, Callable[[Axes], None]] = {
        "shape_error": lambda axes: _scores(axes, result, yardstick),
        "leaders": lambda axes: _masses(axes, result),
        "closest_approach": lambda axes: _closest_approach(axes, result),
    }
    if "mean_age" in result.metrics:
        panels = {"mean_age": lambda axes: _ages(axes, result)} | panels
    if result.summary.get("people"):
        panels["people_clearance"] = lambda axes: _people_clearance(axes, result)
    known = [draw for name, draw in panels.items() if np.isfinite(result.metrics[name]).any()]
    if not known:
        return None
    figure, (row,) = plots.new_figure(1, len(known), 3.3)
    for axes, draw in zip(row, known, strict=True):
        draw(axes)
        finish_timeline(axes, result)
    return figure


def teams(result: Result) -> Figure | None:
    """Each team's error, over the times at which its shape stood."""
    if not result.teams:
        return None
    columns, labels = min(len(result.teams), 3), team_labels(result.scenario)
    figure, grid = plots.new_figure(-(-len(result.teams) // columns), columns, 2.9)
    for axes in grid.flat[len(result.teams) :]:
        axes.remove()
    for axes, (label, own) in zip(grid.flat, result.teams.items(), strict=False):
        if "mean_age" in own.metrics:
            _ages(axes, own, label)
            finish_timeline(axes, own)
            continue
        is_placed = np.isfinite(own.metrics["placement_error"]).any()
        name = "placement_error" if is_placed else "shape_error"
        words, colour = name.replace("_", " ").capitalize(), team_colour(labels.index(label))
        axes.plot(own.metrics["time"], _positive(own.metrics[name]), color=colour, label=words)
        _shade_formed(axes, own)
        if np.isfinite(own.metrics[name]).any():
            plots.log_scale(axes)
        axes.set(title=label, ylabel=words)
        finish_timeline(axes, own)
    return figure


def own_scores(result: Result) -> Figure | None:
    if not (names := [name for name in result.metrics if name.startswith(PREFIX)]):
        return None
    columns = min(len(names), 3)
    figure, grid = plots.new_figure(-(-len(names) // columns), columns, 2.9)
    for axes in grid.flat[len(names) :]:
        axes.remove()
    for axes, name in zip(grid.flat, names, strict=False):
        axes.plot(result.metrics["time"], result.metrics[name], color=INK, label=name)
        axes.set_title(title_of(name))
        finish_timeline(axes, result)
    return figure


def per_robot(result: Result) -> Figure:
    panels = [("Distance driven", "m", result.distance, ROLE_COLOURS[Role.FOLLOWER])]
    if result.has_roles:
        panels.append(("Time spent leading", "s", result.leading_time, ROLE_COLOURS[Role.LEADER]))
    if result.batteries:
        panels.append(("Charge left", "%", 100 * result.batteries["charge"], MUTED))
    figure, (row,) = plots.new_figure(1, len(panels), 2.8)
    for axes, (title, unit, values, colour) in zip(row, panels, strict=True):
        axes.set_title(title)
        if len(values) <= _MOST_NAMED_BARS:
            axes.bar(range(len(values)), values, color=colour, zorder=2)
            axes.set_xticks(range(len(values)), short_names(result.names), fontsize=8)
            axes.tick_params("x", rotation=90 if len(values) > 5 else 0)
            axes.set_ylabel(f"{title} ({unit})")
        else:
            axes.stairs(
                *np.histogram(values[np.isfinite(values)], 40), fill=True, color=colour, zorder=2
            )
            axes.set(xlabel=f"{title} ({unit})", ylabel="Robots")
        axes.grid(axis="y")
    return figure


def heights(result: Result) -> Figure | None:
    """Each drone from take-off to landing."""
    if not result.summary.get("drones"):
        return None
    figure, ((axes,),) = plots.new_figure(height=3.3)
    _shade_formed(axes, result)
    by_name = heights_of(result)
    lines = axes.plot(result.time, np.transpose(list(by_name.values())), linewidth=1.3)
    if len(lines) <= len(SERIES_COLOURS):
        for line, name in zip(lines, short_names(tuple(by_name)), strict=True):
            line.set_label(name)
    end = result.metrics["time"][-1]
    axes.axvline(end, color=MUTED, linestyle="--", linewidth=1, label="End of the run")
    axes.set(title="Height above the floor", ylabel="Height (m)")
    finish_timeline(axes, result, columns=5)
    return figure


def tracking_gaps(result: Result) -> Figure | None:
    """When robots were out of sight."""
    summary, (start, end) = result.summary, result.time[[0, -1]]
    gaps = (
        *((gap["robot"], gap["start"], gap["length"]) for gap in summary.get("dropouts") or ()),
        *((e["robot"], start, e["time"] - start) for e in summary.get("late_starts") or ()),
        *((e["robot"], e["time"], end - e["time"]) for e in summary.get("early_ends") or ()),
    )
    return _lanes(result, "Out of sight", gaps)


def energy(result: Result) -> Figure | None:
    """The swarm's charge, over the times at which it rested."""
    metrics, time = result.metrics, result.metrics["time"]
    has_rested = bool(result.summary.get("time_at_rest"))
    if not (result.batteries or has_rested):
        return None
    figure, ((axes,),) = plots.new_figure(height=2.9 if result.batteries else 1.5)
    if has_rested:
        axes.fill_between(
            time, metrics["resting"], step="post", color=TARGET_COLOUR, alpha=0.3, label="At rest"
        )
    if result.batteries:
        axes.plot(time, metrics["mean_charge"], color=INK, label="Mean charge")
        axes.plot(time, metrics["least_charge"], color=ALERT_COLOUR, label="Emptiest battery")
        axes.set_ylabel("Share of a full battery")
    else:
        axes.set_yticks([])
    axes.set_ylim(0, 1)
    finish_timeline(axes, result)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=3, fontsize=8)
    return figure


def availability(result: Result) -> Figure | None:
    """What the robots and the docks were doing."""
    metrics, time = result.metrics, result.metrics["time"]
    if "on_shape" not in metrics:
        return None
    count = len(result.scenario.docks.listed)
    figure, (row,) = plots.new_figure(1, 2 if count else 1, 3.3)
    for axes, (title, layers) in zip(row, _AVAILABILITY.items(), strict=False):
        labels, colours = zip(*layers.values(), strict=True)
        columns = [metrics[name] for name in layers]
        axes.stackplot(time, columns, labels=labels, colors=colours, step="post", linewidth=0)
        axes.set(
            title=title, ylabel=title, ylim=(0, len(result.names) if axes is row[0] else count)
        )
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    if count and (charging := charging_of(result.scenario)):
        row[0].axhline(charging.ceiling, color=INK, linestyle="--", linewidth=1, label="Ceiling")
    for axes in row:
        finish_timeline(axes, result)
    return figure


def _lanes(result: Result, title: str, spans: Sequence[tuple[str, float, float]]) -> Figure | None:
    """Spans of a robot, a start and a length, with a lane for each robot that has the most."""
    start, end = result.time[[0, -1]]
    gaps: dict[str, list[tuple[float, float]]] = {}
    for name, since, length in spans:
        gaps.setdefault(name, []).append((since, length))
    if not gaps:
        return None
    names = sorted(gaps, key=lambda name: -sum(length for _, length in gaps[name]))[:_MOST_LANES]
    figure, ((axes,),) = plots.new_figure(height=0.9 + 0.24 * len(names))
    axes.barh(range(len(names)), end - start, 0.6, start, color=TARGET_COLOUR, alpha=0.25)
    for lane, name in enumerate(names):
        # The outline keeps a short gap visible in a long run.
        axes.broken_barh(gaps[name], (lane - 0.3, 0.6), color=ALERT_COLOUR, linewidth=1.2)
    axes.set_yticks(range(len(names)), short_names(names))
    axes.set(title=title, xlabel="Time (s)", ylim=(len(names) - 0.5, -0.5))
    return figure


def what_if(result: Result) -> Figure:
    metrics, time = result.metrics, result.metrics["time"]
    figure, ((speeds, leaders),) = plots.new_figure(1, 2, 3.3)
    for name, label, colour in (
        ("recorded_speed", "Recorded", TARGET_COLOUR),
        ("what_if_speed", "What-if", INK),
        ("what_if_difference", "Difference", ALERT_COLOUR),
    ):
        speeds.plot(time, metrics[name], color=colour, label=label, linewidth=1.2)
    speeds.set(title="Commanded velocity", ylabel="RMS over robots (m/s)")
    leaders.plot(time, metrics["leaders"], color=TARGET_COLOUR, label="Recorded", linewidth=3)
    leaders.plot(time, metrics["what_if_leaders"], color=INK, label="What-if", linewidth=1.2)
    leaders.set(title="Leaders", ylabel="Robots")
    for axes in (speeds, leaders):
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        finish_timeline(axes, result)
    return figure


def _scores(axes: Axes, result: Result, yardstick: float | None) -> None:
    metrics = result.metrics
    axes.plot(metrics["time"], _positive(metrics["shape_error"]), color=INK, label="Shape error")
    axes.plot(
        metrics["time"], _positive(metrics["kl"]), color=TARGET_COLOUR, label="KL", zorder=1.9
    )
    _shade_formed(axes, result)
    if yardstick:
        axes.axhline(yardstick, color=MUTED, linestyle="--", linewidth=1, label="Yardstick")
    plots.log_scale(axes)
    axes.set(title="Scores", ylabel="Divergence from the target (nats)")


def _shade_formed(axes: Axes, result: Result) -> None:
    if result.teams:  # Each has its own chart.
        return
    spans = [span for shape in result.summary.get("shapes") or () for span in shape["stood"] or ()]
    for number, span in enumerate(spans):
        label = None if number else "Shape formed"
        axes.axvspan(*span, color=SERIES_COLOURS[2], alpha=0.12, linewidth=0, label=label)


def _masses(axes: Axes, result: Result) -> None:
    time, scenario = result.metrics["time"], result.scenario_at(np.inf)
    plastic, ratio = scenario.swarm.plastic_fraction, scenario.control.leader_ratio
    steady = (plastic / (1 + ratio), plastic * ratio / (1 + ratio), 1 - plastic)
    present = np.maximum(sum(result.metrics[column] for column in _COUNTS.values()), 1)
    for role, column in _COUNTS.items():
        if (counts := result.metrics[column]).any():
            colour = ROLE_COLOURS[role]
            axes.plot(time, counts / present, color=colour, label=ROLE_NAMES[role])
            if result.has_target and not result.teams:
                axes.axhline(steady[role], color=colour, linestyle="--", linewidth=0.8)
    axes.set(title="Masses", ylabel="Share of the swarm", ylim=(0, 1.02))


def _closest_approach(axes: Axes, result: Result) -> None:
    metrics = result.metrics
    axes.plot(metrics["time"], metrics["closest_approach"], color=INK, lw=1, label="Nearest pair")
    if radius := (real := real_part(result.scenario)).least_radius:
        label = "Contact" + ", of the smallest" * (radius < real.bulkiest.radius)
        axes.axhline(2 * radius, color=ALERT_COLOUR, linestyle="--", linewidth=1, label=label)
    axes.set(title="Closest approach", ylabel="Between centres (m)")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])


def _people_clearance(axes: Axes, result: Result) -> None:
    metrics = result.metrics
    axes.plot(metrics["time"], metrics["people_clearance"], color=INK, lw=1, label="Nearest robot")
    axes.axhline(0, color=ALERT_COLOUR, linestyle="--", linewidth=1, label="Touch")
    axes.set(title="Clearance to people", ylabel="Between discs (m)")


def _ages(axes: Axes, result: Result, title: str = "Time since watched") -> None:
    metrics = result.metrics
    axes.plot(metrics["time"], metrics["mean_age"], label="Mean")
    axes.plot(metrics["time"], metrics["longest_age"], label="Longest", linewidth=1)
    if "ideal_age" in metrics:
        axes.plot(metrics["time"], metrics["ideal_age"], "--", c=MUTED, lw=1, label="Ideal mean")
    axes.set(title=title, ylabel="Age (s)", ylim=(0, None))


def finish_timeline(axes: Axes, result: Result, columns: int = 2) -> None:
    for time, _ in result.changes[:_MOST_CHANGES_MARKED]:
        axes.axvline(max(time, result.time[0]), color=MUTED, linestyle=":", linewidth=0.8)
    axes.set_xlabel("Time (s)")
    axes.update_datalim([(result.time[0], 1), (result.time[-1], 1)], updatey=False)
    axes.margins(x=0)
    axes.grid(axis="y")
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.2), ncol=columns, fontsize=8, columnspacing=1
    )


def _positive(scores: Floats) -> Floats:
    return np.maximum(scores, 1e-12)


def short_names(names: Sequence[str]) -> list[str]:
    """The ends of long names, since that is where they differ."""
    return [n if len(n) <= _LONGEST_LABEL else f"…{n[1 - _LONGEST_LABEL :]}" for n in names]
