"""The verdict on a survey, in words."""

import math
from typing import Any

# Of the field's range: the most doubt for a good map, and the least for one that shows nothing.
_GOOD, _FLAT = 0.05, 0.25


def judge_field(field: dict[str, Any] | None) -> tuple[str, str, str]:
    """The tone, the headline and the reason, from the summary's `field`."""
    if not field:
        reason = "Too few readings came with a pose. Check topics.reading and topics.reading_type."
        return "bad", "No map was made", reason
    least, most, doubt = field["least"], field["most"], field["mean_doubt"]
    if least == most:
        return "good", "The field is the same wherever the robots went", f"It is {least:,.6g}."
    peak = ", ".join(f"{coordinate:.2f}" for coordinate in field["peak"])
    reason = (
        f"It runs from {_rounded(least, doubt)} to {_rounded(most, doubt)}, with a mean doubt of "
        f"{_rounded(doubt, doubt)}, and it is highest at ({peak}) m."
    )
    if doubt > _FLAT * (most - least):
        advice = "Either the field is even, or the run was too short."
        return "mixed", "The map shows no clear differences", f"{reason} {advice}"
    if doubt > _GOOD * (most - least):
        return "mixed", "The map of the field is still rough", f"{reason} Run for longer."
    return "good", "The robots mapped the field", reason


def _rounded(value: float, doubt: float) -> str:
    """To the second digit of the doubt."""
    decimals = 1 - math.floor(math.log10(doubt)) if doubt > 0 else 6
    return f"{round(value, decimals):,.12g}"
