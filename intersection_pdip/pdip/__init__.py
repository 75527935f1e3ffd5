"""The semi-distributed interior-point method: Algorithms 1 to 3 of Hult et al.

The code's terms, with the paper's symbols:
- mark: a position on a route, with the time variable at which it is passed; an element of T_i.
- row: one inequality of h. A pair is its slack and multiplier, (s, mu).
- forces: the steps of the coupling multipliers. The center's are summed by mark.
- block: one agent's share of the Newton system. Its D-matrix, (26) to (28), is the block condensed
  onto what the level above couples. The response is those variables' step under zero forces.
- merit and bound: the numbers by which a block describes a point, (31) and (33), and a step, (30).

One iteration is two round trips:
1. The center sends a `Trial`, at first a `Start`. Each vehicle sends a `VehicleMatrix` to its lane,
   and vehicles and lanes send a `CenterMatrix`, which also holds their merit.
2. The center solves (22a) and sends a `CenterStep`. Each lane solves (22b) and sends a `LaneStep`.
   Each vehicle solves (22c). Vehicles and lanes answer with a `StepBound`.
The center repeats a request until all have answered, and an agent answers a repeat from memory.

A merge has up to five side-collision rows along the exit lane. Rows that the rear-end constraints
imply are left out. With `sudden_stops` the first vehicle's near stop point leaves before the
second's far one enters, and one row on the centres, a period apart, binds if the second is slow.

In the closed loop a row is dropped once either of its marks is within one period, and neighbours
that are already too close are only asked not to get closer. Without `sudden_stops` a vehicle that
is committed to crossing is not asked to yield, and none may plan to fall behind its promise. With
it, close neighbours are asked for what they have plus 0.03 s of the follower's speed. The curves'
knots are added to the midline of the last plans, which keeps those feasible.

A stand-in has the route's speed limit, and bounds on its acceleration from the message. Further
states are taken to settle at once. Its solves end at a barrier of 1e-5 and a residual of 2e-3.
The vehicle follows a slice from the first period that it can still change, so a late one is of use.
test/pdip/test_stand_ins.py holds how near the exchanges come to the reference optima.
"""
