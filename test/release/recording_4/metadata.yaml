rosbag2_bagfile_information:
  version: 8
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 0
  duration:
    nanoseconds: 1800000000
  message_count: 65
  topics_with_message_count:
  - topic_metadata:
      name: /recorded/replay/swarm/recording
      type: std_msgs/msg/String
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec:
        0\n    nsec: 0\n  liveliness_lease_duration:\n    sec: 0\n    nsec: 0\n  avoid_ros_namespace_conventions:
        false"
      type_description_hash: RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
    message_count: 1
  - topic_metadata:
      name: /recorded/replay/tb3_0/pose
      type: geometry_msgs/msg/PoseStamped
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec:
        0\n    nsec: 0\n  liveliness_lease_duration:\n    sec: 0\n    nsec: 0\n  avoid_ros_namespace_conventions:
        false"
      type_description_hash: RIHS01_10f3786d7d40fd2b54367835614bff85d4ad3b5dab62bf8bca0cc232d73b4cd8
    message_count: 10
  - topic_metadata:
      name: /recorded/replay/tb3_1/pose
      type: geometry_msgs/msg/PoseStamped
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec:
        0\n    nsec: 0\n  liveliness_lease_duration:\n    sec: 0\n    nsec: 0\n  avoid_ros_namespace_conventions:
        false"
      type_description_hash: RIHS01_10f3786d7d40fd2b54367835614bff85d4ad3b5dab62bf8bca0cc232d73b4cd8
    message_count: 10
  - topic_metadata:
      name: /recorded/replay/tb4_0/pose
      type: geometry_msgs/msg/PoseStamped
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec:
        0\n    nsec: 0\n  liveliness_lease_duration:\n    sec: 0\n    nsec: 0\n  avoid_ros_namespace_conventions:
        false"
      type_description_hash: RIHS01_10f3786d7d40fd2b54367835614bff85d4ad3b5dab62bf8bca0cc232d73b4cd8
    message_count: 10
  - topic_metadata:
      name: /recorded/replay/tb3_0/swarm_cmd_vel
      type: geometry_msgs/msg/TwistStamped
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec:
        0\n    nsec: 0\n  liveliness_lease_duration:\n    sec: 0\n    nsec: 0\n  avoid_ros_namespace_conventions:
        false"
      type_description_hash: RIHS01_5f0fcd4f81d5d06ad9b4c4c63e3ea51b82d6ae4d0558f1d475229b1121db6f64
    message_count: 10
  - topic_metadata:
      name: /recorded/replay/tb3_1/swarm_cmd_vel
      type: geometry_msgs/msg/TwistStamped
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec:
        0\n    nsec: 0\n  liveliness_lease_duration:\n    sec: 0\n    nsec: 0\n  avoid_ros_namespace_conventions:
        false"
      type_description_hash: RIHS01_5f0fcd4f81d5d06ad9b4c4c63e3ea51b82d6ae4d0558f1d475229b1121db6f64
    message_count: 10
  - topic_metadata:
      name: /recorded/replay/tb4_0/cmd_vel
      type: geometry_msgs/msg/TwistStamped
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 10\n  reliability: 1\n  durability:
        2\n  liveliness: 1\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec:
        0\n    nsec: 0\n  liveliness_lease_duration:\n    sec: 0\n    nsec: 0\n  avoid_ros_namespace_conventions:
        false"
      type_description_hash: RIHS01_5f0fcd4f81d5d06ad9b4c4c63e3ea51b82d6ae4d0558f1d475229b1121db6f64
    message_count: 10
  - topic_metadata:
      name: /recorded/replay/tb3_0/role
      type: std_msgs/msg/UInt8
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec:
        0\n    nsec: 0\n  liveliness_lease_duration:\n    sec: 0\n    nsec: 0\n  avoid_ros_namespace_conventions:
        false"
      type_description_hash: RIHS01_6138bd83d8c3569cb80a667db03cfc1629f529fee79d944c39c34e352e72f010
    message_count: 1
  - topic_metadata:
      name: /recorded/replay/tb3_1/role
      type: std_msgs/msg/UInt8
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec:
        0\n    nsec: 0\n  liveliness_lease_duration:\n    sec: 0\n    nsec: 0\n  avoid_ros_namespace_conventions:
        false"
      type_description_hash: RIHS01_6138bd83d8c3569cb80a667db03cfc1629f529fee79d944c39c34e352e72f010
    message_count: 1
  - topic_metadata:
      name: /recorded/replay/tb4_0/role
      type: std_msgs/msg/UInt8
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec:
        0\n    nsec: 0\n  liveliness_lease_duration:\n    sec: 0\n    nsec: 0\n  avoid_ros_namespace_conventions:
        false"
      type_description_hash: RIHS01_6138bd83d8c3569cb80a667db03cfc1629f529fee79d944c39c34e352e72f010
    message_count: 1
  - topic_metadata:
      name: /recorded/replay/swarm/recording/status
      type: std_msgs/msg/String
      serialization_format: cdr
      offered_qos_profiles: "- history: 1\n  depth: 1\n  reliability: 1\n  durability:
        1\n  liveliness: 1\n  deadline:\n    sec: 0\n    nsec: 0\n  lifespan:\n    sec:
        0\n    nsec: 0\n  liveliness_lease_duration:\n    sec: 0\n    nsec: 0\n  avoid_ros_namespace_conventions:
        false"
      type_description_hash: RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
    message_count: 1
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - recording.mcap
  files:
  - path: recording.mcap
    starting_time:
      nanoseconds_since_epoch: 0
    duration:
      nanoseconds: 1800000000
    message_count: 65
  custom_data:
    swarm_density_control_format: '2'
  ros_distro: ''
