# yaml-language-server: $schema=scenario.schema.json
# The traffic of `straight`, with 100 pedestrians an hour on each crosswalk.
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
  pedestrians: 100
