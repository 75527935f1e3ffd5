# The center's clock is set back between two laps of a, which then brakes unheard before b.
intersection: {approach_length: 40, exit_length: 20}
horizon: {steps: 15, dt: 0.2}
safety: {sudden_stops: true, min_gap: 2, zone_margin: 0}
vehicles:
- id: a
  from: west
  to: east
  speed: 10
  enters: [0, 30]
- {id: b, from: west, to: east, speed: 10, enters: 31.5}
faults:
- {time: 4.69, silence: a, duration: 40}
- {time: 32.1, brake: a, duration: 8}
- {time: 29, clock: intersection_center, offset: -40, duration: 4}
