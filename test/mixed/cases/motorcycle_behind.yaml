# Late news must not put a short follower ahead of a connected vehicle.
vehicle_types:
  moto: {length: 2, width: 0.8}
perception: {delay: 1}
vehicles:
- {id: c, from: west, speed: 0, type: moto, position: -40}
- {id: h, from: west, speed: 0, connected: false, type: moto, position: -55}
- {id: g, from: south, speed: 0, connected: false, position: -2}
faults:
- {time: 0, brake: g, duration: 15}
intersection: {layout: four_way}
horizon: {steps: 40}
signal: {}
