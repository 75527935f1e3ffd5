# Short outages do not show that a missing driver has gone.
perception: {dropout: 0.3, seed: 4}
vehicles:
- {id: h, from: west, speed: 0, connected: false, position: -50}
- {id: c, from: west, speed: 0, position: -58}
faults:
- {time: 0, brake: h, duration: 10}
- {time: 4.1, blind: perception, duration: 0.8}
- {time: 5.3, blind: perception, duration: 0.8}
intersection: {layout: four_way}
horizon: {steps: 40}
signal: {}
