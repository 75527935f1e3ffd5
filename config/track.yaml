# yaml-language-server: $schema=scenario.schema.json
# Left-hand traffic on a small Lanelet2 map, with stop lines and a crosswalk.
version: 1
horizon: {steps: 75, dt: 0.2}
intersection: {map: track.osm}
safety: {sudden_stops: true}
demand: {rate: 200, duration: 60, seed: 1}
