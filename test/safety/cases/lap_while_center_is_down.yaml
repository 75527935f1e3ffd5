# a ends one lap and starts the next while the center is down, and brakes unheard before b.
intersection: {approach_length: 40, exit_length: 20}
horizon: {steps: 15, dt: 0.2}
safety: {sudden_stops: true, min_gap: 2, zone_margin: 0}
vehicles:
- id: a
  from: west
  to: east
  speed: 10
  enters: [0, 66]
- {id: b, from: west, to: east, speed: 10, enters: 67.5}
faults:
- {time: 6.5, silence: a, duration: 72}
- {time: 6.6, crash: intersection_center, duration: 58}
- {time: 68, brake: a, duration: 8}
