import numpy as np

from swarm_density_control.control.interlock import Interlock, Mode
from swarm_density_control.scenario.files import scenario_from


def interlock(unseen, keys=()):
    scenario = scenario_from({"swarm.names": ["ada", "bob"], "robot.radius": 0.1, **dict(keys)})
    return Interlock(lambda: scenario, lambda: np.array(unseen, int))


def test_nothing_drives_while_a_named_robot_has_never_been_seen():
    lock = interlock(unseen := [1])
    success, message = lock.arm()
    assert not success
    assert "no pose yet from bob" in message
    unseen.clear()
    assert lock.arm() == (True, "armed")
    unseen.append(0)  # It was absent until now.
    lock.update()
    assert (lock.mode, lock.is_driving) == (Mode.ARMED, False)
    unseen.clear()
    lock.update()
    assert lock.is_driving


def test_nothing_drives_while_a_newcomer_cannot_be_placed():
    lock, newcomers = interlock([]), ["cy"]
    lock.unplaced = lambda: newcomers
    assert "the place of cy" in lock.arm()[1]
    newcomers.clear()
    assert lock.arm()[0]
    newcomers.append("dee")
    lock.update()
    assert (lock.mode, lock.is_driving) == (Mode.ARMED, False)


def test_a_robot_that_has_just_joined_stops_nobody():
    keys = {"swarm.names": ["ada", "b*"], "swarm.joined": ["bob"]}
    assert interlock([1], keys).arm()[0]


def test_an_armed_start_waits_for_every_hazard_and_an_objection_ends_it():
    lock, hazards = interlock([], {"safety.start_armed": True}), ["no guard"]
    lock.hazards.append(lambda: "".join(hazards))
    lock.update()
    assert (lock.is_driving, lock.wait) == (False, "no guard")
    hazards.clear()
    lock.is_ready = lambda: False
    lock.update()
    lock.is_ready = lambda: True
    assert not lock.is_driving
    lock.update()
    assert lock.is_driving
    lock.objection = lambda: "a rival"
    lock.update()
    assert lock.arm() == (False, "Refused: a rival")
    lock.objection = str
    lock.update()
    assert not lock.is_driving


def test_one_that_drives_never_says_that_it_refused():
    lock = interlock([])
    lock.arm()
    lock.vetoes.append(lambda: "too late")
    assert lock.arm() == (True, "armed")
