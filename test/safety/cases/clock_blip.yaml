# A clock jumps ahead and back between two States, on a slow radio.
intersection: {approach_length: 50, exit_length: 20}
horizon: {steps: 15, dt: 0.2}
safety: {sudden_stops: true, min_gap: 0, zone_margin: 0}
vehicles:
- {id: b, from: south, to: north, speed: 8, enters: 0}
- {id: a, from: west, to: east, speed: 8, enters: 9}
faults:
- {time: 2.57, clock: b, offset: 1, duration: 0.1}
network: {delay: 0.3}
