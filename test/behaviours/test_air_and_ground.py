"""Drones and ground robots keep apart. Row 0 is the drone, and the others are on the floor."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest
from PIL import Image
from support.levels import TEAMS, small

from swarm_density_control import Controller, SwarmState, check_design
from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.control.stand_ins import GuardStep
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.airspace import Airspace, Phase, Setpoints
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.recording.session import SessionRecorder
from swarm_density_control.recording.source import open_recording
from swarm_density_control.report.verdict import judge
from swarm_density_control.ros.tools.replay_plan import plan_replay
from swarm_density_control.simulation.closed_loop import run_loop
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.simulation.plant import plant_for

# Between centres: both radii, and most of the margin.
CLEAR = 0.25 + 0.06


def towards(air, ground):
    """A law that sends each level straight to its place, so that only the filter can avoid."""

    def law(situation):
        goal = air if situation.position.shape[1] == 3 else ground
        return 2 * (np.array(goal) - situation.position)

    return law


def loop_of(drone, robot, law, keys=()):
    starts = {"simulator.start_positions": [*drone, 0, *robot, 0]}
    return Loop(small(TEAMS | starts | dict(keys)), law)


def path(loop, seconds):
    return np.array([loop.advance().plant.position for _ in range(round(10 * seconds))])


def apart(positions):
    return lengths(positions[..., 0, :2] - positions[..., 1, :2])


def land(loop):
    loop.step.stop_now()
    while loop.step.needs_steering:
        loop.advance()


def test_a_ground_robot_drives_under_a_high_drone_and_stays_on_the_floor():
    loop = loop_of((0, 0.01), (-0.8, 0), towards((0, 0, 1.4), (0.6, 0)))
    seen = path(loop, 14)
    assert apart(seen).min() < 0.1
    assert seen[-1] == pytest.approx(np.array([[0, 0, 1.4], [0.6, 0, 0]]), abs=0.05)
    assert not seen[:, 1, 2].any()
    assert not loop.plant.contacts.count


@pytest.mark.parametrize("keys", [{}, {"kinds.a.robot.vertical_radius": 0.1}])
def test_a_drone_keeps_off_a_ground_robot_that_cannot_give_way(keys):
    dead = {"simulator.dead_robots": ["tb"], "simulator.death_time": 0.2}
    loop = loop_of((-0.8, 0), (0.1, 0.1), towards((0.1, 0.1, 0.3), (0.1, 0.1)), dead | keys)
    assert apart(path(loop, 10)).min() < 0.55
    assert not loop.plant.contacts.count


def test_a_ground_robot_keeps_off_a_drone_on_the_floor():
    flat = {"simulator.start_charge": [0.1, 1]}
    loop = loop_of((0.1, 0), (-0.6, 0), towards((0, 0, 1), (0.1, 0)), flat)
    assert CLEAR < apart(path(loop, 9)).min() < 0.55
    assert not loop.step.needs_steering


def test_a_ground_robot_keeps_off_a_low_drone_and_does_not_push_it_away():
    loop = loop_of((0.1, 0), (-0.6, 0), towards((0.1, 0, 0.4), (0.1, 0)))
    seen = path(loop, 11)
    assert CLEAR < apart(seen).min() < 0.55
    assert seen[-1, 0] == pytest.approx([0.1, 0, 0.4], abs=0.03)


@pytest.mark.parametrize("cls", [Controller, type("Own", (Controller,), {})])
def test_the_public_controller_is_an_instance_of_its_class(cls):
    controller = cls(small(TEAMS))
    assert isinstance(controller, cls)
    assert controller.step(SwarmState(np.array([[0.5, 0, 0], [-1, 0, 0]])), 0.1).flight.phase[0]


def test_no_drone_takes_off_under_a_ground_robot():
    controller = Controller(small(TEAMS))

    def phases(robot_x, steps):
        state = SwarmState(np.array([[0.5, 0, 0], [robot_x, 0, 0]]))
        return {controller.step(state, 0.1).flight.phase[0] for _ in range(steps)}

    assert phases(0.6, 30) == {Phase.GROUNDED}
    assert any(text.startswith("cf: waits") for text in controller.warnings)
    assert phases(1.2, 3) == {Phase.ARMING}
    assert phases(0.6, 30) == {Phase.GROUNDED}
    assert Phase.TAKING_OFF in phases(1.2, 30)


def test_a_drone_lands_beside_the_robot_below_it_which_stands_still():
    loop = loop_of((-0.6, 0), (0.1, 0), towards((0.1, 0, 1.2), (0.1, 0)))
    assert apart(path(loop, 8)[-1]) < 0.1
    assert loop.step.start_stop.is_over_ground_robot
    robot, began = loop.plant.position[1], loop.time
    land(loop)
    assert not loop.step.start_stop.is_over_ground_robot
    assert loop.time - began < 12
    assert apart(loop.plant.position) > 0.5
    assert (loop.plant.position[1] == robot).all()
    assert not loop.plant.contacts.count


def test_ground_robots_stop_while_the_drones_hover_after_an_emergency_stop():
    loop = loop_of((0, 0.7), (-1.2, -0.5), towards((0, 0.7, 1), (1.2, -0.5)))
    assert loop.run(6).commands.velocity[1].any()
    loop.step.interlock.stop()
    commands = loop.advance().commands
    assert commands.flight.phase[0] == Phase.FLYING
    assert not (commands.velocity[1].any() or commands.turn_rate[1])


def test_a_robot_that_drives_through_the_landing_spot_is_kept_out_of_it():
    """The drone sinks so slowly that the robot would be there before it is low."""
    goal, slow = [-0.52, 0], {"kinds.a.robot.max_speed": 0.25}
    loop = loop_of((0.1, 0), goal, towards((0.1, 0, 1.7), goal), slow)
    loop.run(11)
    loop.plant.air.charge[0], goal[0] = 0.1, 0.1
    seen = path(loop, 15)
    assert not loop.step.needs_steering
    assert seen[-1, 0] == pytest.approx([0.1, 0, 0], abs=0.05)
    assert CLEAR < apart(seen).min() < 0.55


def test_a_ground_robot_leaves_when_the_firmware_lands_a_drone_straight_down():
    loop = loop_of((-0.6, 0), (0.15, 0), towards((0.1, 0, 1.3), (0.15, 0)))
    loop.run(8)
    loop.step.start_stop._touch_down(np.array([True, False]), loop.plant.position)
    assert path(loop, 7)[:, 0, 2].min() < 0.03
    assert not loop.plant.contacts.count


def guarded_landing(keys, robots):
    """Where the guard puts down a drone that was flying at (0.1, 0) when its controller died."""
    loop = loop_of((0.1, 0), robots[0], None, keys)
    flight = loop.step.start_stop
    flight.phase[0], flight._point[0] = Phase.FLYING, (0.1, 0, 1.2)
    loop.step.controller.step(SwarmState(np.array([(0.1, 0, 1.2), *robots], float)), 0.1)
    guard = GuardStep(loop.step.scenario)
    guard.stand_by(flight.setpoints)
    orders = [guard.take_over(time) for time in np.arange(0, 60, 0.1) if guard.needs_steering]
    assert len(orders) < 200  # With no spot, it would hover for 40 s.
    assert not any(each.commands.velocity[1:].any() for each in orders)
    return orders[-1].commands.flight.position[0, :2]


def test_the_guard_lands_clear_of_where_the_ground_robots_were():
    spot = guarded_landing({"simulator.start_positions": None}, [(0.1, 0, 0)])
    assert lengths(spot[None] - (0.1, 0)) > 0.5


def test_a_drone_finds_a_gap_on_a_crowded_floor():
    robots = np.array(list(product((-0.7, 0, 0.7), (-0.7, 0, 0.7), [0.125])))
    airspace = Airspace(small({"arena.size": [2, 2, 2]}))
    spot = airspace.spot_among(robots, np.array([0, 0, 1.0]), np.empty((0, 3)), None)
    assert lengths(spot - robots[:, :2]).min() > CLEAR


def test_no_drone_lands_on_a_dock():
    keys = {"docks.poses": [0.1, 0, 0], "simulator.start_positions": None}
    assert lengths(guarded_landing(keys, [(-1.2, 0.7, 0)])[None] - (0.1, 0)) > 0.5


def test_a_law_that_fails_on_the_floor_lands_the_drones():
    def law(situation):
        assert situation.position.shape[1] == 3 or situation.time < 4.5
        return 0 * situation.position

    loop = loop_of((0.5, 0), (-0.5, 0), law)
    assert loop.run(4.4).commands.flight.phase[0] == Phase.FLYING
    assert loop.run(1).commands.flight.phase[0] > Phase.FLYING


def test_ground_robots_keep_their_odometry_lidar_and_motion_check():
    keys = {
        "topics.pose": None,
        "topics.pose_type": None,
        "kinds.b.topics.start_poses": [-1, 0, 0],
        "kinds.b.topics.scan": "{name}/scan",
        "kinds.b.robot.lidar_pose": [0, 0, 0],
        "simulator.obstacles": [-0.3, -1, 0, -0.2, 1, 0.3],
    }
    law = towards((1, 0, 1), (0.5, 0))
    loop = Loop(small(TEAMS | keys), law)
    assert -0.8 < path(loop, 6)[:, 1, 0].max() < -0.45
    assert not loop.plant.contacts.count
    wrong = {"simulator.mishap": "reversed_motors", "simulator.mishap_robots": ["tb"]}
    assert Loop(small(TEAMS | keys | wrong), law).run(4).status.holds[1] == Hold.ASTRAY


@pytest.mark.parametrize(("height", "contacts"), [(0, 1), (0.36, 1), (0.39, 0)])
def test_the_plant_counts_a_drone_that_touches_a_ground_robot(height, contacts):
    plant = plant_for(small(TEAMS | {"simulator.start_positions": [0.2, 0, height, 0, 0, 0]}))
    for _ in range(2):
        plant.contacts.update(plant.floor, plant.air)
    assert plant.contacts.count == contacts


@pytest.mark.parametrize("has_floor", [True, False])
def test_a_drone_joins_by_a_pattern_and_takes_off(has_floor):
    alone = dict.fromkeys(["kinds.b.preset", "kinds.b.names"])
    keys = {"kinds.a.names": ["cf*"], "swarm.capacity": 3}
    controller = Controller(small(keys | (TEAMS if has_floor else alone)))
    position = np.array([[1, 0, 0], [0, 0.5, 0], [0, -0.5, 0], [-1, 0, 0]])
    state = SwarmState(position[: controller.scenario.robot_count])
    assert not controller.step(state, 0.1).flight.phase.any()
    controller.update({"swarm.joined": ["cf7"]})
    controller.step(state, 0.1)
    assert list(controller.step(state, 0.1).flight.phase[:3]) == [Phase.ARMING, 0, 0]


@pytest.mark.parametrize(
    ("order", "period", "robot", "tracker_error", "draught"),
    [
        ("disarm", 12, (0.1, 0), 0.5, 0),
        ("stop", 0, (0.1, 0), 0.5, 0),
        ("stop", 0, (0.6, 0), 0, 0.5),
    ],
)
def test_a_drone_that_goes_astray_does_not_land_on_a_stopped_robot(
    order, period, robot, tracker_error, draught
):
    """Its pose and its set-point part by 0.5 m. Either may be where the drone really is."""
    loop = loop_of((0.1, 0.6), robot, towards((0.1, 0, 1.1), robot))
    loop.run(7)
    flight, drones = loop.step.start_stop, loop.plant.air
    for number in range(200):
        if number == period:
            getattr(loop.step.interlock, order)()
        shift = np.array([min(number / 10, 1), 0, 0])
        drones.hear = partial(hear_shifted, drones, draught * shift)
        samples = loop.plant.sense()
        samples.position[samples.robot == 0] += tracker_error * shift
        loop.advance(samples)
        if not flight.needs_steering:
            break
    assert "not following" in flight.warnings()[0]
    assert loop.plant.position[0, 2] < 0.03
    assert not loop.plant.contacts.count


def hear_shifted(drones, shift, commands):
    shifted = replace(commands.flight, position=commands.flight.position + shift)
    type(drones).hear(drones, replace(commands, flight=shifted))


def test_a_drone_with_no_free_spot_comes_down_in_the_widest_gap(monkeypatch):
    monkeypatch.setattr("swarm_density_control.behaviours.flight._LONGEST_RETURN", 5)
    robots = np.array(list(product(np.arange(-1.4, 1.5, 0.5), (-1, -0.5, 0, 0.5, 1), [0])))
    names = [f"tb{number}" for number in range(len(robots))]
    guard = GuardStep(small(TEAMS | {"kinds.b.names": names, "arena.size": [3.2, 2.4, 2]}))
    phase = np.array([Phase.FLYING] + [0] * len(robots))
    guard.stand_by(Setpoints(phase, np.vstack([(0.1, 0, 1.2), robots]), 0.0 * phase))
    orders = [guard.take_over(time) for time in np.arange(0, 20, 0.1) if guard.needs_steering]
    assert not guard.needs_steering
    assert lengths(orders[-1].commands.flight.position[0, :2] - robots[:, :2]).min() > CLEAR


def with_wall(folder, x):
    """The keys of a map with one thin wall from side to side."""
    pixels = np.full((40, 60), 255, np.uint8)
    pixels[:, round((x + 1.5) / 0.05)] = 0
    Image.fromarray(pixels).save(folder / "plan.png")
    return {"arena.map": str(folder / "plan.png")}


def test_a_maps_wall_stops_ground_robots_and_reaches_the_ceiling(tmp_path):
    loop = loop_of(
        (-0.6, 0.6), (-0.6, -0.6), towards((0.3, 0.6, 1.7), (0.3, -0.6)), with_wall(tmp_path, 0)
    )
    seen = path(loop, 8)
    assert seen[-1, 0, 2] > 1.5
    assert (seen[-1, :, 0] > -0.4).all()
    assert seen[..., 0].max() < -0.125
    assert not loop.plant.contacts.count


def test_a_drone_chooses_no_spot_behind_a_wall(tmp_path):
    robots = list(product((-0.2, -0.7), (-0.7, 0, 0.7), [0]))
    keys = with_wall(tmp_path, 0.35) | {
        "kinds.b.names": [f"tb{number}" for number in range(len(robots))],
        "simulator.start_positions": None,
    }
    assert guarded_landing(keys, robots)[0] < 0.35


def test_a_nav2_map_puts_the_floor_at_a_height_of_zero(tmp_path):
    with_wall(tmp_path, 0)
    fields = "resolution: 0.05, negate: 0, occupied_thresh: 0.65, free_thresh: 0.196"
    (tmp_path / "plan.yaml").write_text(f"{{image: plan.png, origin: [1, 2, 0], {fields}}}")
    scenario = small({"arena.map": str(tmp_path / "plan.yaml"), "arena.center": None})
    assert FloorPlan.of(scenario).boxes() == pytest.approx(np.array([[[2.5, 2, 0], [2.55, 4, 2]]]))


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A run that ends before either robot has arrived, and the landing that follows it."""
    bag = tmp_path_factory.mktemp("both") / "bag"
    keys = {
        "duration": 6,
        "control.leader_ratio": 1000,
        "metrics.bandwidth": 0.6,
        "simulator.start_positions": [-1.2, 0.7, 0, -1.2, -0.7, 0],
        "target.kind": "gaussian",
        "target.centers": [1.1, 0, 1.7],
        "target.sigma": 0.1,
    }
    scenario = small(TEAMS | keys)
    with SessionRecorder(bag, scenario) as recorder:
        run_loop(
            scenario,
            lambda s: recorder.on_step(s.time, s.samples, s.commands, s.status, s.state.charge),
        )
    with open_recording(bag) as recording:
        yield recording


