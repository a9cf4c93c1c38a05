<?xml version="1.0" encoding="UTF-8"?>
<!-- Lets Fast DDS pass the point clouds of very large swarms through shared memory in one piece.
     Each process takes 32 MB of /dev/shm. See docs/topics.md. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_shared_memory</transport_id>
      <type>SHM</type>
      <segment_size>33554432</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="swarm" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>large_shared_memory</transport_id></userTransports>
    </rtps>
  </participant>
</profiles>
