# a comes round again unheard, and waits at its holding point with b behind it.
intersection: {approach_length: 40, exit_length: 20}
horizon: {steps: 15, dt: 0.2}
safety: {sudden_stops: false, min_gap: 2, zone_margin: 0}
vehicles:
- id: a
  from: west
  to: east
  speed: 10
  enters: [0, 8]
- {id: b, from: west, to: east, speed: 10, enters: 9.5}
- {id: c, from: south, to: north, speed: 10, enters: 0}
faults:
- {time: 6.5, silence: a, duration: 14}
