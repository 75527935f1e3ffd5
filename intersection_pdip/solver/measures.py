"""The two small vectors by which every block reports to the step-size and barrier rules."""

# A merit describes a point, (31) and (33). The first entries add up over the blocks.
COST = 0
PENALTY = 1
"""The exact penalty on the coupling constraints' excess."""
LOG_SLACK = 2
VIOLATION = 3
"""l1 norm of the constraint residuals."""
PRODUCT_SUM = 4
"""Of slack times multiplier."""
PAIRS = 5
MERIT_SUMS = 6
# Of the others the largest counts.
PRIMAL_RESIDUAL = 6
DUAL_RESIDUAL = 7
PRODUCT_MAX = 8
MINUS_PRODUCT_MIN = 9
MULTIPLIER = 10
EXCESS = 11
"""By how much a coupling constraint is violated at the penalty's expense."""
EXCESS_ROW = 12
"""Which of the block's constraints that is."""
MERIT_SIZE = 13
UNUSABLE = 1e100
"""The cost that a vehicle reports for a point at which its model is not finite."""

# A bound describes a step d0 + barrier * d1. The first entries add up; each pair is (d0, d1).
COST_SLOPE = 0
LOG_SLOPE = 2
PRODUCT_SLOPE = 4
"""Sum of multiplier times slack step."""
PRODUCT_CURVATURE = 6
"""Sum of slack step times multiplier step: the coefficients of 1, barrier and barrier^2."""
BOUND_SUMS = 9
CANDIDATES = 6
# For each candidate barrier, the largest relative decrease of a slack and of a multiplier, (29).
SLACK_DECREASE = BOUND_SUMS
MULTIPLIER_DECREASE = SLACK_DECREASE + CANDIDATES
BOUND_SIZE = MULTIPLIER_DECREASE + CANDIDATES
