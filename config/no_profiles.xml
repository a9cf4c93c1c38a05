<?xml version="1.0" encoding="UTF-8"?>
<!-- A simulation reads this in place of Fast DDS profiles that name a lab's discovery server. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
</profiles>
