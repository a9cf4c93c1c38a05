"""A study's report: a verdict, then figures and tables, on one page that needs no network."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from swarm_density_control.analysis import report
from swarm_density_control.analysis.report.rendering import base64_text, data_url
from swarm_density_control.analysis.result_files import FORMAT_VERSION


@dataclass(frozen=True)
class Section:
    """The first row of `table` is its heading. A figure that is already a PNG is given by path."""

    title: str
    caption: str
    figure: Figure | Path | None = None
    table: Sequence[Sequence[str]] = ()


@dataclass(frozen=True)
class Page:
    """`tone` is good, mixed, bad or neutral. `concerns` qualify the headline."""

    subject: str
    tone: str
    headline: str
    reason: str
    concerns: Sequence[str]
    sections: Sequence[Section]


def write_page(page: Page, folder: Path) -> Path:
    """Write report.html, inside `plot_style`, and return its path."""
    loader = FileSystemLoader([Path(__file__).parent, *report.__path__])
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters["data_url"] = _data_url
    path = folder / "report.html"
    text = environment.get_template("page.html").render(page=page)
    path.write_text(text, encoding="utf-8", errors="replace")
    return path


def write_summary(summary: Mapping[str, Any], folder: Path) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **summary}, indent=2, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n")


def _data_url(figure: Figure | Path) -> str:
    if isinstance(figure, Path):
        return f"data:image/png;base64,{base64_text(figure.read_bytes())}"
    return data_url(figure)
