# Noise must not look like a driver who runs the red.
perception: {position_noise: 0.5, dropout: 0.3, seed: 1}
vehicles:
- {id: west0, from: west, speed: 5, connected: false, position: -40}
- {id: west1, from: west, speed: 5, connected: false, position: -60}
- {id: south0, from: south, speed: 5, connected: false, position: -40}
- {id: south1, from: south, speed: 5, connected: false, position: -60}
- {id: east0, from: east, speed: 5, connected: false, position: -40}
- {id: east1, from: east, speed: 5, connected: false, position: -60}
- {id: north0, from: north, speed: 5, connected: false, position: -40}
- {id: north1, from: north, speed: 5, connected: false, position: -60}
intersection: {layout: four_way}
horizon: {steps: 40}
signal: {}
