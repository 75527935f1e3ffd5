# Half of the vehicles take part. Human drivers and pedestrians go by a signal, and SUMO moves all.
version: 1
horizon: {steps: 75}
intersection: {layout: four_way, speed_limit: 13.89}
demand:
  rate: 300
  duration: 60
  seed: 1
  turns: {left: 0.2, straight: 0.6, right: 0.2}
  connected: 0.5
  pedestrians: 100
