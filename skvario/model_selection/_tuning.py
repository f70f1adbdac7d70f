"""The numbers that `VVariogramCV` rests on. They come from simulation.

A figure in brackets is how far the error of an accuracy benchmark's suite rises, at the
most, without the step that the numbers serve. There are n rows.
"""

# The anchor, which guides the weights (36%).

#: It takes a share of this times n^(-1/3) of the rows, to balance bias and noise.
PILOT = 1.25
#: Larger entries count as this, the most that a variance of ranks can reach (16%).
CEILING = 10.0
#: The pairs' likelihoods overlap, so their mean counts only this much.
SCORE_SHARE = 0.25

# Lowering weak pairs towards their counts at the top (86%).

#: The top is a share of this times n^(-1/3) of the rows.
TOP = 0.7
#: Above this χ the ceiling is not felt, and the variogram is the better guide.
WEAK = 0.5
#: It takes a slope of 1/2 to 1 to reach independence, hence this prior variance (25%).
SLOPE_VARIANCE = 0.25
#: Pairs share their rows: a column adds only so many independent pairs (19%).
PAIRS_PER_COLUMN = 0.25

# Using all levels, where the rows behave like maxima (63%).

#: χ(q) near this depth −log q, in the body, is compared with its mean over all levels.
BODY = 1.4
#: The mean squared z-score of that drift is 1 for maxima. At this, it is a toss-up.
DOUBTFUL = 2.0
#: Trust falls with this power of it, not at a stroke (11%).
STEEPNESS = 4

# Carrying χ to the target.

#: A search's variogram describes the level t = −log q of this times n^(-1/3).
VARIOGRAM_LEVEL = 2.0
#: The slope of χ(q) is fitted over the levels within about this factor of that one.
WINDOW = 2.0
#: A slope of so many standard errors counts half.
CLEAR = 2.0
#: The prior deviation of the rate at which Γ grows. Real records have 0 to 1.
RATE_DEVIATION = 1.0

# The levels at which χ is counted.

#: They climb from this depth, by this factor, until so few rows are left.
DEEPEST, STEP, FEWEST_ROWS = 2.0, 2**0.5, 4
#: A count is averaged over the levels within about this factor of its level (6%).
BLUR = 1.5

# Ties, which the benchmarks do not have.

#: With less than this share above its floor, a column takes 0.03 or more off χ.
LEAST_SHARE = 0.15
#: Ties that leave only thresholds below this are worth a warning.
HIGH_ENOUGH = 0.8
