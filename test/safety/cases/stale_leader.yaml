# b is silent while its leader leaves and the center restarts.
horizon: {steps: 50, dt: 0.2}
intersection: {layout: four_way, speed_limit: 13.89, approach_length: 80, exit_length: 25, vehicle_types: [car]}
safety: {min_gap: 3, tracking_margin: 0.75, input_reserve: 0.25}
disturbance: {position_noise: 0.05, speed_noise: 0.03, mass_error: 0.05, actuator_lag: 0.1}
onboard: {leader_topic: false, keeps_distance: false}
vehicles:
- {id: a, from: west, speed: 12, enters: 1}
- {id: b, from: west, speed: 12, enters: 2}
faults:
- {time: 2.9, silence: b, duration: 10}
- {time: 11, crash: intersection_center, duration: 1}
- {time: 80, crash: intersection_center, duration: 1}
