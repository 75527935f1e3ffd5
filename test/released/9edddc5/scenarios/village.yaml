# yaml-language-server: $schema=scenario.schema.json
# Random turning traffic on a skewed crossroads of a small SUMO map.
version: 1
horizon: {steps: 75, dt: 0.2}
intersection: {map: village.net.xml, junction: market}
demand:
  rate: 200
  duration: 60
  seed: 1
  turns: {left: 0.2, straight: 0.6, right: 0.2}
