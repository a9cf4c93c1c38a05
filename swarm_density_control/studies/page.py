"""A study's report: a verdict, then figures and tables, on one page that needs no network."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from swarm_density_control.report import rendering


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
    path = folder / "report.html"
    rendering.write_page("study.html", path, page=page, pictures=_pictures)
    return path


def _pictures(figure: Figure | Path) -> tuple[str, ...]:
    if isinstance(figure, Path):
        return (rendering.png_url(figure.read_bytes()),)
    return rendering.pictures(figure)
