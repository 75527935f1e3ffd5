# The first of three is engaged again while the second is silent, and is then listed behind it.
intersection: {approach_length: 70, exit_length: 20}
horizon: {steps: 15, dt: 0.2}
safety: {sudden_stops: true}
vehicles:
- {id: a, from: west, position: -40, speed: 0, reference_speed: 10}
- {id: b, from: west, position: -50, speed: 0, reference_speed: 10}
- {id: c, from: west, position: -60, speed: 0, reference_speed: 10}
faults:
- {time: 0, brake: a, duration: 5}
- {time: 0, disengage: a, duration: 5}
- {time: 0, brake: b, duration: 14}
- {time: 1, silence: b, duration: 13}
network: {delay: 0.01}
