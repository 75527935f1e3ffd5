# a is towed away during a long outage of the center.
intersection: {approach_length: 50, exit_length: 20}
horizon: {steps: 15, dt: 0.2}
safety: {sudden_stops: true, min_gap: 0, zone_margin: 0}
vehicles:
- {id: a, from: west, speed: 8, enters: 0}
- {id: b, from: west, speed: 8, enters: 2}
faults:
- {time: 2.5, crash: intersection_center, duration: 40}
- {time: 3, release: a}
