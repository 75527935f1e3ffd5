# A center without a memory waits before its first grant, and its clock is set back meanwhile.
intersection: {approach_length: 60, exit_length: 15}
horizon: {steps: 10, dt: 0.2}
safety: {sudden_stops: true}
vehicles:
- {id: a, from: west, position: -60, speed: 12}
- {id: b, from: south, position: -60, speed: 12}
faults:
- {time: 0, crash: intersection_center, duration: 1}
- {time: 0, clock: intersection_center, offset: 100, duration: 2}
network: {radio: its_g5}
