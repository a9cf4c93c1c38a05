"""Timing keys that are allowed, but that work against each other."""

from swarm_density_control.scenario.schema import Scenario


def timing_warnings(scenario: Scenario) -> list[str]:
    """One sentence for each pair of keys that would make robots stop for no fault."""
    safety, period = scenario.safety, scenario.period
    rate = f"control.rate of {scenario.control.rate:g} Hz leaves {period:.3g} s between steps"
    warnings = []
    # A timeout must outlast one period with room to spare, since no message is quite on time.
    if safety.command_timeout < 1.5 * period:
        warnings.append(
            f"safety.command_timeout is {safety.command_timeout:g} s, but a {rate}, so robots "
            f"will stop between commands. Raise the rate, or the timeout to {3 * period:.3g} s."
        )
    if safety.pose_timeout < period:
        warnings.append(
            f"safety.pose_timeout is {safety.pose_timeout:g} s, but a {rate}, so robots may "
            f"stop for stale poses. Raise the rate, or the timeout to {3 * period:.3g} s."
        )
    return warnings
