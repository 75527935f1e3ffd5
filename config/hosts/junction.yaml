# yaml-language-server: $schema=../scenario.schema.json
# The junction's file for separate hosts. Every host needs the same one. It lists no traffic.
version: 1
horizon: {steps: 50, dt: 0.2}
intersection:
  layout: four_way
  speed_limit: 13.89
  approach_length: 80
  exit_length: 25
  vehicle_types: [car]
# sudden_stops is on in a junction's file unless it is turned off here.
safety: {min_gap: 3, tracking_margin: 0.75, input_reserve: 0.25}
# All hosts share one ITS-G5 channel: each keeps to its share, and DDS's discovery stays off the air.
network: {radio: its_g5}
# What the vehicles' feedback expects, and what a simulated vehicle has.
disturbance: {position_noise: 0.05, speed_noise: 0.03, mass_error: 0.05, actuator_lag: 0.1}
