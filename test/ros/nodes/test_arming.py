"""The stop, and whatever else is on the command topics."""

import pytest
from geometry_msgs.msg import TwistStamped
from std_srvs.srv import SetBool, Trigger
from support.lab import RESTLESS

pytestmark = pytest.mark.ros

ABSOLUTE = {**RESTLESS, "topics.pose": "/{name}/pose", "topics.command": "/{name}/cmd_vel"}


def test_no_request_sent_along_with_a_stop_clears_it(lab):
    with lab.controller_in_process(RESTLESS):
        lab.add_robots()
        lab.connect()
        arm = lab.client(SetBool, "swarm/arm"), SetBool.Request(data=True)
        stop = lab.client(Trigger, "swarm/emergency_stop"), Trigger.Request()
        for order in [(arm, arm, stop), (arm, stop, arm), (stop, arm, arm)] * 5:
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
