<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS for hosts on a lossy radio: see docs/hosts.md. It uses every network interface. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>radio</transport_id>
      <type>UDPv4</type>
      <!-- One frame each. Lost IP fragments would fill the kernel's reassembly buffer for 30 s. -->
      <maxMessageSize>1444</maxMessageSize>
      <!-- A full send buffer loses a message, instead of stalling the node. -->
      <non_blocking_send>true</non_blocking_send>
      <maxInitialPeersRange>32</maxInitialPeersRange>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="radio" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>radio</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <builtin>
        <!-- With ROS_AUTOMATIC_DISCOVERY_RANGE=SYSTEM_DEFAULT a node announces itself on its own host
             only, and answers whoever announces itself elsewhere. SUBNET adds the multicast group. -->
        <initialPeersList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </initialPeersList>
        <!-- A vehicle that comes into range is found at the next announcement; the default is 3 s. -->
        <discovery_config>
          <leaseAnnouncement><sec>1</sec><nanosec>0</nanosec></leaseAnnouncement>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
