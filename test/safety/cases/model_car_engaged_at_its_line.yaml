# A model car is engaged as it rolls over its holding point, towards one that stands in its way.
disturbance: {actuator_lag: 0.15, position_noise: 0.003, speed_noise: 0.01}
horizon: {dt: 0.2, steps: 20}
intersection:
  approach_length: 4
  corner_radius: 0.6
  exit_length: 2.5
  lane_width: 0.35
  lateral_acceleration: 1.2
  vehicle_types: [car]
safety: {input_reserve: 0.25, min_gap: 0.3, sudden_stops: true, tracking_margin: 0.12,
  zone_margin: 0.05}
vehicle_types:
  car: {drag_area: 0.02, gear_ratio: 1, length: 0.48, mass: 3.5, max_brake_force: 8,
    max_motor_speed: 80, max_power: 30, max_torque: 0.3, wheel_radius: 0.05, width: 0.18}
vehicles:
- {id: s, from: south, position: -0.2, speed: 0, reference_speed: 1.5}
- {id: a, from: west, position: -0.855, speed: 0.29, reference_speed: 1.5}
faults:
- {time: 0, brake: s, duration: 6}
- {time: 0, disengage: a, duration: 0.05}
