"""How a result looks in a notebook."""

from html import escape

import numpy as np

from swarm_density_control.design.theory import check_design
from swarm_density_control.report import maps, plots
from swarm_density_control.report.rendering import data_url
from swarm_density_control.report.swarm_drawing import SwarmDrawing
from swarm_density_control.report.verdict import judge
from swarm_density_control.results.history import Result


@plots.plot_style()
def result_html(result: Result) -> str:
    """The verdict, and the robots at the start and the end."""
    verdict = judge(result, check_design(result.scenario_at(np.inf)))
    concerns = "".join(f"<li>{escape(concern)}</li>" for concern in verdict.concerns)
    picture = data_url(maps.start_and_end(result.before_landing(), SwarmDrawing(result)))
    return (
        f"<h3>{escape(verdict.headline)}</h3><p>{escape(verdict.reason)}</p><ul>{concerns}</ul>"
        f'<img src="{picture}" alt="The robots at the start and at the end" width="800">'
    )
