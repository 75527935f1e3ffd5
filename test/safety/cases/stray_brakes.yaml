# a leaves its lane and brakes. b is not doomed to hit it.
intersection: {approach_length: 75, exit_length: 20}
horizon: {steps: 25, dt: 0.2}
safety: {sudden_stops: true, min_gap: 2, zone_margin: 0}
vehicles:
- {id: a, from: west, to: east, speed: 6, type: truck, position: -52}
- {id: b, from: west, to: east, speed: 6, reference_speed: 12, position: -72}
faults:
- {time: 1.46, stray: a}
- {time: 3.05, brake: a, duration: 6}
