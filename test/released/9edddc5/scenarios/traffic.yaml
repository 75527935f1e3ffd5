# yaml-language-server: $schema=scenario.schema.json
# Two minutes of random arrivals, with turns and a few trucks.
version: 1
horizon: {steps: 75, dt: 0.2}
intersection: {layout: four_way, speed_limit: 13.89}
demand:
  rate: 300
  duration: 120
  seed: 1
  turns: {left: 0.2, straight: 0.6, right: 0.2}
  types: {car: 0.95, truck: 0.05}
