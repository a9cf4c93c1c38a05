"""The stop, and whatever else is on the command topics."""

import pytest
from geometry_msgs.msg import TwistStamped
from std_msgs.msg import String
from std_srvs.srv import SetBool, Trigger
from support.lab import CORNERS, RESTLESS

pytestmark = pytest.mark.ros

ABSOLUTE = {**RESTLESS, "topics.pose": "/{name}/pose", "topics.command": "/{name}/cmd_vel"}


def test_no_request_sent_along_with_a_stop_clears_it(lab):
    with lab.controller_in_process(RESTLESS):
        lab.add_robots()
        lab.connect()
        arm = lab.client(SetBool, "swarm/arm"), SetBool.Request(data=True)
        stop = lab.client(Trigger, "swarm/emergency_stop"), Trigger.Request()
        for order in [(arm, arm, stop), (arm, stop, arm), (stop, arm, arm)] * 3:
            # The controller finds them all in its queues at once, as a busy one does.
            answers = [client.call_async(request) for client, request in order]
            lab.wait_for(lambda answers=answers: all(answer.done() for answer in answers))
            lab.step(2)
            assert not any(lab.moving)

            again = arm[0].call_async(arm[1])
            lab.step_until(again.done)
            assert again.result().success
            lab.step_until(lambda: all(lab.moving), most=5)


def test_another_publisher_is_named_but_does_not_block_arming(lab):
    controller = lab.start_controller(RESTLESS)
    lab.add_robots()
    lab.node.create_publisher(TwistStamped, "robot_2/cmd_vel", 1)
    lab.connect()
    status = lab.wait_for_status(lambda status: status["other_publishers"] == "/lab")
    for text in (status["message"], controller.log, lab.emergency_stop().message):
        assert "/lab also publishes on /robot_2/cmd_vel" in text
    assert lab.arm().success


@pytest.mark.usefixtures("slow_discovery")
@pytest.mark.parametrize("names", [[], ["robot_2", "robot_3"]], ids=["same swarm", "part of it"])
def test_a_second_controller_waits_until_the_first_is_gone(lab, names):
    first = lab.start_controller(ABSOLUTE, sim_time=False)
    robots = lab.add_robots()
    lab.drive_in_real_time()
    lab.wait_for(lambda: all(lab.moving))
    part = {"swarm.names": names, "swarm.count": 2, "safety.start_armed": False} if names else {}
    lab.start_controller({**ABSOLUTE, **part}, "-r", "__ns:=/second", sim_time=False)

    def second():
        return lab.status("/second/swarm_controller")

    lab.wait_for(lambda: "Another controller" in second().get("message", ""))
    lab.wait_for(lambda: lab.status()["other_publishers"] == "/second/swarm_controller")
    reply = lab.call(SetBool, "/second/swarm/arm", data=True)
    assert not reply.success
    assert "/swarm_controller" in reply.message
    assert (lab.status()["state"], second()["state"]) == ("armed", "unarmed")
    sent = second()["command_messages"]
    lab.spin(1.1)
    assert second()["command_messages"] == sent

    first.popen.kill()
    lab.wait_for(lambda: not robots[3].is_moving)
    assert lab.call(SetBool, "/second/swarm/arm", data=True).success
    lab.wait_for(lambda: robots[3].is_moving)
    assert "Not stopped" not in lab.call(Trigger, "/second/swarm/emergency_stop").message


def test_of_two_controllers_in_one_namespace_only_the_one_in_charge_answers(lab):
    unarmed = {**RESTLESS, "safety.start_armed": False}
    lab.add_robots()
    lab.drive_in_real_time()
    with lab.controller_in_process(unarmed, sim_time=False) as first:
        lab.wait_for(lambda: all(robot.commands for robot in lab.robots))
        second = lab.start_controller(unarmed, sim_time=False)
        lab.wait_for(lambda: "Another controller" in second.log)
        client = lab.client(SetBool, "swarm/arm")
        lab.spin(1.1)
        first.is_stalled = True  # So that an answer of the other would be the first.
        answer = client.call_async(SetBool.Request(data=True))
        lab.spin(0.3)
        first.is_stalled = False
        lab.wait_for(answer.done)
        lab.wait_for(lambda: all(lab.moving))
        assert (answer.result().success, answer.result().message) == (True, "armed")


def test_a_standby_blames_no_robot_for_obeying_a_controller_that_had_stalled(lab):
    keys = {**ABSOLUTE, "robot.radius": 0.05, "robot.max_speed": 0.4, "swarm.diffusion": 0.0}
    keys |= {"control.law": "transport", "control.leader_ratio": 9}
    keys |= {"arena.size": [40.0, 40.0], "target.sigma": 2.0}
    starts = [(15 * x, 30 * y, yaw) for x, y, yaw in CORNERS]
    robots = lab.add_robots(starts, command_timeout=0.3, clock=lambda: lab.time)

    def standby():
        return lab.status("/second/swarm_controller")

    with lab.controller_in_process(keys) as first:
        lab.connect()
        lab.step_until(lambda: all(lab.moving))
        lab.start_controller(keys, "-r", "__ns:=/second")
        lab.wait_for_status(lambda _: "Another controller" in standby().get("message", ""))
        first.is_stalled = True
        lab.tick_until(lambda: int(standby()["command_messages"]) > 4 * 15)
        first.is_stalled, before = False, robots[0].distance
        lab.tick_until(lambda: robots[0].is_moving)
        lab.wait_for_status(lambda _: robots[0].distance > before + 1.2)
        assert standby()["tracked_robots"] == "4", standby()["message"]
        reply = lab.call(Trigger, "/second/swarm/emergency_stop")
        assert not reply.success
        assert "Not stopped: /swarm_controller commands these robots" in reply.message


@pytest.mark.usefixtures("slow_discovery")
def test_a_controller_that_dds_finds_late_is_not_driven_against(lab):
    robots = lab.add_robots()
    lab.drive_in_real_time()
    controller = lab.start_controller(RESTLESS, sim_time=False)
    lab.wait_for(lambda: "Controlling" in controller.log)
    lab.spin(2)  # As if the first announcement of the other was lost.
    heartbeats = lab.node.create_publisher(String, "robot_0/cmd_vel/_controller", 1)
    lab.node.create_timer(0.1, lambda: heartbeats.publish(String(data=f"0 {0:020} id /first")))
    lab.wait_for(lambda: "Another controller, /first" in controller.log)
    assert not any(robot.commands for robot in robots)
