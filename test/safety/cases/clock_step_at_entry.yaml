# A clock steps back just after its vehicle enters, and the radio reorders its two passages.
intersection: {approach_length: 50, exit_length: 20}
horizon: {steps: 15, dt: 0.2}
safety: {sudden_stops: true, min_gap: 0, zone_margin: 0}
vehicles:
- {id: a, from: west, to: east, speed: 8, enters: 0}
- {id: b, from: west, to: east, speed: 8, reference_speed: 16, enters: 0.5}
faults:
- {time: 1.3, clock: b, offset: -5, duration: 1}
network: {jitter: 0.3, seed: 74}
