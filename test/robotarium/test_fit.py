import shlex

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from swarm_density_control import InputError, load_scenario
from swarm_density_control.robotarium import rehearsal
from swarm_density_control.robotarium.fit import fitted
from swarm_density_control.scenario.files import parse_assignment


def flags_in(error):
    return dict(map(parse_assignment, shlex.split(str(error.value).split("Add: ")[1])[1::2]))


@pytest.mark.parametrize(
    ("name", "changes", "key"),
    [
        ("demo", {}, "robot.radius"),
        ("herd", {}, "target.box"),
        ("teams", {}, "kinds.create.robot.max_speed"),
        ("robotarium", {"arena.center": [0.1, 0]}, "arena.center"),
        ("robotarium", {"swarm.count": 21}, "swarm.count"),
        ("robotarium", {"duration": float("inf")}, "duration"),
        ("robotarium", {"robot.max_wheel_speed": 0.22}, "robot.max_wheel_speed"),
        ("robotarium", {"safety.collision_filter": False}, "safety.collision_filter"),
        ("robotarium", {"safety.margin": 0}, "safety.margin"),
        ("robotarium", {"docks.poses": [1.3, 0, 0]}, "docks.poses"),
        ("robotarium", {"topics.scan": "{name}/scan"}, "topics.scan"),
        ("robotarium", {"swarm.absent": ["robot_1"]}, "swarm.absent"),
        (
            "robotarium",
            {"swarm.count": 2, "simulator.start_positions": [0, 0, 0.3, 0]},
            "simulator.start_positions",
        ),
    ],
)
def test_the_flags_of_a_refusal_mend_the_scenario(name, changes, key):
    with pytest.raises(InputError, match="does not fit") as error:
        fitted(load_scenario(name, changes))
    assert key in flags_in(error)
    scenario = fitted(load_scenario(name, changes | flags_in(error)))
    assert pdist(np.reshape(scenario.simulator.start_positions, (-1, 2))).min() >= 0.35


def test_a_refusal_says_what_its_flags_cannot_mend():
    with pytest.raises(InputError, match=r"flags cannot mend.*Step 1 of .*lab_steps"):
        fitted(load_scenario("lab"))


def test_drones_are_refused():
    with pytest.raises(InputError, match="drive on a floor"):
        fitted(load_scenario("drones_3d"))


def test_virtual_robots_are_refused():
    kinds = {"kinds.real.count": 2, "kinds.crowd.count": 2, "kinds.crowd.virtual": True}
    with pytest.raises(InputError, match="no virtual robots"):
        fitted(load_scenario("robotarium", kinds | {"swarm.count": None}))


@pytest.mark.parametrize(("rate", "ticks"), [(100, 1), (20, 1), (10, 3), (1 / 0.099, 3)])
def test_a_period_becomes_whole_ticks(rate, ticks):
    scenario = fitted(load_scenario("robotarium", {"control.rate": rate}))
    assert scenario.period == pytest.approx(0.033 * ticks)


def test_a_slow_step_is_refused(monkeypatch):
    clock = [0.0]
    for name in ("perf_counter", "process_time"):
        monkeypatch.setattr(rehearsal, name, lambda: clock[0])

    def law(situation):
        clock[0] += 0.002 * len(situation.position)
        return 0 * situation.position

    brief = {"duration": 0.1, "safety.command_timeout": 30}
    with pytest.raises(InputError, match=r"takes 24\.0 ms") as error:
        rehearsal.checked_step_time(fitted(load_scenario("robotarium", brief)), law)
    fewer = fitted(load_scenario("robotarium", brief | flags_in(error)))
    assert rehearsal.checked_step_time(fewer, law) < 0.0165
