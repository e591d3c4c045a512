<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS with one transport, bound to 127.0.0.1, and discovery by unicast only. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>snmpc_loopback_udp</transport_id>
      <type>UDPv4</type>
      <interfaceWhiteList>
        <address>127.0.0.1</address>
      </interfaceWhiteList>
      <maxInitialPeersRange>24</maxInitialPeersRange>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="snmpc_loopback" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>snmpc_loopback_udp</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <builtin>
        <initialPeersList>
          <locator>
            <udpv4>
              <address>127.0.0.1</address>
            </udpv4>
          </locator>
        </initialPeersList>
        <!-- Naming a unicast locator is what turns the default multicast one off. -->
        <metatrafficUnicastLocatorList>
          <locator>
            <udpv4>
              <address>127.0.0.1</address>
            </udpv4>
          </locator>
        </metatrafficUnicastLocatorList>
      </builtin>
    </rtps>
  </participant>
</profiles>
