# The clock is set back while the vehicle brakes between its holding point and its line.
horizon: {steps: 20, dt: 0.2}
intersection:
  speed_limit: 13.89
  approach_length: 60
  exit_length: 25
  vehicle_types: [car]
safety: {min_gap: 3, tracking_margin: 0.75, input_reserve: 0.25, sudden_stops: true}
disturbance: {position_noise: 0.05, speed_noise: 0.03, mass_error: 0.05, actuator_lag: 0.1}
vehicles:
- {id: s, from: south, position: -1, speed: 0, reference_speed: 11}
- {id: a, from: west, position: -7.62, speed: 1.5, reference_speed: 11}
faults:
- {time: 0, brake: s, duration: 5}
- {time: 0, clock: a, duration: 0.05, offset: 0.3}
