<?xml version="1.0" encoding="UTF-8"?>
<!-- Who may use which topic under SROS 2: see docs/hosts.md. Copy /car1 for each vehicle. -->
<policy version="0.2.0">
  <enclaves>
    <enclave path="/roadside">
      <profiles>
        <profile ns="/" node="intersection_center">
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>intersection/*</topic>
            <topic>lanes/*</topic>
            <topic>/parameter_events</topic>
          </topics>
          <topics publish="ALLOW">
            <topic>radio/down</topic>
            <topic>vehicles/*/authority</topic>
            <topic>vehicles/*/slice</topic>
            <topic>/diagnostics</topic>
            <topic>/rosout</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>radio/up</topic>
            <topic>/clock</topic>
            <topic>/diagnostics</topic>
            <topic>/rosout</topic>
          </topics>
          <services reply="ALLOW">
            <service>*/*_parameter*</service>
          </services>
          <services reply="ALLOW" request="ALLOW">
            <service>intersection/*</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/car1">
      <profiles>
        <profile ns="/" node="onboard_agent_car1">
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>vehicles/car1/odom</topic>
            <topic>vehicles/car1/engaged</topic>
            <topic>vehicles/car1/leader</topic>
            <topic>vehicles/car1/setpoint</topic>
            <topic>vehicles/car1/cmd_vel</topic>
            <topic>vehicles/car1/drive</topic>
            <topic>vehicles/car1/speed_limit</topic>
            <topic>vehicles/car1/lock</topic>
            <topic>vehicles/car1/on_sight</topic>
            <topic>vehicles/car1/route</topic>
            <topic>/tf</topic>
            <topic>/tf_static</topic>
            <topic>vehicles/car1/state</topic>
            <topic>vehicles/car1/command</topic>
            <topic>vehicles/car1/record/*</topic>
            <topic>/rosout</topic>
            <topic>radio/around</topic>
            <topic>lanes/*/beacon</topic>
            <topic>/parameter_events</topic>
          </topics>
          <topics publish="ALLOW">
            <topic>/diagnostics</topic>
            <topic>radio/up</topic>
            <topic>intersection/status</topic>
            <topic>intersection/plan_matrix</topic>
            <!-- The rest is for solver.stand_ins: false. -->
            <topic>intersection/center_matrix</topic>
            <topic>intersection/step_bound</topic>
            <topic>lanes/*/guess</topic>
            <topic>lanes/*/vehicle_matrix</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>radio/down</topic>
            <topic>/clock</topic>
            <topic>/diagnostics</topic>
            <!-- The rest is for solver.stand_ins: false. -->
            <topic>vehicles/car1/authority</topic>
            <topic>intersection/start</topic>
            <topic>intersection/trial</topic>
            <topic>lanes/*/curves</topic>
            <topic>lanes/*/lane_step</topic>
          </topics>
          <services reply="ALLOW">
            <service>*_car1/*_parameter*</service>
          </services>
          <services reply="ALLOW" request="ALLOW">
            <service>vehicles/car1/engage</service>
          </services>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