def test_an_analysis_repeats_the_commands_and_takes_no_landing_for_a_current(recorded):
    result = analyze(recorded, settings={"seed": recorded.scenario.seed})
    summary = result.summary
    assert summary["what_if"]["velocity_max_difference"] < 1e-5
    assert summary["estimates"]["plant.drift"] == (0, 0, 0)
    assert summary["estimates"]["plant.leader_diffusion"] < 1e-5
    headline = judge(result, check_design(result.scenario)).headline
    assert headline == "The shapes of team air and team ground were not formed."


def test_a_replay_keeps_both_levels_and_asks_no_drone_to_take_off(recorded):
    scenario = plan_replay(recorded, None, {}, "").scenario
    assert [part.scenario.robot.model for part in scenario.parts] == ["airborne", "unicycle"]
    state = SwarmState(np.array([[1.0, 0.5, 0.6], [-1.0, 0.5, 0]]), np.zeros(2))
    commands = Controller(scenario).step(state, 0.1)
    assert commands.velocity[0].any()
    assert commands.velocity[1, :2].any() or commands.turn_rate[1]


def test_a_drone_that_takes_off_by_itself_keeps_off_a_ground_robot():
    keys = {"kinds.a.preset": None, "kinds.a.robot.model": "airborne", "kinds.a.robot.radius": 0.1}
    loop = Loop(small(TEAMS | keys), towards((0, 0, 0.15), (0, 0)))
    assert apart(path(loop, 6)).min() < 0.6
    assert not loop.plant.contacts.count
