"""Simulated robots under fixed commands, with no control law and no collision filter."""

import numpy as np
import pytest
from support.driving import DT, bodies

from swarm_density_control import Commands, load_scenario, simulate
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.perception.tracking import Tracker
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.simulation.plant import plant_for

# Forward speed and turn rate of each robot.
CRUISE = np.array([(0.12, 0.0), (-0.1, 0.3), (0.1, -0.5), (0.0, 0.0)])
TURNING = np.array([(0.03, 2.0), *CRUISE[1:]])
NOISY = {"simulator.pose_noise": 0.002, "simulator.heading_noise": 0.02, "simulator.latency": 0.1}
POOR = {
    "simulator.pose_noise": 0.005,
    "simulator.heading_noise": 0.05,
    "simulator.latency": 0.2,
    "simulator.dropout": 0.2,
    "simulator.actuator_lag": 0.3,
    "simulator.slip": 0.3,
    "simulator.dead_band": 0.025,
}


class Run:
    def __init__(self, changes, model="unicycle"):
        starts = [0, 0, 0, 2, 2, 0, 2, 2]
        room = {"arena.size": [20, 20], "simulator.start_positions": starts}
        scenario = bodies(4, model, {**room, **changes})
        self.robots, self.tracker = plant_for(scenario), Tracker(scenario)
        self.driven, self.seen_holds, self.obeys = np.zeros(4), set(), True

    @property
    def holds(self):
        return self.tracker.holds(self.robots.time).tolist()

    @property
    def state(self):
        return self.tracker.state(self.robots.time)

    @property
    def warnings(self):
        return " ".join(self.tracker.warnings(self.robots.time))

    def drive(self, orders, seconds, carry=(0, 0)):
        """Robots that are held get zeros, and unconfirmed ones go slowly, as under a pilot."""
        robots, role = self.robots, np.zeros(4, int)
        for _ in range(round(seconds / DT)):
            self.tracker.observe(robots.sense(), robots.time)
            state, before = self.state, robots.position
            self.seen_holds |= set(self.holds)
            speed, turn_rate = (orders * state.drivable[:, None]).T
            if state.unconfirmed is not None:
                speed = np.where(state.unconfirmed, speed.clip(-0.067, 0.067), speed)
            velocity = np.outer(speed, (1, 0))
            self.tracker.commanded(Commands(velocity, turn_rate, role, np.zeros(4)), robots.time)
            robots.advance(velocity * self.obeys, turn_rate * self.obeys, role)
            self.driven += lengths(robots.position - before)
            robots.position = robots.position + DT * np.outer((1, 0, 0, 0), carry)
        return self


@pytest.mark.parametrize("time", [0, 1.5])
@pytest.mark.parametrize(
    ("mishap", "orders", "hold", "cause"),
    [
        ("reversed_marker", CRUISE, Hold.ASTRAY, "mounted backwards"),
        ("reversed_motors", CRUISE, Hold.ASTRAY, "motor may be reversed"),
        ("turned_marker", CRUISE, Hold.ASTRAY, "marker may be turned"),
        ("frozen_pose", CRUISE, Hold.FROZEN, "repeat a hidden robot's last pose"),
        ("queued_poses", CRUISE, Hold.DELAYED, "delay"),
        ("stalled", CRUISE, Hold.ASTRAY, "stuck"),
        ("swapped_wheels", TURNING, Hold.ASTRAY, "does not turn as commanded"),
        ("reversed_wheel", CRUISE, Hold.ASTRAY, "wheel may be dead or reversed"),
    ],
)
def test_a_faulty_robot_is_stopped_and_named_within_a_short_way(mishap, orders, hold, cause, time):
    run = Run({**NOISY, "simulator.mishap": mishap, "simulator.mishap_time": time})
    before = run.drive(orders, time).driven[0]
    run.drive(orders, 6 if mishap == "stalled" else 4)
    assert run.holds == [hold, 0, 0, 0]
    assert run.warnings.startswith("robot_0: ")
    assert cause in run.warnings
    assert run.driven[0] - before < 0.3


