<?xml version="1.0" encoding="UTF-8"?>
<!-- Keeps Fast DDS on this machine. Use it with ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST, whose
     limit of 32 processes it lifts. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>loopback</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>100</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="loopback" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>loopback</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
    </rtps>
  </participant>
  <!-- A message that overflowed a buffer is sent again after a heartbeat; the default is 3 s. -->
  <data_writer profile_name="prompt_repair" is_default_profile="true">
    <times><heartbeatPeriod><sec>0</sec><nanosec>500000000</nanosec></heartbeatPeriod></times>
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
  </data_writer>
</profiles>
