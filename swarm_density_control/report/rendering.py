"""Fills a template of this folder, keeping users' text as text."""

import base64
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from swarm_density_control.report.phone import stack_panels
from swarm_density_control.report.plots import save_figure


def write_page(template: str, path: Path, **values: Any) -> None:
    page = _templates().get_template(template).render(values)
    path.write_text(page, encoding="utf-8", errors="replace")


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["number"] = _number
    return environment


def pictures(figure: Figure) -> tuple[str, str]:
    """For a wide screen and for a phone. The figure is left as the second."""
    wide = data_url(figure)
    stack_panels(figure)
    return wide, data_url(figure)


def data_url(figure: Figure) -> str:
    file = BytesIO()
    save_figure(figure, file)
    return png_url(file.getvalue())


def png_url(content: bytes) -> str:
    return f"data:image/png;base64,{base64_text(content)}"


def base64_text(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _number(value: Any) -> str:
    """Three significant digits or, from 100 up, one decimal. A dash stands for "cannot tell"."""
    if value is None or np.isnan(value):
        return "–"
    return f"{value:,.1f}".removesuffix(".0") if abs(value) >= 100 else f"{value:.3g}"
