# yaml-language-server: $schema=scenario.schema.json
# The village's crossroads, with the vehicles, trips and flows of a SUMO route file.
version: 1
horizon: {steps: 75, dt: 0.2}
intersection: {map: village.net.xml, junction: market}
demand: {routes: village.rou.xml, seed: 1}
