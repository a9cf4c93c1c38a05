"""The verdict on a patrol, in words."""

import numpy as np

from swarm_density_control.laws.patrol.watch import NEGLIGIBLE
from swarm_density_control.results.history import Result

# In ideal mean ages: the most for a good watch, and the shortest run that shows one.
_GOOD, _LONG_ENOUGH = 2, 4
# A gap is an age this many times the usual longest.
_GAP = 3


def judge_watch(result: Result) -> tuple[str, str, str]:
    """The tone, the headline and the reason."""
    summary, scenario, time = result.summary, result.scenario_at(np.inf), result.metrics["time"]
    mean, longest, ideal = (summary.get(key) for key in ("mean_age", "longest_age", "ideal_age"))
    if mean is None or ideal is None:
        reason = "In the last third, no robot was at work where it could see the target."
        return "bad", "No watch was kept", reason
    reason = (
        f"Over the last third, a place had last been watched {mean:,.1f} s before on average, and "
        f"{longest:,.1f} s before at worst. Robots whose tracks never overlap would average "
        f"{ideal:,.1f} s."
    )
    if summary["out_of_sight"] > NEGLIGIBLE:
        reason += (
            f" No robot can see {summary['out_of_sight']:.1%} of the target, so the ages leave "
            "that out. The check command says where it is."
        )
    # The ideal has no ways between places that matter, and no walls in the view.
    travel = sum(scenario.arena.size) / scenario.bulkiest.max_speed
    usual = _GOOD * ideal + travel / max(summary["robots"], 1)
    if summary["never_watched"]:
        reason += f" Never watched: {max(100 * summary['never_watched'], 0.1):.1f}% of the target."
    if np.ptp(time) < _LONG_ENOUGH * ideal + travel * bool(summary["never_watched"]):
        seconds = 3 * _LONG_ENOUGH * ideal + travel
        return (
            "mixed",
            "The run was too short to judge the watch",
            f"{reason} Try {seconds:,.0f} s.",
        )
    if mean > 2 * usual:
        return "bad", "The robots did not keep up the watch", reason
    if summary["never_watched"] > NEGLIGIBLE:
        return "mixed", "Some places were never watched", reason
    if mean > usual:
        return "mixed", "The watch was slower than these robots allow", reason
    ages = result.metrics["longest_age"]
    if np.nanmax(ages) > _GAP * np.nanmedian(ages) + travel:
        gap = (
            f"A place waited for {np.nanmax(ages):,.0f} s, until {time[np.nanargmax(ages)]:,.0f} s."
        )
        return "mixed", "The watch had a gap", f"{reason} {gap}"
    if summary["out_of_sight"] > NEGLIGIBLE:
        return "mixed", "The robots kept watch over what they can see", reason
    return "good", "The robots kept watch", reason
