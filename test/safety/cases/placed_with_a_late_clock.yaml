# A placed vehicle's clock is behind from the start, so it seems far ahead of its first command.
intersection: {exit_length: 15}
horizon: {steps: 25, dt: 0.2}
safety: {sudden_stops: true}
vehicles:
- {id: a, from: west, position: -35, speed: 1}
- {id: b, from: west, position: -60, speed: 12}
faults:
- {time: 0, clock: b, offset: -4, duration: 10}
network: {radio: its_g5}
