"""The mathematics: vehicle, lane and intersection blocks, the barrier and the line search.

Beyond the horizon a vehicle keeps its last speed, but at least 2.5 cm/s, so that a late crossing
still has a time. At rest `p(t) = mark` does not fix t, so the linearisation assumes 1 cm/s there.
With stop points it speeds up at 2 m/s^2 instead: at once for the marks at which it leaves, and
after 20 s for those at which it enters. Otherwise each vehicle of a queue would have to creep
slower than the one that it waits for.

A far stop point can move back under hard braking, and the linearisation takes it to advance at a
tenth of the speed or more. A row holds only at its mark's time, so a far point may pass its mark
earlier and come back. That has been seen by up to 0.2 m; the safety layer rules it out.

A vehicle that is not convex alone first adds curvature to its time variables. The center takes
that back as far as the whole problem stays convex, so the step is still Newton's. Next the negative
curvature of the stop points and the speed limit is dropped, and only then is an identity added.

`guarded` starts cold on the central path of barrier 1, or 0.1 with stop points, where waiting
vehicles would jam the steps. Only the multipliers of side collisions start above it, and those of
curves below. Of six multiples of the mean complementarity it takes the one whose longest step
leaves the least residual, and larger ones after two short steps. Its l1 Armijo search is against
the worst of the last five points. That of `paper` is monotone, until a step is cut to a sixteenth.
The barrier stops at a tenth of the tolerance, or at `barrier_floor`. The dual residual is relative
to multipliers above 100. A solve whose steps die away starts once more from there.

`adaptive` is the same with `clipping`, which lets it start cold from a barrier of 0.01. It has no
guarantee of descent, so it gives up early, and `guarded` then solves from the beginning.
"""
