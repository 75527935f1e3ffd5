# yaml-language-server: $schema=scenario.schema.json
# Five minutes of dense traffic straight on, partly connected; for `compare --shares`.
version: 1
horizon: {steps: 75}
intersection: {layout: four_way, speed_limit: 13.89}
safety: {sudden_stops: true}
demand:
  rate: 600
  duration: 300
  seed: 1
  turns: {straight: 1}
  connected: 0.7
