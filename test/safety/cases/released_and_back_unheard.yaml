# a is towed away and released. It comes again unheard, and b follows.
intersection: {approach_length: 50, exit_length: 20}
horizon: {steps: 15, dt: 0.2}
safety: {sudden_stops: true, min_gap: 0, zone_margin: 0}
vehicles:
- {id: a, from: west, speed: 8, enters: [0, 12]}
- {id: b, from: west, speed: 8, enters: 13.5}
faults:
- {time: 0.5, silence: a, duration: 25}
- {time: 5, release: a}
