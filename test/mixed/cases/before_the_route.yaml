# Perception need not reach so far out, so the follower drives on sight.
vehicles:
- {id: h, from: west, speed: 5, connected: false, position: -170}
- {id: c, from: west, speed: 14, position: -190}
intersection: {layout: four_way}
horizon: {steps: 40}
signal: {}
