"""Values that are allowed, but that are most likely a slip, such as millimetres for metres."""

import math
from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from swarm_density_control.scenario.keys import KIND_SETTINGS, SETTINGS
from swarm_density_control.scenario.linked_files import is_yaml
from swarm_density_control.scenario.schema import Scenario

_MISTAKEN_FOR = {
    "m": "mm or cm", "m/s": "mm/s or cm/s", "m/s²": "mm/s² or cm/s²", "rad/s": "degrees", "s": "ms",
}  # fmt: skip
# No lab's robot reaches these values, and a usual value in the wrong unit does.
_TOO_MUCH = {
    "robot.radius": 2.5,
    "robot.vertical_radius": 2.5,
    "robot.track_width": 2.5,
    "robot.max_speed": 10,
    "robot.max_wheel_speed": 10,
    "robot.max_acceleration": 30,
    "robot.max_turn_rate": 20,
    "safety.margin": 2,
    "safety.obstacle_radius": 5,
    "safety.latency": 5,
    "safety.pose_timeout": 50,
    "safety.command_timeout": 50,
    "target.spin": 5,
}
# Lists of x, y and yaw.
_POSES = ("topics.start_poses", "tracker.offsets", "docks.poses")
# An arena is suspect with a side of so many metres, that also takes so many seconds to cross.
_LONG_SIDE, _LONG_CROSSING = 100, 300
_NOTABLE_CROP = 0.02


def slips(scenario: Scenario) -> list[str]:
    """One sentence for each. Points have no scale, so only robots with bodies have wrong units."""
    found = list(_cropped_map(scenario))
    if scenario.bulkiest.radius:
        found += [*_wrong_units(scenario), *_vast_arena(scenario)]
    return list(dict.fromkeys(found))


def gain_warnings(scenario: Scenario) -> Iterator[str]:
    """For one team. Only the paper's law has a gain."""
    gain, latency = scenario.control.gain, scenario.safety.latency
    delay = max(latency, scenario.period)
    if scenario.control.law == "density" and gain * delay > 1:
        cause = f"safety.latency of {latency:g} s"
        if delay > latency:
            cause = f"control.rate of {scenario.control.rate:g} Hz"
        yield (
            f"control.gain is {gain:g}, which is too high for a {cause}: robots will overshoot "
            f"and swing. Lower it to {0.5 / delay:.2g}."
        )


def _wrong_units(scenario: Scenario) -> Iterator[str]:
    for part in scenario.parts:
        own = {key for kind in scenario.kinds if kind.name == part.name for key, _ in kind.values}
        names = {key: part.key(key) if key in own else key for key in (*KIND_SETTINGS, *SETTINGS)}
        for key, too_much in _TOO_MUCH.items():
            value, unit = attrgetter(key)(part.scenario) or 0, SETTINGS[key].unit
            if too_much <= abs(value) < math.inf:
                yield (
                    f"{names[key]} is {value:g} {unit}, which is far more than is usual. If that "
                    f"number is in {_MISTAKEN_FOR[unit]}, give it in {unit}."
                )
        for key in _POSES:
            yaw = max((attrgetter(key)(part.scenario) or ())[2::3], key=abs, default=0)
            if abs(yaw) > 1.01 * math.tau:
                yield (
                    f"{names[key]} has a yaw of {yaw:g} rad, which is more than a full turn. If "
                    f"that number is in degrees, write {math.radians(yaw):.3g}."
                )


def _vast_arena(scenario: Scenario) -> Iterator[str]:
    side = max(scenario.arena.size)
    crossing = side / scenario.bulkiest.max_speed
    # A large swarm needs a large arena, and a Nav2 map says how large it is.
    is_needed = scenario.present_count > side or is_yaml(scenario.arena.map)
    if side >= _LONG_SIDE and crossing >= _LONG_CROSSING and not is_needed:
        yield (
            f"arena.size has a side of {side:g} m, which takes a robot {crossing / 60:,.0f} "
            "minutes to cross. If that number is in mm or cm, give it in m."
        )


def _cropped_map(scenario: Scenario) -> Iterator[str]:
    """An image is stretched over the arena, but a Nav2 map has a place of its own."""
    arena, plan = scenario.arena, scenario.arena.loaded
    if not (plan and is_yaml(arena.map) and scenario.dimension > 1):
        return
    is_inside = [
        np.abs(lower + (np.arange(cells) + 0.5) * plan.resolution - middle) <= side / 2
        for lower, cells, middle, side in zip(
            plan.lower, plan.values.shape, arena.center or (0, 0), arena.size, strict=False
        )
    ]
    is_free = plan.values == 0
    lost = is_free.sum() - is_free[np.ix_(*is_inside)].sum()
    if lost > _NOTABLE_CROP * is_free.sum():
        yield (
            f"arena.size and arena.center crop the map: {lost / is_free.sum():.0%} of its free "
            "floor lies outside the arena, and no robot goes there. For the whole map, which is "
            f"{plan.size[0]:g} × {plan.size[1]:g} m, leave both keys out."
        )
