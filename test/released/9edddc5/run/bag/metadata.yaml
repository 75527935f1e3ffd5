rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 1275941823
  files:
  - duration:
      nanoseconds: 1275941823
    message_count: 1255
    path: bag.mcap
    starting_time:
      nanoseconds_since_epoch: 1797706685486178821
  message_count: 1255
  relative_file_paths:
  - bag.mcap
  ros_distro: jazzy
  starting_time:
    nanoseconds_since_epoch: 1797706685486178821
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 99
    topic_metadata:
      name: /intersection/status
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Status
      type_description_hash: RIHS01_30ff63d3296d17d9da61c4f9d77f72d4c14bf08cbd4e5f8cde49363b2ba8f567
  - message_count: 20
    topic_metadata:
      name: /intersection/start
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Start
      type_description_hash: RIHS01_24b3f34f96dd817fb718a874c3fe6b419cb752264fae7018a87875bb1e1fd3ce
  - message_count: 22
    topic_metadata:
      name: /lanes/west/guess
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Guess
      type_description_hash: RIHS01_46747d3398a482a502e5f6e59e081a8b826e3ada5831ac96cdccb8848e146828
  - message_count: 0
    topic_metadata:
      name: /lanes/south/guess
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Guess
      type_description_hash: RIHS01_46747d3398a482a502e5f6e59e081a8b826e3ada5831ac96cdccb8848e146828
  - message_count: 0
    topic_metadata:
      name: /lanes/east/guess
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Guess
      type_description_hash: RIHS01_46747d3398a482a502e5f6e59e081a8b826e3ada5831ac96cdccb8848e146828
  - message_count: 0
    topic_metadata:
      name: /lanes/north/guess
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Guess
      type_description_hash: RIHS01_46747d3398a482a502e5f6e59e081a8b826e3ada5831ac96cdccb8848e146828
  - message_count: 11
    topic_metadata:
      name: /lanes/west/curves
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Curves
      type_description_hash: RIHS01_293c30dcc89d2b84075d373bbd8f90811ae1c8072589fab8660cbff9cbbe6046
  - message_count: 0
    topic_metadata:
      name: /lanes/south/curves
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Curves
      type_description_hash: RIHS01_293c30dcc89d2b84075d373bbd8f90811ae1c8072589fab8660cbff9cbbe6046
  - message_count: 0
    topic_metadata:
      name: /lanes/east/curves
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Curves
      type_description_hash: RIHS01_293c30dcc89d2b84075d373bbd8f90811ae1c8072589fab8660cbff9cbbe6046
  - message_count: 0
    topic_metadata:
      name: /lanes/north/curves
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Curves
      type_description_hash: RIHS01_293c30dcc89d2b84075d373bbd8f90811ae1c8072589fab8660cbff9cbbe6046
  - message_count: 42
    topic_metadata:
      name: /intersection/trial
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Trial
      type_description_hash: RIHS01_17f7ca9683d22fc2ff478d7aed09928c09a170e0d6c210e13586f77d7ca815dd
  - message_count: 88
    topic_metadata:
      name: /lanes/west/vehicle_matrix
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/VehicleMatrix
      type_description_hash: RIHS01_4c2e94987e34c0577b58eadb60970ff249c2423226c4a7b4915c850ca519afd0
  - message_count: 0
    topic_metadata:
      name: /lanes/south/vehicle_matrix
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/VehicleMatrix
      type_description_hash: RIHS01_4c2e94987e34c0577b58eadb60970ff249c2423226c4a7b4915c850ca519afd0
  - message_count: 0
    topic_metadata:
      name: /lanes/east/vehicle_matrix
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/VehicleMatrix
      type_description_hash: RIHS01_4c2e94987e34c0577b58eadb60970ff249c2423226c4a7b4915c850ca519afd0
  - message_count: 0
    topic_metadata:
      name: /lanes/north/vehicle_matrix
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/VehicleMatrix
      type_description_hash: RIHS01_4c2e94987e34c0577b58eadb60970ff249c2423226c4a7b4915c850ca519afd0
  - message_count: 208
    topic_metadata:
      name: /intersection/center_matrix
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/CenterMatrix
      type_description_hash: RIHS01_26b672d72c774c6eb68ad5ac0e931cc1a8e9926f060476696e50b562ec35ad76
  - message_count: 42
    topic_metadata:
      name: /intersection/center_step
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/CenterStep
      type_description_hash: RIHS01_59e723ca7414a9fa4a48b6c3d9021f1b9b8a1a0f1609a7edd1f8b6f976720870
  - message_count: 42
    topic_metadata:
      name: /lanes/west/lane_step
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/LaneStep
      type_description_hash: RIHS01_1c14e7e64cbfc4d7acef59a100749e93583d4476b98eaca6bd4c273034653428
  - message_count: 40
    topic_metadata:
      name: /lanes/south/lane_step
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/LaneStep
      type_description_hash: RIHS01_1c14e7e64cbfc4d7acef59a100749e93583d4476b98eaca6bd4c273034653428
  - message_count: 0
    topic_metadata:
      name: /lanes/east/lane_step
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/LaneStep
      type_description_hash: RIHS01_1c14e7e64cbfc4d7acef59a100749e93583d4476b98eaca6bd4c273034653428
  - message_count: 0
    topic_metadata:
      name: /lanes/north/lane_step
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/LaneStep
      type_description_hash: RIHS01_1c14e7e64cbfc4d7acef59a100749e93583d4476b98eaca6bd4c273034653428
  - message_count: 148
    topic_metadata:
      name: /intersection/step_bound
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/StepBound
      type_description_hash: RIHS01_3a5a9212bfcd0ca35c75ab5b948ec9bea907e3e04d6ba63c04d50e47de2ff410
  - message_count: 62
    topic_metadata:
      name: /intersection/progress
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Progress
      type_description_hash: RIHS01_09358ad15a08cf0d982cfdd2f8e05934ef4112bfdbdc34c8c693c869dec5e5be
  - message_count: 19
    topic_metadata:
      name: /intersection/cycle
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Cycle
      type_description_hash: RIHS01_92707aba994875b035b1c74fc4a3e9c11c353f0daf8bba3042e824d0fdaf3a1a
  - message_count: 19
    topic_metadata:
      name: /intersection/settled
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Settled
      type_description_hash: RIHS01_441181237478221fe57ea4c5df0047bd22f4768423ec6e4c09cc37743a05f41b
  - message_count: 96
    topic_metadata:
      name: /run/frame
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Frame
      type_description_hash: RIHS01_eebbc4c30926783e5ec1d05c3dfe29057288147e301620a1bb5dcbc55042f4e9
  - message_count: 1
    topic_metadata:
      name: /run/setup
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: std_msgs/msg/String
      type_description_hash: RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
  - message_count: 1
    topic_metadata:
      name: /run/summary
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: std_msgs/msg/String
      type_description_hash: RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18
  - message_count: 96
    topic_metadata:
      name: /clock
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: rosgraph_msgs/msg/Clock
      type_description_hash: RIHS01_692f7a66e93a3c83e71765d033b60349ba68023a8c689a79e48078bcb5c58564
  - message_count: 19
    topic_metadata:
      name: /vehicles/s1/state
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/State
      type_description_hash: RIHS01_b052a6e13c39bdda90a7ca8d21edacd7b743f3b3186775023e977d52d68d8032
  - message_count: 19
    topic_metadata:
      name: /vehicles/w2/state
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/State
      type_description_hash: RIHS01_b052a6e13c39bdda90a7ca8d21edacd7b743f3b3186775023e977d52d68d8032
  - message_count: 12
    topic_metadata:
      name: /vehicles/w1/state
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/State
      type_description_hash: RIHS01_b052a6e13c39bdda90a7ca8d21edacd7b743f3b3186775023e977d52d68d8032
  - message_count: 37
    topic_metadata:
      name: /vehicles/s1/command
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Command
      type_description_hash: RIHS01_d92e9ba74892f820f587509d9d159859b515b292b0d5b1594c6dd9621dfb7192
  - message_count: 39
    topic_metadata:
      name: /vehicles/w2/command
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Command
      type_description_hash: RIHS01_d92e9ba74892f820f587509d9d159859b515b292b0d5b1594c6dd9621dfb7192
  - message_count: 22
    topic_metadata:
      name: /vehicles/w1/command
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Command
      type_description_hash: RIHS01_d92e9ba74892f820f587509d9d159859b515b292b0d5b1594c6dd9621dfb7192
  - message_count: 19
    topic_metadata:
      name: /vehicles/s1/authority
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Authority
      type_description_hash: RIHS01_03e550bbbbda1bcd9acce80d0bb8c38a78bffea772197e7a9d605caff15dc7e3
  - message_count: 21
    topic_metadata:
      name: /vehicles/w2/authority
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Authority
      type_description_hash: RIHS01_03e550bbbbda1bcd9acce80d0bb8c38a78bffea772197e7a9d605caff15dc7e3
  - message_count: 11
    topic_metadata:
      name: /vehicles/w1/authority
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:\
        \ {nsec: 854775807, sec: 9223372036}\n  depth: 256\n  durability: 1\n  history:\
        \ 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:\
        \ {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: intersection_pdip/msg/Authority
      type_description_hash: RIHS01_03e550bbbbda1bcd9acce80d0bb8c38a78bffea772197e7a9d605caff15dc7e3
  version: 8
