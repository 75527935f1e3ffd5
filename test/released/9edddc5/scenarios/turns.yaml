# yaml-language-server: $schema=scenario.schema.json
# Turns on the built-in junction: paths that diverge, cross, and merge into the northern exit.
version: 1
horizon: {steps: 80, dt: 0.2}
intersection: {layout: four_way, speed_limit: 13.89, exit_length: 40}
vehicles:
- {id: w1, from: west, to: north, position: -60, speed: 12}
- {id: w2, from: west, to: east, position: -80, speed: 12}
- {id: s1, from: south, to: north, position: -75, speed: 12}
- {id: e1, from: east, to: north, position: -62, speed: 12}
- {id: e2, from: east, to: south, position: -84, speed: 12}
- {id: n1, from: north, to: west, position: -66, speed: 12}
