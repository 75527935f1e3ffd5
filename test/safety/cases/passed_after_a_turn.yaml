# a turns off and stands, and b passes it. Their order in the lane is not wrong.
intersection: {approach_length: 40, exit_length: 20}
horizon: {steps: 15, dt: 0.2}
safety: {sudden_stops: true, min_gap: 0, zone_margin: 0}
vehicles:
- {id: a, from: west, to: south, speed: 6, type: truck, enters: 0}
- {id: b, from: west, to: east, speed: 8, type: truck, enters: 2}
faults:
- {time: 8.26, brake: a, duration: 5}
