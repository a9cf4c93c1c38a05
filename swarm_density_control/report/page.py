"""Puts the verdict, the player and the figures on one page that needs no network."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from swarm_density_control.design.theory import check_design
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.report import charts, maps, plots
from swarm_density_control.report.layers import last_layers
from swarm_density_control.report.player import player_data
from swarm_density_control.report.radio import radio_over_time
from swarm_density_control.report.rendering import pictures, write_page
from swarm_density_control.report.shape_verdict import GRADES, stood_text
from swarm_density_control.report.shapes import bare_shapes
from swarm_density_control.report.swarm_drawing import SwarmDrawing
from swarm_density_control.report.timeline import timeline
from swarm_density_control.report.verdict import Verdict, judge
from swarm_density_control.results.files import robot_columns
from swarm_density_control.results.history import Result
from swarm_density_control.results.jobs import has_shape
from swarm_density_control.scenario.file_keys import is_file_key
from swarm_density_control.scenario.keys import values_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.teams import teams_of
from swarm_density_control.targets.scores import Scorer

_MOST_TABLE_ROWS = 100


def write_report(result: Result, path: Path) -> None:
    """Write a run's report as one HTML file, of a few megabytes at most."""
    verdict = judge(result, check_design(result.scenario_at(np.inf)))
    drawing = SwarmDrawing(result)
    with plots.plot_style(), warnings.catch_warnings():
        # A name in a script that the font lacks is still right in the tables.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        player = player_data(result, drawing)
        figures = _figures(result, drawing, verdict)
    columns = {name: column[:_MOST_TABLE_ROWS] for name, column in robot_columns(result).items()}
    write_page(
        "report.html",
        path,
        result=result,
        summary=result.summary,
        scenario=result.scenario,
        verdict=verdict,
        grades=GRADES,
        stood_text=stood_text,
        legend=drawing.legend(),
        layer=drawing.layer_at(np.inf),
        has_strays=drawing.has_strays,
        target_moves=drawing.target_moves,
        has_obstacles=FloorPlan.of(result.scenario_at(np.inf)) is not None,
        player=player,
        timeline=timeline(result),
        figures=figures,
        columns=list(columns),
        robots=list(zip(*columns.values(), strict=True)),
        most_rows=_MOST_TABLE_ROWS,
        settings=_differences(Scenario(), result.scenario) if result.has_target else {},
        changes=_changes(result),
    )


def _figures(result: Result, drawing: SwarmDrawing, verdict: Verdict) -> dict[str, Any]:
    heights, result = charts.heights(result), result.before_landing()
    scorer = Scorer(result.scenario_at(np.inf))
    scorer.seek(result.target_time_at(np.inf))
    densities = maps.mean_densities(result, drawing, scorer)
    has_shapes = any(has_shape(team.scenario) for team in teams_of(result.scenario))
    figures = {
        "shapes": has_shapes and bare_shapes(result, drawing),
        "layers": last_layers(result),
        "teams": charts.teams(result),
        "heights": heights,
        "start_and_end": maps.start_and_end(result, drawing),
        "density": has_shapes and maps.density_and_target(result, scorer, densities),
        "over_time": charts.over_time(result, verdict.yardstick),
        "own_scores": charts.own_scores(result),
        "radio": radio_over_time(result),
        "per_robot": charts.per_robot(result),
        "gaps": charts.tracking_gaps(result),
        "energy": charts.energy(result),
        "availability": charts.availability(result),
    }
    has_theory = result.has_roles and result.scenario.control.law == "density"
    if result.has_target and has_theory and not (drawing.target_moves or result.teams):
        figures["populations"] = maps.populations(result, scorer, densities)
    if result.recorded_names:
        figures["paths"] = maps.paths(result)
    if result.summary.get("what_if"):
        figures["what_if"] = charts.what_if(result)
    return {name: pictures(figure) for name, figure in figures.items() if figure}


def _changes(result: Result) -> list[tuple[float, str, str]]:
    return [
        (max(time, 0), key, value)
        for (time, new), (_, old) in zip(
            result.changes[:_MOST_TABLE_ROWS], [(0, result.scenario), *result.changes], strict=False
        )
        for key, value in _differences(old, new).items()
    ]


def _differences(old: Scenario, new: Scenario) -> dict[str, str]:
    before = values_of(old)
    texts = {
        key: _text(key, value) for key, value in values_of(new).items() if value != before.get(key)
    }
    for key, was, now in (
        ("topics.map", old.arena, new.arena),
        ("topics.target", old.target, new.target),
    ):
        if now.received and now.received != was.received:
            texts[key] = "a new grid arrived"
    return texts


def _text(key: str, value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(_text(key, item) for item in value[:12]) + ", …" * (len(value) > 12)
    if is_file_key(key):
        return Path(value).name
    return f"{value:g}" if isinstance(value, float) else str(value)
