<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS often matches a new process only at the others' next announcement, which is every 3 s
     unless this is set. No transport and no peer is named here, so DDS stays on loopback. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="tests" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <leaseAnnouncement>
            <sec>0</sec>
            <nanosec>300000000</nanosec>
          </leaseAnnouncement>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
