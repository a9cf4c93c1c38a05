"""The words beside the scene. All that comes from outside is escaped."""

import html
import time
from collections.abc import Iterable

from swarm_density_control.fleet.state import Role
from swarm_density_control.report.palette import (
    ALERT_COLOUR,
    INK,
    MUTED,
    ROLE_COLOURS,
    ROLE_NAMES,
)
from swarm_density_control.ros.io import diagnostics
from swarm_density_control.ros.tools.observer import EmergencyStop

# viser's buttons come in one size.
STOP_STYLE = """<style>
button:has(.icon-tabler-hand-stop) { height: 5em !important; }
button:has(.icon-tabler-hand-stop) .mantine-Button-label { font-size: 1.7em; font-weight: 700; }
</style>"""
_COUNTS = {Role.LEADER: "leaders", Role.FOLLOWER: "followers", Role.NON_PLASTIC: "non_plastic"}
_STATES = {
    "armed": ("Armed: the robots may move", "#00684C"),
    "unarmed": ("Unarmed", MUTED),
    "emergency stop": ("Stopped: the controller confirmed it", INK),
}


def banner(status: dict[str, str], stop: EmergencyStop) -> str:
    """The controller's state, as it last said. `status` is empty if it has fallen silent."""
    if stop.is_pending:
        text, colour = "Stop NOT confirmed. Still trying: stop the robots by hand", ALERT_COLOUR
    elif time.monotonic() - stop.confirmed_at < 2 * diagnostics.PERIOD:
        text, colour = _STATES["emergency stop"]
    elif (status.get("state"), status.get("resting")) == ("armed", "True"):
        text, colour = "Armed and at rest: the robots may move again", _STATES["armed"][1]
    else:
        silent = ("No word from the controller", ALERT_COLOUR)
        text, colour = _STATES.get(status.get("state", ""), silent)
    return (
        f'<div role="status" style="margin: 0 .7em .7em; padding: .6em; border-radius: 4px; '
        f'text-align: center; font-weight: 600; color: white; background: {colour}">{text}</div>'
    )


def readout(status: dict[str, str], notes: Iterable[str]) -> str:
    """The controller's scores, role counts and warnings, and then our own notes."""
    rows = {"shape_error": _number(status, "shape_error"), "kl": _number(status, "kl")}
    for role, name in ROLE_NAMES.items():
        mark = "◆" if role == Role.LEADER else "●"
        label = f'<span style="color: {ROLE_COLOURS[role]}">{mark}</span> {name}'
        rows[label] = status.get(_COUNTS[role], "–")
    rows["Tracked robots"] = status.get("tracked_robots", "–")
    if "mean_charge" in status:
        mean, least = (_number(status, key, ".0%") for key in ("mean_charge", "least_charge"))
        rows["Charge, mean and least"] = f"{mean}, {least}"
    if float(status.get("time_at_rest", 0)):
        rows["Time at rest"] = f"{_number(status, 'time_at_rest', '.0f')} s"
    if "time_to_first_flat" in status:
        rows["First flat battery, after"] = f"{_number(status, 'time_to_first_flat', '.0f')} s"
    cells = "".join(
        f'<tr><td>{label}</td><td style="text-align: right">{html.escape(value)}</td></tr>'
        for label, value in rows.items()
    )
    warnings = filter(None, [*status.get("message", "").split("; ")[1:], *notes])
    lines = "".join(f'<p style="color: {ALERT_COLOUR}">{html.escape(w)}</p>' for w in warnings)
    return _block(f'<table style="width: 100%">{cells}</table>{lines}')


def hint(text: str) -> str:
    return _block(f'<span style="color: {MUTED}">{html.escape(text)}</span>')


def _block(content: str) -> str:
    return f'<div style="margin: 0 .8em .7em; font-size: .9em">{content}</div>'


def _number(status: dict[str, str], key: str, form: str = ".3f") -> str:
    try:
        return format(float(status[key]), form).replace("nan", "–")
    except (KeyError, ValueError):
        return "–"
