# A center whose clock is set back still waits out the clearance.
vehicles:
- {id: a, from: south, speed: 10, connected: false, position: -75}
- {id: b, from: west, speed: 10, connected: false, position: -110}
faults:
- {time: 5, clock: intersection_center, offset: -8, duration: 6}
intersection: {layout: four_way}
horizon: {steps: 40}
signal: {}
