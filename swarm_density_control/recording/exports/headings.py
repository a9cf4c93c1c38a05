"""What the heading of a column means, and what `--columns` says instead."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from swarm_density_control.errors import InputError
from swarm_density_control.recording.exports.layout import ANGLES, LENGTHS, TIMES

QUATERNION = ("qx", "qy", "qz", "qw")
UNITS = {
    "time": TIMES,
    "robot": {},
    **dict.fromkeys("xyz", LENGTHS),
    "yaw": ANGLES,
    **dict.fromkeys(QUATERNION, {}),  # noqa: RUF024 (they are never changed)
}

# Whole headings, without their spaces and signs, best first.
_ALIASES = {
    "time": """time timestamp stamp t fieldheaderstamp headerstamp datetime unixtime simtime rostime
        elapsed elapsedtime sec secs seconds stampsec headerstampsec headerstampsecs""",
    "nanoseconds": "nsec nsecs nanosec stampnanosec headerstampnanosec headerstampnsecs",
    "robot": """robot robotname robotid name id agent agentid agentname body bodyname rigidbody
        drone droneid uav uavid vehicle vehicleid bot botid subject object objectid trackid tagid
        markerid""",
}
_RANKS = {
    alias: (role, rank)
    for role, aliases in _ALIASES.items()
    for rank, alias in enumerate(aliases.split())
}
_OTHER_UNITS = "ft|in|inch|km|px|pixels?"  # They are refused, and not taken for a name.
_ANY_UNIT = "|".join([*TIMES, *LENGTHS, *ANGLES, _OTHER_UNITS])
_UNIT = re.compile(rf"(.*?)(?:\s*[(\[]\s*(.*?)\s*[)\]]|[_ /]+({_ANY_UNIT}))?", re.IGNORECASE)
_WORD = re.compile(r"[A-Z]?[a-z]+\d*|[^\W_]+")
_FUSED = re.compile(r"(p|t|pos|q|quat|v|vel)([xyzw]\d*)|([xy])(pos)")
_AXIS = re.compile(r"([xyzw]|yaw|heading|theta)(\d*)")
_TURNS = frozenset("q quat quaternion orientation ori rot rotation".split())  # noqa: SIM905
_PLACES = frozenset("p t pos position pose translation transform loc location field".split())  # noqa: SIM905
_NOT_POSES = frozenset(
    """v vel velocity speed twist linear angular acc accel acceleration gyro force torque rate cov
    covariance std var err error cmd goal target desired ref setpoint min max""".split()  # noqa: SIM905
)
_CHOICE = re.compile(r"\s*(\w+)\s*(?:=(.*?))?(?::\s*([\w°.]+))?\s*")


class Heading(NamedTuple):
    """`owner` is what the heading says besides: `r1` in `r1_pos_x`."""

    place: int
    role: str
    unit: str = ""
    owner: str = ""
    rank: int = 0  # Of several columns with one role, the lowest is used.


class Choice(NamedTuple):
    column: str | None  # A heading or a number from 1; empty for "there is none".
    unit: str


def parse_choices(texts: Sequence[str]) -> dict[str, Choice]:
    """By role, from `--columns` such as `time=Elapsed:ms,robot=3,x:mm`."""
    choices = {}
    for text in (part for whole in texts for part in whole.split(",")):
        match = _CHOICE.fullmatch(text)
        if not match or match[1] not in UNITS:
            raise InputError(
                f"--columns has {text!r}. Write NAME=HEADING, NAME=NUMBER, NAME:UNIT or "
                f"NAME=HEADING:UNIT, where NAME is one of {', '.join(UNITS)}."
            )
        choices[match[1]] = Choice(match[2] and match[2].strip(), (match[3] or "").lower())
    return choices


def split_unit(cell: str) -> tuple[str, str]:
    match = _UNIT.fullmatch(" ".join(cell.split()))
    assert match
    return match[1], (match[2] or match[3] or "").lower()


def understand(place: int, cell: str) -> Heading | None:
    """None for a column that is no part of a pose."""
    name, unit = split_unit(cell[:200].lstrip("#% "))
    if alias := _RANKS.get(re.sub(r"[\W_]", "", name.lower())):
        return Heading(place, alias[0], unit, rank=alias[1])
    # EuRoC writes p_RS_R_x and q_RS_w, and v_RS_R_x and b_w_RS_S_x for what is not a pose.
    name = re.sub(r"^([pq])_RS(_R)?_", r"\1_", name)
    words = [word.lower() for word in _WORD.findall(name)]
    if words and (fused := _FUSED.fullmatch(words[-1])):
        words[-1:] = filter(None, fused.groups())
    axis = next(filter(None, map(_AXIS.fullmatch, words[-1:] + words[:1])), None)
    if not axis or _NOT_POSES.intersection(words) or "_RS_" in name:
        return None
    role = axis[1] if len(axis[1]) == 1 else "yaw"
    if role != "yaw" and _TURNS.intersection(words):
        role = f"q{role}"
    # Only whole pieces are dropped, so that the rest keeps its spelling: /lab/tb_1 or TB1.
    filler = _PLACES | _TURNS | {axis[0]}
    pieces = re.findall(r"([\W_]*)([^\W_]+)", name)
    owner = "".join(
        mark + piece
        for mark, piece in pieces
        if not (
            _FUSED.fullmatch(piece.lower()) or filler >= set(map(str.lower, _WORD.findall(piece)))
        )
    )
    # A bare x comes before pos_x, and yaw before heading and theta.
    rank = len(words) + ("yaw", "heading", "theta").index(axis[1]) if role == "yaw" else len(words)
    return Heading(place, role, unit, owner.lstrip("._- ") + axis[2], rank)
