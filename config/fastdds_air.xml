<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS for a host's antenna, which sets the group and the port: see docs/hosts.md. Nothing goes on
     the air but each Packet, once and to all, and one announcement a second. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>air</transport_id>
      <type>UDPv4</type>
      <!-- Fast DDS keeps 176 bytes of this for headers. The rest holds the longest Packet. -->
      <maxMessageSize>1444</maxMessageSize>
      <non_blocking_send>true</non_blocking_send>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="air" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>air</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <!-- Ports of the domain that ordinary participants leave free, so the two kinds never meet. -->
      <port>
        <offsetd0>2</offsetd0><offsetd1>4</offsetd1><offsetd2>3</offsetd2><offsetd3>5</offsetd3>
      </port>
      <!-- ROS needs a unicast address. Packets go to the group alone, as the readers below say. -->
      <defaultUnicastLocatorList>
        <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
      </defaultUnicastLocatorList>
      <defaultMulticastLocatorList>
        <locator><udpv4>
          <address>${INTERSECTION_PDIP_GROUP}</address><port>${INTERSECTION_PDIP_PORT}</port>
        </udpv4></locator>
      </defaultMulticastLocatorList>
      <propertiesPolicy>
        <properties>
          <property>
            <name>dds.discovery.static_edp.exchange_format</name><value>v1_Reduced</value>
          </property>
          <property><name>fastdds.physical_data.host</name><value>-</value></property>
          <property><name>fastdds.physical_data.user</name><value>-</value></property>
          <property><name>fastdds.physical_data.process</name><value>-</value></property>
        </properties>
      </propertiesPolicy>
      <builtin>
        <use_WriterLivelinessProtocol>false</use_WriterLivelinessProtocol>
        <metatrafficMulticastLocatorList>
          <locator><udpv4><address>239.255.0.1</address></udpv4></locator>
        </metatrafficMulticastLocatorList>
        <!-- Every station would greet every other. This sends the greetings to the sender's own
             loopback instead; the next announcement says the same. -->
        <metatrafficUnicastLocatorList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </metatrafficUnicastLocatorList>
        <discovery_config>
          <leaseAnnouncement><sec>1</sec><nanosec>0</nanosec></leaseAnnouncement>
          <initialAnnouncements><count>0</count></initialAnnouncements>
          <!-- All know the endpoints beforehand. Those that ROS adds are unlisted, and meet nobody. -->
          <EDP>STATIC</EDP>
          <static_edp_xml_config><![CDATA[data://<staticdiscovery><participant>
            <name>antenna</name>
            <writer><userId>1</userId><topicName>rt/radio/down</topicName>
              <topicDataType>intersection_pdip::msg::dds_::Packet_</topicDataType></writer>
            <writer><userId>2</userId><topicName>rt/radio/up</topicName>
              <topicDataType>intersection_pdip::msg::dds_::Packet_</topicDataType></writer>
            <writer><userId>3</userId><topicName>rt/radio/around</topicName>
              <topicDataType>intersection_pdip::msg::dds_::Packet_</topicDataType></writer>
            <reader><userId>4</userId><topicName>rt/radio/down</topicName>
              <topicDataType>intersection_pdip::msg::dds_::Packet_</topicDataType>
              <multicastLocator address="${INTERSECTION_PDIP_GROUP}" port="${INTERSECTION_PDIP_PORT}"/></reader>
            <reader><userId>5</userId><topicName>rt/radio/up</topicName>
              <topicDataType>intersection_pdip::msg::dds_::Packet_</topicDataType>
              <multicastLocator address="${INTERSECTION_PDIP_GROUP}" port="${INTERSECTION_PDIP_PORT}"/></reader>
            <reader><userId>6</userId><topicName>rt/radio/around</topicName>
              <topicDataType>intersection_pdip::msg::dds_::Packet_</topicDataType>
              <multicastLocator address="${INTERSECTION_PDIP_GROUP}" port="${INTERSECTION_PDIP_PORT}"/></reader>
          </participant></staticdiscovery>]]></static_edp_xml_config>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
  <data_writer profile_name="/radio/down"><userDefinedID>1</userDefinedID></data_writer>
  <data_writer profile_name="/radio/up"><userDefinedID>2</userDefinedID></data_writer>
  <data_writer profile_name="/radio/around"><userDefinedID>3</userDefinedID></data_writer>
  <data_reader profile_name="/radio/down"><userDefinedID>4</userDefinedID></data_reader>
  <data_reader profile_name="/radio/up"><userDefinedID>5</userDefinedID></data_reader>
  <data_reader profile_name="/radio/around"><userDefinedID>6</userDefinedID></data_reader>
</profiles>