@pytest.mark.parametrize("mishap", ["swapped_commands", "swapped_poses"])
def test_a_robot_on_an_idle_ones_topics_is_stopped_with_it(mishap):
    pair = {"simulator.mishap": mishap, "simulator.mishap_robots": ["robot_0", "robot_3"]}
    run = Run({**NOISY, **pair}).drive(CRUISE, 4)
    assert run.holds == [Hold.ASTRAY, 0, 0, Hold.ASTRAY]
    assert "robot_0, robot_3: they follow each other's commands" in run.warnings
    assert run.driven[[0, 3]].max() < 0.15


OPPOSITE = np.array([(0.15, 0.0), (-0.15, 0.0), (0.0, 0.0), (0.0, 0.0)])


def test_two_robots_with_opposite_commands_are_caught_when_they_are_swapped():
    pair = {"simulator.mishap": "swapped_commands", "simulator.mishap_time": 1.5}
    run = Run({**NOISY, **pair, "simulator.mishap_robots": ["robot_0", "robot_1"]})
    before = run.drive(OPPOSITE, 1.5).driven.copy()
    assert "robot_0, robot_1: they follow each other's commands" in run.drive(OPPOSITE, 3).warnings
    assert (run.driven - before).max() < 0.15


def test_two_robots_with_opposite_commands_that_miss_them_for_a_moment_only_pause():
    run = Run(NOISY).drive(OPPOSITE, 2)
    run.obeys = False
    run.drive(OPPOSITE, 1)
    run.obeys = True
    assert run.drive(OPPOSITE, 3).holds == [0] * 4
    assert Hold.OFF_COURSE in run.seen_holds


def test_two_stuck_robots_with_opposite_commands_are_not_called_swapped():
    run = Run(NOISY)
    run.obeys = False
    assert run.drive(OPPOSITE, 8).holds == [Hold.ASTRAY, Hold.ASTRAY, 0, 0]
    assert "stuck" in run.warnings
    assert "swapped" not in run.warnings


@pytest.mark.parametrize("mishap", ["reversed_marker", "turned_marker"])
def test_a_whole_fleet_of_wrong_markers_is_not_taken_for_a_current(mishap):
    everyone = [f"robot_{index}" for index in range(4)]
    run = Run({**NOISY, "simulator.mishap": mishap, "simulator.mishap_robots": everyone})
    run.robots.heading[:] = 0
    assert run.drive(np.tile((0.1, 0), (4, 1)), 5).holds == [Hold.ASTRAY] * 4
    assert run.driven.max() < 0.3


def test_a_slow_robot_with_a_frozen_pose_is_caught_too_and_is_given_room():
    run = Run({**NOISY, "simulator.mishap": "frozen_pose", "simulator.mishap_time": 3})
    before = run.drive(0 * CRUISE, 3).robots.position[0]
    run.drive(CRUISE / 6, 2)
    assert run.state.age[0] == pytest.approx(0.04 / 0.2, abs=0.07)
    assert run.drive(CRUISE / 6, 7).holds[0] == Hold.FROZEN
    (radius,) = run.state.obstacles.radius
    assert 0.05 + lengths(run.robots.position[0] - before) < radius < 0.3


@pytest.mark.parametrize(("time", "hold"), [(0, Hold.FROZEN), (1.5, Hold.REPEATED)])
def test_a_repeated_message_stops_the_robot_within_a_short_way(time, hold):
    run = Run({**NOISY, "simulator.mishap": "repeated_message", "simulator.mishap_time": time})
    before = run.drive(CRUISE, time).driven[0]
    assert run.drive(CRUISE, 4).holds == [hold, 0, 0, 0]
    assert "frozen" in run.warnings
    assert run.driven[0] - before < 0.3


def test_a_robot_that_ignores_its_commands_is_named():
    run = Run({"simulator.mishap": "runaway", "simulator.mishap_time": 1.5}).drive(CRUISE, 1.5)
    assert run.drive(0 * CRUISE, 4).holds == [Hold.OFF_COURSE, 0, 0, 0]
    assert "cut its power" in run.warnings


def test_only_a_release_frees_a_latched_robot_and_it_must_prove_itself_again():
    run = Run({"simulator.mishap": "reversed_marker"}).drive(CRUISE, 2)
    run.tracker.reset()
    assert run.drive(0 * CRUISE, 3).holds[0] == Hold.ASTRAY
    assert run.tracker.release().tolist() == [0]
    assert (run.holds[0], run.state.unconfirmed[0], run.warnings) == (Hold.NONE, True, "")
    assert run.drive(CRUISE, 1).holds[0] == Hold.ASTRAY


