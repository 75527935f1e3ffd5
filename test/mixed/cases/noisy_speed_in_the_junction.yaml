# The same in the junction, where the other lane must not get green.
perception: {speed_noise: 0.3}
vehicles:
- {id: h, from: south, speed: 0, connected: false, position: -2}
- {id: c, from: west, speed: 10, connected: false, position: -60}
faults:
- {time: 0, brake: h, duration: 45}
intersection: {layout: four_way}
horizon: {steps: 40}
signal: {}
