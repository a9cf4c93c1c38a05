"""The simulator as a node, with a controller and an observer on its topics."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from support.lab import RESTLESS

from swarm_density_control import load_scenario
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.ros.io.pose_topics import SensorWriter
from swarm_density_control.ros.nodes.runtime import ros_session
from swarm_density_control.ros.tools.observer import Observer

pytestmark = pytest.mark.ros

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def block_beyond(lab, x):
    message = OccupancyGrid(data=([0] * 40 + [100] * 40) * 40)
    message.info.width, message.info.height, message.info.resolution = 80, 40, 0.1
    message.info.origin.position.x, message.info.origin.position.y = x - 4, -2.0
    lab.node.create_publisher(OccupancyGrid, "map", LATCHED).publish(message)


@pytest.mark.parametrize("layout", ["per_robot", "batched"])
def test_an_observer_sees_the_staged_mishap_the_charge_and_the_map(lab, layout):
    keys = {"topics.layout": layout, "topics.battery": "{name}/battery", "topics.map": "map"}
    keys |= {"simulator.start_charge": [0.2, 0.4, 0.6, 0.8], "tracker.scale": 0.001}
    keys |= {"simulator.mishap": "repeated_message", "simulator.mishap_time": 3.0}
    file = lab.scenario_file({**RESTLESS, **keys})
    block_beyond(lab, 1.5)
    lab.start_controller(file, "--simulated")
    lab.start("simulator", "--params-file", file, "-p", "use_sim_time:=true")
    # Slowly, so that the mishap does not come before the first pose.
    lab.wait_for(lambda: lab.tick() or lab.spin(0.5) or lab.status().get("tracked_robots") == "4")

    with ros_session() as session:
        observer = Observer(load_scenario(file), use_sim_time=True)
        session.executor.add_node(observer)

        lab.node.create_timer(0.05, lab.tick)

        def has_seen_it():
            session.executor.spin_once(timeout_sec=0.02)
            observer.update()
            status = observer.control_status()
            return status and status.holds.tolist() == [Hold.REPEATED, 0, 0, 0] and status.time > 1

        lab.wait_for(lambda: has_seen_it() and FloorPlan.of(observer.settings.scenario))
        # DDS finds each topic in its own time.
        lab.wait_for(lambda: has_seen_it() and np.isfinite(observer.update().charge).all())
        state = observer.update()
        np.testing.assert_allclose(state.charge, keys["simulator.start_charge"], atol=1e-6)
        assert 0.1 < np.abs(state.position).max() < 1.7
        plan = FloorPlan.of(observer.settings.scenario)
        assert plan.clearance(np.zeros((1, 2))) == pytest.approx(1.5, abs=0.05)
        observer.release()
        lab.wait_for(lambda: has_seen_it() and observer.last_reply)
        assert observer.last_reply == "No robot was latched."


def test_simulated_robots_run_into_the_walls_of_a_received_map(lab):
    keys = {"swarm.count": 1, "robot.radius": 0.1, "topics.map": "map", "swarm.diffusion": 0.0}
    keys |= {"simulator.start_positions": [0.0, 0.0], "robot.command_frame": "world"}
    block_beyond(lab, 0.6)
    places = []
    lab.node.create_subscription(
        PoseStamped,
        "/simulated/robot_0/pose",
        lambda message: places.append(message.pose.position.x),
        10,
    )
    simulator = lab.start("simulator", "--params-file", lab.scenario_file(keys))
    lab.wait_for(lambda: "Took the new grid" in simulator.log)
    forward = TwistStamped()
    publisher = lab.node.create_publisher(TwistStamped, "/simulated/robot_0/cmd_vel", 1)
    forward.twist.linear.x = 0.2
    lab.node.create_timer(0.05, lambda: publisher.publish(forward))
    lab.wait_for(lambda: int(lab.status("/swarm_simulator").get("contacts", 0)))
    lab.spin(0.5)
    assert max(places) == pytest.approx(0.5, abs=0.03)


def test_a_repeated_message_keeps_its_stamp_when_the_simulator_misses_steps(lab):
    writer = SensorWriter(lab.node, load_scenario("demo", {"swarm.count": 2}))
    heard = [[], []]
    for robot, messages in enumerate(heard):
        lab.node.create_subscription(PoseStamped, f"robot_{robot}/pose", messages.append, 10)
    lab.wait_for(lambda: all(end.get_subscription_count() for end in writer.poses.publishers))
    for now, time in ((100, 1.0), (105, 2.0)):
        samples = PoseSamples(np.arange(2), np.eye(2), np.zeros(2), stamp=np.array([1.0, time]))
        writer.send(now * 10**9, time, samples, None)
    lab.wait_for(lambda: all(len(messages) == 2 for messages in heard))
    stamps = [[message.header.stamp.sec for message in messages] for messages in heard]
    assert stamps == [[100, 100], [100, 105]]
