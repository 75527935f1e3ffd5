"""Demand from SUMO route files.

The reader is our own, because sumolib's neither expands flows nor names the line of an error.
Random flows and distributions agree with SUMO's only on average, since the draws differ.

What is read:
- vehicle: id, type, depart, speedFactor, departEdge, arrivalEdge and its route. A numeric
  departLane or departSpeed counts on the edge that enters the junction.
- trip: the same, with from, via and to as edges, districts, junctions or coordinates.
- flow: begin, end, number, and vehsPerHour, perHour, period or probability.
- route: edges and repeat.
- vType: vClass, length, width, scale, maxSpeed, desiredMaxSpeed, speedFactor and speedDev. Unlike
  in SUMO, speed factors vary only where the file says so.
- routeDistribution, vTypeDistribution, interval, include, and taz and stopping places for routing.
"""
