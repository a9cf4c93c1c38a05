"""What only the controller knows, as messages in a recording: its time, its holds and its rest."""

import json
import math
from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.errands import DockState, Errand
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.messages.cdr import Reader
from swarm_density_control.recording.manifest import encode_json

STATUS_TOPIC = "swarm/recording/status"
_TOLERANCE = 0.02  # s


def is_news(status: ControlStatus, last: ControlStatus, elapsed: float) -> bool:
    """A status holds until the next one, and its time runs on."""
    return (
        abs(status.time - last.time - elapsed) > _TOLERANCE
        or status.is_resting != last.is_resting
        or status.radio_rate != last.radio_rate
        or status.causes != last.causes
        or not np.array_equal(status.holds, last.holds)
        or _teams_of(status) != _teams_of(last)
        or _errands_of(status) != _errands_of(last)
    )


def encode_status(status: ControlStatus, charge: Floats | None = None) -> bytes:
    """A simulation adds the exact `charge` that its controller was given."""
    held = np.flatnonzero(status.holds)
    holds = np.column_stack([held, status.holds[held]]).tolist()
    document = {"time": status.time, "resting": bool(status.is_resting), "holds": holds}
    document |= {"causes": status.causes} if status.causes else {}
    document |= {} if status.radio_rate is None else {"radio_rate": status.radio_rate}
    document |= _errands_of(status) | _teams_of(status)
    return encode_json(document if charge is None else {**document, "charge": charge.tolist()})


def decode_status(payload: bytes, count: int) -> tuple[ControlStatus, Floats | None] | None:
    """None if it is malformed."""
    try:
        document = json.loads(Reader(payload).string())
        holds, time = np.zeros(count, np.uint8), float(document["time"])
        for robot, hold in document["holds"]:
            holds[robot] = Hold(hold)
        causes = tuple(map(str, document.get("causes", ())))
        status = ControlStatus(time, holds, bool(document["resting"]), causes)
        if "radio_rate" in document:
            status = replace(status, radio_rate=float(document["radio_rate"]))
        if "errands" in document:
            errands = np.array(list(map(Errand, document["errands"])), np.uint8).reshape(count)
            docks = np.array(list(map(DockState, document["docks"])), np.uint8)
            status = replace(status, errands=errands, docks=docks)
        if "teams" in document:
            status = replace(
                status, teams=np.frombuffer(bytes(list(document["teams"])), np.uint8).reshape(count)
            )
        charge = (
            np.array(document["charge"], float).reshape(count) if "charge" in document else None
        )
    except (ValueError, LookupError, TypeError):
        return None
    return (status, charge) if math.isfinite(time) else None


def _errands_of(status: ControlStatus) -> dict[str, list[int]]:
    if status.errands is None or status.docks is None:
        return {}
    return {"errands": status.errands.tolist(), "docks": status.docks.tolist()}


def _teams_of(status: ControlStatus) -> dict[str, list[int]]:
    return {} if status.teams is None else {"teams": status.teams.tolist()}
