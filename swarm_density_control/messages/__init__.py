"""ROS messages as raw bytes, to and from arrays, with no ROS import."""
