# The center restarts while a slow car makes every crossing long.
intersection: {layout: four_way}
horizon: {steps: 30}
vehicles:
- {id: x, from: west, position: -20, speed: 1.5}
- {id: s, from: south, position: -30, speed: 8}
faults:
- {time: 1, crash: intersection_center, duration: 1}
