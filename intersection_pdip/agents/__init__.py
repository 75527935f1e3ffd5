"""The roles in the closed loop: they wire the optimiser to the safety layer.

The way of one command:
1. Odometry becomes a `State` once a period (control/passage.py).
2. The vehicle sends its promise and intent in a `Status` (vehicle.py).
3. The center updates the order and solves (line_up.py, and solves.py or linked_solves.py).
4. It grants crossings and derives each `Authority` (safety/interlock.py, safety/authorities.py).
5. The vehicle commits to as much of its plan as that allows, in a `Command` (safety/commitment.py).
6. The controller holds the command (safety/held.py), and follows it (control/follower.py).

Without stand-ins on a slow link, plans may start up to 3 s ahead; beyond that the center solves
only now and then. With them, a slow roadside first gives a newcomer a plan for the present order,
and in real time a crowd of four or more first gets a rough one.
"""
