"""The verdict says no more than the numbers bear out."""

import numpy as np
import pytest

from swarm_density_control.design.remedies import remedies
from swarm_density_control.design.theory import check_design
from swarm_density_control.report.verdict import judge
from swarm_density_control.results.formed import independent_draws
from swarm_density_control.results.history import History
from swarm_density_control.scenario.files import load_scenario, scenario_from
from swarm_density_control.scenario.keys import with_values

LINE = {"arena.size": [10], "arena.boundary": "periodic", "swarm.count": 100}


def verdict_on(spread, scenario=None, **extra):
    """On robots that start bunched, and end evenly spaced over a share of the line."""
    scenario = scenario or scenario_from(LINE)
    history, even = History(scenario, 3), np.arange(100)[:, None] / 10 - 5
    for time, share in enumerate((0.1, spread, spread, spread)):
        history.add(time, share * even, np.ones(100, np.uint8))
    result = history.result()
    result.summary.update(extra)
    return judge(result, check_design(scenario))


def test_the_yardstick_is_the_closed_form_for_a_uniform_target():
    # Half the relative variance of the estimate: (L / (2σ√π) − 1) / 2N.
    expected = (10 / (2 * 0.2 * np.sqrt(np.pi)) - 1) / 2000
    assert independent_draws(scenario_from(LINE), 1000) == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize(
    ("spread", "tone", "words"),
    [
        (1, "good", "took"),
        (0.86, "mixed", "came close"),
        (0.5, "mixed", "part of the way"),
        (0.12, "bad", "did not take"),
    ],
)
def test_the_headline_follows_the_score(spread, tone, words):
    verdict = verdict_on(spread)
    assert (verdict.tone, verdict.concerns) == (tone, [])
    assert words in verdict.headline


def test_a_good_shape_does_not_hide_trouble():
    crashed = verdict_on(1, contacts=2)
    assert crashed.tone == "bad"
    assert "contact" in crashed.headline
    lost = verdict_on(1, dropouts=[{"robot": "r7", "start": 1, "length": 2}])
    assert lost.tone == "mixed"
    assert "r7" in lost.concerns[0]
    peaked = scenario_from(LINE | {"target.kind": "gaussian", "swarm.plastic_fraction": 0.5})
    assert "infeasible" in verdict_on(1, peaked).concerns[0]


def test_remedies_without_interaction_match_the_closed_form():
    scenario = scenario_from(LINE | {"target.kind": "von_mises", "swarm.plastic_fraction": 0.25})
    # Non-plastic followers spread evenly, so the trough, over the mean, must exceed 1 − p.
    trough = np.exp(-1) / np.i0(1)
    least = {fix.key: fix.least for fix in remedies(scenario, check_design(scenario))}
    expected = {
        "swarm.plastic_fraction": 1 - trough,
        "target.floor": (0.75 - trough) / (1 - trough),
    }
    assert least == pytest.approx(expected, abs=0.001)


def test_each_remedy_works_as_written_and_a_little_less_does_not():
    scenario = load_scenario(
        "paper_example", {"swarm.diffusion": 0.005, "swarm.plastic_fraction": 0.4}
    )
    fixes = remedies(scenario, check_design(scenario))
    assert len(fixes) == 3
    for fix in fixes:
        assert check_design(with_values(scenario, {fix.key: fix.least})).feasible
        assert not check_design(with_values(scenario, {fix.key: 0.985 * fix.least})).feasible
