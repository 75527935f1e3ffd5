# The operator stops the junction as a enters it. The center restarts before it is reopened.
horizon: {steps: 25, dt: 0.2}
intersection: {speed_limit: 13.89, approach_length: 70, exit_length: 25, vehicle_types: [car]}
safety: {min_gap: 3, tracking_margin: 0.75, input_reserve: 0.25}
disturbance: {position_noise: 0.05, speed_noise: 0.03, mass_error: 0.05, actuator_lag: 0.1}
vehicles:
- {id: a, from: west, speed: 12, enters: 0}
- {id: s, from: south, speed: 12, enters: 2}
faults:
- {time: 4.0, stop: intersection_center, duration: 10}
- {time: 8.0, crash: intersection_center, duration: 0.5}
