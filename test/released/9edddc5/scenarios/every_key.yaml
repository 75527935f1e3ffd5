# Every key that this release knows, but those of a map and a route file: see village*.yaml.
version: 1
horizon: {steps: 30, dt: 0.2}
intersection:
  {layout: four_way, lane_width: 3.6, corner_radius: 7, lateral_acceleration: 2.5,
   approach_length: 70, exit_length: 25, speed_limit: 15, vehicle_types: [car, van],
   turns: [straight, right]}
safety:
  {min_gap: 2.5, zone_margin: 0.6, time_headway: 0.2, layer: true, tracking_margin: 0.5,
   input_reserve: 0.25}
solver:
  {rear_end: dense, knots: 3, strategy: adaptive, tolerance: 1.0e-5, barrier_floor: 0,
   max_iterations: 150, order_budget: 0.02}
vehicle_types:
  van: {model: electric, length: 5.9, width: 2.0, mass: 2800}
vehicles:
- {id: w1, type: car, from: west, to: east, position: -50, speed: 10, reference_speed: 12}
- {id: s1, type: van, from: south, to: east, position: -55, speed: 9}
order: [w1, s1]
demand: {rate: 400, duration: 8, seed: 3, reference_speed: 11, turns: {straight: 1}, types: {car: 1}}
network: {loss: 0.1, delay: 0.005, jitter: 0.002, duplication: 0.05, seed: 1}
disturbance: {position_noise: 0.05, speed_noise: 0.03, mass_error: 0.05, actuator_lag: 0.1, seed: 2}
faults:
- {time: 1.0, silence: w1, duration: 1.0}
- {time: 2.0, crash: lane_center/south, duration: 1.0}
