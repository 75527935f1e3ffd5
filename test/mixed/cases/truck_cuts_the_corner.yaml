# SUMO's truck, like a real one, cuts the corner.
intersection: {map: ../../../config/village.net.xml, junction: market}
vehicles:
- {id: t, from: east_in_1, speed: 8, connected: false, type: truck, position: -50, to: south_out_1}
- {id: c, from: south_in_1, speed: 8, position: -42, to: east_out_0}
demand:
  rate: 0.001
  duration: 1
  types: {car: 1, truck: 1}
horizon: {steps: 40}
signal: {}
