"""The words beside the scene, as HTML. All that comes from outside is escaped."""

import html
import math
import re
import time
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.errands import Errand
from swarm_density_control.fleet.state import Role
from swarm_density_control.report.palette import FLAT, LOOKS, LOW, team_colour
from swarm_density_control.results.own_scores import PREFIX, title_of
from swarm_density_control.ros.io import diagnostics
from swarm_density_control.ros.tools.observer import UrgentCall
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.team_labels import score_key

_COUNTS = {Role.LEADER: "leaders", Role.FOLLOWER: "followers", Role.NON_PLASTIC: "non_plastic"}
# The banner's tone and words.
_STATES = {
    "armed": ("armed", "Armed: the robots may move"),
    "unarmed": ("", "Unarmed"),
    "emergency stop": ("stopped", "Stopped: the controller confirmed it"),
    "ended": ("", "The controller has ended normally"),
    "silent": (
        "alert",
        "No word from the controller: it has crashed or stalled, or the network is down. "
        "Robots may be moving",
    ),
}
_UNCONFIRMED = {
    "stop": "Stop NOT confirmed. Still trying: stop the robots by hand",
    "land": "Land NOT confirmed. Still trying",
}
# What each state is called while drones are in the air, when it does not mean that all is still.
_NOT_YET_STILL = {
    "emergency stop": "Stop confirmed",
    "unarmed": "Unarmed",
    "ended": "The controller has ended",
}
_MOST_ROWS, _MOST_BUTTONS, _MOST_OPTIONS = 64, 12, 200
SPEEDS = (0.25, 0.5, 1.0)
# The controller's advice names services and keys, for which the page has buttons.
_OWN_WORDS = {
    r"\bcall swarm/(arm|release|land)": "press {}",
    r"\bCall swarm/(arm|release|land)": "Press {}",
    r"after swarm/(release)": "when you press {}",
    r"(?<=or run swarm-density doctor. )Name a robot that is off the floor in swarm.absent": (
        "If a robot is off the floor, press its button"
    ),
    r"in swarm.absent, but seen": "said to be off the floor, but seen",
    r"take it out of swarm.absent": "press its button",
}


class Note:
    """An answer to the operator. It goes after a while, or when what it is `about` changes."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._text, self._until = "", -math.inf
        self._about: object = None

    def say(self, text: str) -> None:
        self._text, self._until = text, time.monotonic() + self._seconds

    def text(self, about: object) -> str:
        if about != self._about or time.monotonic() > self._until:
            self._text, self._about = "", about
        return self._text


def banner(status: dict[str, str], urgent: Mapping[str, UrgentCall]) -> tuple[str, str]:
    """The controller's state, as it last said. `status` is empty if it was never heard."""
    for order, call in urgent.items():
        if call.is_pending:
            return "alert", _UNCONFIRMED[order]
    state, airborne = status.get("state", ""), int(status.get("airborne", 0))
    is_just_stopped = time.monotonic() - urgent["stop"].confirmed_at < 2 * diagnostics.PERIOD
    if is_just_stopped and state != "emergency stop":
        if "land" in urgent:  # The last count is from before the stop.
            return "alert", "Stop confirmed, but drones may still be in the air"
        state = "emergency stop"
    if airborne and state in _NOT_YET_STILL:
        drones = "1 drone is" if airborne == 1 else f"{airborne} drones are"
        return "alert", f"{_NOT_YET_STILL[state]}, but {drones} still in the air"
    if (state, status.get("resting")) == ("armed", "True"):
        return "armed", "Armed and at rest: the robots may move again"
    return _STATES.get(state, ("alert", "No word from the controller"))


def notes(status: dict[str, str], own: Iterable[str]) -> str:
    """Our own notes, and then the controller's warnings."""
    lines = filter(None, [*own, *status.get("message", "").split("; ")[1:]])
    return "".join(f"<p>{in_own_words(line)}</p>" for line in lines)


def in_own_words(text: str) -> str:
    for pattern, words in _OWN_WORDS.items():
        for found in list(re.finditer(pattern, text)):
            text = text.replace(found[0], words.format(*map(str.title, found.groups())))
    return html.escape(text)


def speeds(share: float) -> str:
    """A share that was set elsewhere gets a button too, to show it."""
    return "Speed" + "".join(
        f'<button data-order="speed" value="{each}" '
        f'aria-pressed="{str(each == share).lower()}">{each:.0%}</button>'
        for each in sorted({*SPEEDS, share})
    )


def robot_options(scenario: Scenario, rows: Integers) -> str:
    names = map(scenario.robot_name, rows[:_MOST_OPTIONS].tolist())
    options = "".join(f"<option>{html.escape(name)}</option>" for name in names)
    return f'<option value="">Choose a robot</option>{options}'


def paused(names: Sequence[str]) -> str:
    return "".join(
        f'<button data-order="unpause" value="{name}">Give {name} back</button>'
        for name in map(html.escape, names)
    )


