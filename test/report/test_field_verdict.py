"""The verdict on a survey."""

import pytest

from swarm_density_control.report.field_verdict import judge_field


@pytest.mark.parametrize(
    ("least", "most", "doubt", "tone", "words"),
    [
        (418.453, 1254.69, 15.0755, "good", "from 418 to 1,255, with a mean doubt of 15,"),
        (101325.31, 101325.92, 0.052, "mixed", "from 101,325.31 to 101,325.92, with a mean doubt"),
        (1.234e-5, 5.678e-5, 2.2e-5, "mixed", "from 1.2e-05 to 5.7e-05,"),
    ],
)
def test_the_range_has_as_many_digits_as_the_doubt_allows(least, most, doubt, tone, words):
    verdict = judge_field({"least": least, "most": most, "mean_doubt": doubt, "peak": [1, 2]})
    assert verdict[0] == tone and words in verdict[2]