def test_robots_are_confirmed_by_moving_as_told_until_they_jump():
    run = Run(NOISY).drive(CRUISE, 0.3)
    assert run.state.unconfirmed.all()
    assert run.drive(CRUISE, 1.2).state.unconfirmed.tolist() == [False, False, False, True]
    run.drive(CRUISE, DT, carry=(20, 0)).drive(CRUISE, 0.5)
    assert run.state.unconfirmed.tolist() == [True, False, False, True]


@pytest.mark.parametrize(("mode", "warns"), [("warn", True), ("off", False)])
def test_the_check_can_merely_warn_or_be_off(mode, warns):
    run = Run({"simulator.mishap": "reversed_marker", "safety.motion_check": mode}).drive(CRUISE, 2)
    assert (run.seen_holds, run.state.unconfirmed) == ({Hold.NONE}, None)
    assert ("backwards" in run.warnings) == warns


@pytest.mark.parametrize(
    "changes",
    [
        POOR,
        {"simulator.dead_band": 0.025, "simulator.actuator_lag": 0.2},
        {**NOISY, "plant.drift": [0.04, -0.02]},
        {"swarm.follower_motion": "onboard", "swarm.diffusion": 0.001},
    ],
    ids=["poor hardware", "exact odometry", "current", "own wander"],
)
def test_healthy_robots_are_never_held(changes):
    run, random = Run(changes), np.random.default_rng(1)
    for _ in range(8):
        run.drive(random.choice([-1, 0, 0.1, 1], (4, 2)) * (0.2, 3), random.uniform(0.2, 1.5))
    run.drive(np.tile((0.02, 0), (4, 1)), 9)
    assert run.seen_holds <= {Hold.NONE, Hold.NEVER_SEEN}


def test_a_current_along_a_track_is_no_fault():
    loop = Loop(load_scenario("track", {"plant.drift": [0.02]}))
    while loop.time < 4:
        assert not loop.advance().status.holds.any()


@pytest.mark.parametrize(
    ("steps_late", "has_stamps"),
    [
        (lambda step: min(step / 4, 4) * (step < 40), False),
        (lambda step: min(step / 4, 7) * (step < 40), True),
        (lambda step: step * (step < 8), False),
    ],
    ids=["bunched up", "queued", "briefly repeated"],
)
def test_poses_that_fall_behind_and_catch_up_are_no_fault(steps_late, has_stamps):
    room = {"arena.size": [20, 20], "safety.max_jump": 0.1}
    tracker, role = Tracker(bodies(1, "unicycle", room)), np.zeros(1, int)
    for step in range(200):
        time, measured = step * DT, (step - steps_late(step % 100)) * DT
        position, stamp = np.array([[0.2 * measured, 0]]), np.full(1, measured * has_stamps)
        tracker.observe(PoseSamples(role, position, np.zeros(1), stamp), time)
        tracker.commanded(Commands(np.array([[0.2, 0]]), np.zeros(1), role, np.zeros(1)), time)
        assert tracker.holds(time)[0] == Hold.NONE


@pytest.mark.parametrize("orders", [0 * CRUISE, CRUISE], ids=["at rest", "driving"])
@pytest.mark.parametrize("speed", [0.1, 0.5, 20])
def test_a_carried_robot_pauses_and_then_goes_on(orders, speed):
    run = Run(NOISY).drive(CRUISE, 1.5).drive(orders, 1)
    run.drive(orders, 1 / max(speed, 0.3), carry=(0, speed)).drive(orders, 2)
    assert run.seen_holds & {Hold.UNSTEADY, Hold.OFF_COURSE}
    assert run.holds == [0] * 4


@pytest.mark.parametrize("mishap", ["reversed_marker", "frozen_pose", "glitch", "distant_origin"])
def test_a_staged_mishap_ends_in_a_hold_and_no_contact(mishap):
    staged = {"simulator.mishap": mishap, "simulator.mishap_time": 1, "duration": 6}
    all_lead = {"control.leader_ratio": 100, "control.rate": 10}
    result = simulate(load_scenario("turtlebot3", staged | all_lead))
    assert result.summary["contacts"] == 0
    assert "tb3_0" in str(result.summary["holds"])
