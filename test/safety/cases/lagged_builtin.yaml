# Lagged vehicles among cars, on a slightly lossy radio.
intersection: {layout: four_way}
horizon: {steps: 30}
vehicle_types:
  x: {model: lagged_acceleration, lag: 0.5, max_acceleration: 1.5, max_speed: 15}
demand: {rate: 800, duration: 15, seed: 13, types: {x: 0.5, car: 0.5}}
network: {loss: 0.05, delay: 0.02, jitter: 0.01, seed: 13}
