# A van with a motor map, motor_map.py, needs all its torque to cross ahead of a faster car.
version: 1
intersection: {layout: four_way, lane_width: 3.5}
horizon: {steps: 50, dt: 0.2}
vehicle_types:
  van: {model: "motor_map.py:Van", length: 6, width: 2.1}
vehicles:
- {id: van, type: van, from: west, position: -60, speed: 7, reference_speed: 20}
- {id: car, type: car, from: south, position: -65, speed: 16}
order: [van, car]
