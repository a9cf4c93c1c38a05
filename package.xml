<?xml version="1.0"?>
<package format="3">
  <name>swarm_density_control</name>
  <version>0.4.0</version>
  <description>Make a robot swarm take any shape while steering only some of the robots</description>
  <maintainer email="maintainers@example.org">swarm_density_control maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>action_msgs</exec_depend>
  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>rviz2</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-rich</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <!-- rosdep does not install what follows, and the nodes start without it.

    The extras come from pip, as docs/installation.md says:
      extra bags: rosbags lz4 backports compression
      extra cluster: distributed
      extra fast: numba
      extra flight: crazyflow
      extra mesh: trimesh
      extra physics: mujoco
      extra ros-tests: cyclonedds
      extra svg: resvg_py
      extra video: av
      extra view: viser websockets

    These come with a robot's or a tracker's own software, and not every ROS release has them:
      driver Crazyswarm2: crazyflie_interfaces motion_capture_tracking_interfaces
      driver Create 3: irobot_create_msgs
      driver Nav2: nav2_msgs opennav_docking_msgs
  -->

  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-psutil</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>
  <test_depend>python3-transforms3d</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
