# a's driver takes over with its grant in hand, waits before the junction, and engages again.
horizon: {steps: 25, dt: 0.2}
intersection: {speed_limit: 13.89, approach_length: 70, exit_length: 25, vehicle_types: [car]}
safety: {min_gap: 3, tracking_margin: 0.75, input_reserve: 0.25}
disturbance: {position_noise: 0.05, speed_noise: 0.03, mass_error: 0.05, actuator_lag: 0.1}
vehicles:
- {id: a, from: west, speed: 12, enters: 0}
- {id: b, from: west, speed: 12, enters: 2}
- {id: s, from: south, speed: 12, enters: 1}
faults:
- {time: 3.0, disengage: a, duration: 7}
