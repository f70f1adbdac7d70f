"""The numbers that `VVariogramCV` rests on, from simulations and five real records.

A level is t = −log q, about the share of the n rows that lie above the quantile q. A
level that balances bias and noise is a multiple of n^(-1/3), and is given as such.
"""

# Weighting the candidates: `_weights.py`.

#: The level of the anchor, in multiples of n^(-1/3).
ANCHOR_LEVEL = 1.25
#: The most that a variance of ranks can reach. Larger entries count as this.
RANK_CEILING = 10.0
#: The exponent of the pairwise likelihood, whose pairs overlap.
SCORE_TEMPERING = 0.25

# Lowering weak pairs towards their counts: `_correction.py`.

#: The level of those counts, in multiples of n^(-1/3).
TOP_LEVEL = 0.7
#: Above this χ the ceiling is not felt, and the variogram is the better guide.
WEAK_CHI = 0.5
#: The prior variance of the slope, of which 1/2 to 1 reaches independence.
SLOPE_VARIANCE = 0.25
#: Pairs share their rows, so each column adds only this many independent pairs.
PAIRS_PER_COLUMN = 0.25

# Using all levels, where the rows behave like maxima: `_correction.py`.

#: χ(q) near this level, in the body, is compared with its mean over all levels.
BODY_LEVEL = 1.4
#: The mean squared z-score of that drift is 1 for maxima. At this, the odds are even.
EVEN_ODDS_DRIFT = 2.0
#: The odds against maxima grow as this power of the drift.
ODDS_EXPONENT = 4

# Carrying χ to the target: `_target.py`.

#: The level that a search's variogram describes, in multiples of n^(-1/3).
VARIOGRAM_LEVEL = 2.0
#: The slope of χ(q) is fitted over the levels within about this factor of that one.
SLOPE_BANDWIDTH = 2.0
#: The prior deviation of the rate at which Γ grows. Real records have 0 to 1.
RATE_DEVIATION = 0.5

# The levels at which χ is counted: `_counted_chi.py`.

#: The lowest level, which is the quantile 0.14.
LOWEST_LEVEL = 2.0
#: The ratio of one level's t to the next one's.
LEVEL_RATIO = 2**0.5
#: The highest level leaves about this many rows above it.
MIN_ROWS_ABOVE = 4
#: A count is averaged over the levels within about this factor of its own.
COUNT_BANDWIDTH = 1.5

# Ties.

#: With less than this share of rows above its floor, a column takes 0.03 or more off χ.
FLOORED_SHARE = 0.15
#: Ties that leave only thresholds below this quantile are worth a warning.
MIN_TOP_QUANTILE = 0.8
