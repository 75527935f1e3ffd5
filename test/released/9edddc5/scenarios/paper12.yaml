# yaml-language-server: $schema=scenario.schema.json
# The example of Hult et al.: three cars a lane, 80 to 120 m from the junction, at 70 km/h.
# The paper prints neither its positions nor its vehicle parameters; these are our own.
version: 1
horizon: {steps: 100, dt: 0.2}
intersection: {layout: four_way, lane_width: 3.5}
safety: {min_gap: 2.0, zone_margin: 0.5}
vehicles:
- {id: w1, from: west, position: -81, speed: 19.44}
- {id: w2, from: west, position: -99, speed: 19.44}
- {id: w3, from: west, position: -114, speed: 19.44}
- {id: s1, from: south, position: -85, speed: 19.44}
- {id: s2, from: south, position: -101, speed: 19.44}
- {id: s3, from: south, position: -118, speed: 19.44}
- {id: e1, from: east, position: -90, speed: 19.44}
- {id: e2, from: east, position: -106, speed: 19.44}
- {id: e3, from: east, position: -120, speed: 19.44}
- {id: n1, from: north, position: -83, speed: 19.44}
- {id: n2, from: north, position: -97, speed: 19.44}
- {id: n3, from: north, position: -112, speed: 19.44}
