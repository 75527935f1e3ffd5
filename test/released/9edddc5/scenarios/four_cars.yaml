# yaml-language-server: $schema=scenario.schema.json
# A small, quick scenario: four cars at 50 km/h that would meet in the middle.
version: 1
horizon: {steps: 50, dt: 0.2}
intersection: {layout: four_way, exit_length: 25}
vehicles:
- {id: w1, from: west, position: -50, speed: 13.89}
- {id: s1, from: south, position: -52, speed: 13.89}
- {id: e1, from: east, position: -54, speed: 13.89}
- {id: n1, from: north, position: -56, speed: 13.89}
