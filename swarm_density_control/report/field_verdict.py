"""The verdict on a survey, in words."""

from typing import Any

# Of the field's range: the most doubt for a good map, and the least for one that shows nothing.
_GOOD, _FLAT = 0.05, 0.25


def judge_field(field: dict[str, Any] | None) -> tuple[str, str, str]:
    """The tone, the headline and the reason, from the summary's `field`."""
    if not field:
        reason = "Too few readings came with a pose. Check topics.reading and topics.reading_type."
        return "bad", "No map was made", reason
    least, most, doubt = field["least"], field["most"], field["mean_doubt"]
    if doubt >= _FLAT * (most - least):
        reason = f"It is about {(least + most) / 2:,.6g}, with a mean doubt of {doubt:,.2g}."
        return "good", "The robots found no differences in the field", reason
    peak = ", ".join(f"{coordinate:.2f}" for coordinate in field["peak"])
    reason = (
        f"It runs from {least:,.6g} to {most:,.6g}, with a mean doubt of {doubt:,.2g}, and it is "
        f"highest at ({peak}) m."
    )
    if doubt > _GOOD * (most - least):
        return "mixed", "The map of the field is still rough", f"{reason} Run for longer."
    return "good", "The robots mapped the field", reason
