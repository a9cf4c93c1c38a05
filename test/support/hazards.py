"""From iRobot's irobot_create_msgs (BSD-3-Clause), without comments and constants."""

HAZARD_MSGS = {
    "msg/HazardDetection.msg": "std_msgs/Header header\nuint8 type\n",
    "msg/HazardDetectionVector.msg": (
        "std_msgs/Header header\nirobot_create_msgs/HazardDetection[] detections\n"
    ),
}
