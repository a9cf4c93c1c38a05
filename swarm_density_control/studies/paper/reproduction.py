"""All of the experiments as one list of jobs, and the figures and table that they give."""

from collections import Counter
from pathlib import Path
from typing import Any

from swarm_density_control.report import plots
from swarm_density_control.results.files import write_summary
from swarm_density_control.studies.page import Page, Section, write_page
from swarm_density_control.studies.paper import (
    bimodal,
    convergence,
    example,
    planar,
    robots,
    robustness,
)
from swarm_density_control.studies.paper.experiment import (
    AGREES,
    DISAGREES,
    NEW,
    Experiment,
    Reproduced,
)
from swarm_density_control.studies.workers import Failure
from swarm_density_control.tables import write_csv

_EXPERIMENTS: dict[str, Experiment] = {
    "example": example,
    "bimodal": bimodal,
    "robustness": robustness,
    "robots": robots,
    "2d": planar,
    "convergence": convergence,
}
_HEADINGS = ["Experiment", "Quantity", "Paper", "Ours", "Test", "Verdict"]
_QUICK = "These runs were coarse and short (--quick), so they say little about the paper."


class Reproduction:
    """Takes the jobs' outcomes in any order. An experiment with a failed job is left out."""

    def __init__(self, quick: bool) -> None:
        self._quick = quick
        planned = {name: experiment.jobs(quick) for name, experiment in _EXPERIMENTS.items()}
        self._keys = [(name, key) for name, jobs in planned.items() for key in jobs]
        self._results = {name: dict.fromkeys(jobs) for name, jobs in planned.items()}
        self.jobs = [planned[name][key] for name, key in self._keys]
        self.failures: dict[str, str] = {}

    @property
    def concerns(self) -> list[str]:
        failed = [f"The {name} experiment failed: {why}" for name, why in self.failures.items()]
        return failed + [_QUICK] * self._quick

    def add(self, index: int, outcome: Any) -> str:
        """Take one job's outcome, and return its experiment's name."""
        name, key = self._keys[index]
        self._results[name][key] = outcome
        if isinstance(outcome, Failure):
            self.failures[name] = outcome.reason
        return name

    def write(self, folder: Path) -> tuple[list[list[str]], Path]:
        """Write every file, and return the table and the report's path."""
        rows, sections = [], []
        with plots.plot_style():
            for name, experiment in _EXPERIMENTS.items():
                if name in self.failures:
                    continue
                findings, title = experiment.findings(self._results[name]), experiment.TITLE
                picture = folder / f"paper_{name}.png"
                _write_findings(findings, picture)
                sections.append(Section(title, findings.caption, picture))
                rows += [
                    [title, claim.quantity, claim.paper, claim.ours, claim.test, claim.verdict]
                    for claim in findings.claims
                ]
            report = write_page(self._page(rows, sections), folder)
        claims = [dict(zip(map(str.lower, _HEADINGS), row, strict=True)) for row in rows]
        write_summary({"quick": self._quick, "failed": self.failures, "claims": claims}, folder)
        lines = (f"| {' | '.join(row)} |\n" for row in (_HEADINGS, ["---"] * len(_HEADINGS), *rows))
        (folder / "table.md").write_text("".join(lines), encoding="utf-8")
        return [_HEADINGS, *rows], report

    def _page(self, rows: list[list[str]], sections: list[Section]) -> Page:
        verdicts = Counter(row[-1] for row in rows)
        agree, disagree = verdicts[AGREES], verdicts[DISAGREES]
        caption = "Each verdict is computed by the test beside it."
        return Page(
            "The paper's experiments",
            "bad" if self.failures else "mixed" if disagree or self._quick else "good",
            f"{agree} results agree with the paper, and {disagree} do not.",
            f"{verdicts[NEW]} more are new. docs/paper.md explains each disagreement.",
            self.concerns,
            [Section("The paper's values and ours", caption, table=[_HEADINGS, *rows]), *sections],
        )


def _write_findings(findings: Reproduced, picture: Path) -> None:
    plots.save_figure(findings.figure, picture)
    if findings.rows:
        write_csv(picture.with_suffix(".csv"), findings.rows[0], findings.rows[1:])