def readout(status: dict[str, str], more: Mapping[str, str] | None = None) -> str:
    """The controller's scores and counts, and then `more` rows."""
    rows = {"Shape error": _number(status, "shape_error"), "KL divergence": _number(status, "kl")}
    if status.get("shape_error") == "nan":  # As on patrol, which has no shape.
        rows.clear()
    for role, count in _COUNTS.items():
        # With teams, colours tell of those and not of roles.
        rows[LOOKS[role].name if "team_codes" in status else _key(role)] = status.get(count, "–")
    rows["Tracked robots"] = status.get("tracked_robots", "–")
    if "mean_charge" in status:
        mean, least = (_number(status, key, ".0%") for key in ("mean_charge", "least_charge"))
        rows["Charge, mean and least"] = f"{mean}, {least}"
    if float(status.get("time_at_rest", 0)):
        rows["Time at rest"] = f"{_number(status, 'time_at_rest', '.0f')} s"
    if "time_to_first_flat" in status:
        rows["First flat battery, after"] = f"{_number(status, 'time_to_first_flat', '.0f')} s"
    for key in status:
        if key.startswith(PREFIX):
            rows[html.escape(title_of(key))] = _number(status, key)
    rows |= more or {}
    return _table((label, html.escape(value)) for label, value in rows.items())


def teams(status: dict[str, str], labels: Mapping[int, str], mean_ages: Mapping[str, str]) -> str:
    """Each team's robots and score. `labels` are by team number, and `mean_ages` by label."""
    rows = [
        (
            f'<span style="color: {team_colour(number)}">●</span> {html.escape(label)}',
            html.escape(status.get(score_key(label, "robots"), "–")),
            _number(status, score_key(label, "shape_error")),
            *([mean_ages.get(label, "–")] if mean_ages else []),
        )
        for number, label in labels.items()
    ]
    titles = ["Team", "Robots", "Shape error", *(["Mean age"] if mean_ages else [])]
    return _table([[f"<b>{title}</b>" for title in titles], *rows]) if rows else ""


def team_choice(labels: Mapping[int, str], chosen: int) -> str:
    """A button for each team whose target the controls can change."""
    buttons = "".join(
        f'<button data-order="team" value="{number}" '
        f'aria-pressed="{str(number == chosen).lower()}">{html.escape(label)}</button>'
        for number, label in labels.items()
    )
    return buttons and f"Change the target of {buttons}"


def absences(silent: Sequence[str], absent: Sequence[str]) -> str:
    """A button for each robot that may have been taken off the floor, or put back."""
    return "".join(
        f'<button data-order="{order}" value="{name}">{name} is {words}</button>'
        for order, words, names in (("gone", "off the floor", silent), ("back", "back", absent))
        for name in map(html.escape, names[:_MOST_BUTTONS])
    )


def charges(
    names: Sequence[str], charge: Floats, reserve: float, errands: Integers | None = None
) -> str:
    """Each robot's charge or, in a large swarm, the emptiest robots'."""
    rows = [(f"<b>{'Emptiest batteries' if len(names) > _MOST_ROWS else 'Charge'}</b>", "", "")]
    for robot in np.sort(np.argsort(charge)[:_MOST_ROWS]):
        share, bar, words = charge[robot], "", "unknown"
        if share >= 0:
            bar = f'<meter value="{share:.2f}" low="{reserve}" optimum="1"></meter>'
            bar, words = _key(LOW) if share < reserve else bar, f"{max(share, 0.01):.0%}"
        if share <= 0:
            bar, words = _key(FLAT), "0%"
        errand = "" if errands is None or not errands[robot] else f", {Errand(errands[robot]).name}"
        rows.append((html.escape(names[robot]) + errand.lower(), bar, words))
    return _table(rows)


def heights(names: Sequence[str], height: Floats, is_low: Flags) -> str:
    """Each drone's height above the floor or, in a large swarm, the highest drones'."""
    rows = [(f"<b>{'Highest drones' if len(names) > _MOST_ROWS else 'Height'}</b>", "")]
    for drone in np.sort(np.argsort(-height)[:_MOST_ROWS]):
        words = "on the floor" if is_low[drone] else f"{height[drone]:.2f} m"
        rows.append((html.escape(names[drone]), "unknown" if np.isnan(height[drone]) else words))
    return _table(rows)


def _key(look: int) -> str:
    name, colour = LOOKS[look]
    return f'<span style="color: {colour}">{"◆" if look == Role.LEADER else "●"}</span> {name}'


def _table(rows: Iterable[Sequence[str]]) -> str:
    return f"<table>{''.join('<tr><td>' + '<td>'.join(cells) for cells in rows)}</table>"


def _number(status: dict[str, str], key: str, form: str = ".3f") -> str:
    try:
        return format(float(status[key]), form).replace("nan%", "–").replace("nan", "–")
    except (KeyError, ValueError):
        return "–"
