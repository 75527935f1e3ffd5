# A driver who stands must not vanish when noise says that it reverses.
perception: {speed_noise: 1}
vehicles:
- {id: h, from: west, speed: 0, connected: false, position: -50}
- {id: c, from: west, speed: 10, position: -100}
faults:
- {time: 0, brake: h, duration: 35}
intersection: {layout: four_way}
horizon: {steps: 40}
signal: {}
