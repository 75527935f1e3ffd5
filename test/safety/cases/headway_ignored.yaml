# Without a lane center the cars make their own plans, which must keep the headway.
intersection: {layout: four_way}
horizon: {steps: 30}
safety: {time_headway: 2}
vehicles:
- {id: a, from: west, position: -70, speed: 8}
- {id: b, from: west, position: -115, speed: 14}
faults:
- {time: 0, crash: lane_center/west}
