# A bus with a model of your own, own_model.py, among the three built-in models.
version: 1
intersection: {layout: four_way, lane_width: 3.5}
horizon: {steps: 50, dt: 0.2}
vehicle_types:
  bus: {model: "own_model.py:Bus", length: 12, width: 2.5, mass: 14000}
  shuttle: {model: lagged_acceleration, length: 5.5, max_speed: 15}
  thrifty: {model: electric_energy}
vehicles:
- {id: bus, type: bus, from: west, position: -60, speed: 11, reference_speed: 13.89}
- {id: car, type: car, from: west, position: -82, speed: 13.89}
- {id: shuttle, type: shuttle, from: south, position: -55, speed: 11}
- {id: thrifty, type: thrifty, from: north, position: -75, speed: 13.89}
order: [shuttle, bus, thrifty, car]
