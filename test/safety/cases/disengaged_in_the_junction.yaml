# a's driver stops it in the junction, while the center restarts, and then drives it out.
horizon: {steps: 25, dt: 0.2}
intersection: {speed_limit: 13.89, approach_length: 70, exit_length: 25, vehicle_types: [car]}
safety: {min_gap: 3, tracking_margin: 0.75, input_reserve: 0.25}
disturbance: {position_noise: 0.05, speed_noise: 0.03, mass_error: 0.05, actuator_lag: 0.1}
vehicles:
- {id: a, from: west, speed: 12, enters: 0}
- {id: s, from: south, speed: 12, enters: 4}
faults:
- {time: 5.1, disengage: a, duration: 3}
- {time: 5.1, brake: a, duration: 6}
- {time: 7.0, crash: intersection_center, duration: 0.5}
