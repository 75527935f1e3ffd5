# a falls silent at its route's end, comes round again two seconds later, and brakes before b.
intersection: {approach_length: 40, exit_length: 20}
horizon: {steps: 15, dt: 0.2}
safety: {sudden_stops: true, min_gap: 2, zone_margin: 0}
vehicles:
- id: a
  from: west
  to: east
  speed: 10
  enters: [0, 8]
- {id: b, from: west, to: east, speed: 10, enters: 9.5}
faults:
- {time: 6.5, silence: a, duration: 14}
- {time: 10, brake: a, duration: 8}
