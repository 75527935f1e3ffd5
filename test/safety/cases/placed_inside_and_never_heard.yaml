# a stands in the junction, silent, and the center crashes before its first period.
intersection: {approach_length: 50, exit_length: 20}
horizon: {steps: 15, dt: 0.2}
safety: {sudden_stops: true, min_gap: 0, zone_margin: 0}
vehicles:
- {id: a, from: west, position: 1, speed: 0}
- {id: b, from: south, position: -40, speed: 8}
faults:
- {time: 0, silence: a, duration: 42}
- {time: 0, brake: a, duration: 42}
- {time: 0, crash: intersection_center, duration: 1}
