"""The numbers that the fit of a copula rests on. They come from simulation.

A figure in brackets is how far the error rises without the step that the numbers serve:
on average over a benchmark's scenarios, or else in the case that is named. There are n
rows. Numbers that only set the precision of the arithmetic stay with that.
"""

import numpy as np

from skvario._copula._families import Family

# The groups.

#: The probability that two groups are joined by mistake, by each of the two tests.
FALSE_LINK = 0.01
#: A short record cannot prove a correlation this large, but to drop it would be rash.
LARGE = 0.15

# The families.

#: From asymptotic independence to asymptotic dependence. Neighbours stand in for
#: each other on average, but not where each suits best: 3% to 55% in joint
#: probabilities, and the last is needed for scenarios in the body of maxima. Student
#: families with more degrees of freedom would fit weakly dependent maxima too, and
#: promise too little.
FAMILIES = (
    Family("inverted", 1.25),
    Family("Gaussian"),
    Family("Student", 4),
    Family("Student", 2),
    Family("Hüsler–Reiss", 2),
    Family("Hüsler–Reiss", 1.5),
    Family("Hüsler–Reiss", 1),
)
#: A family with less weight than this is dropped.
LEAST_WEIGHT = 1e-3
#: A variogram describes about the top share of this times n^(-1/3).
LEVEL = 1.75
#: Below this χ, a pair with a negative correlation is opposed (5% on the Leeds record).
OPPOSED = 0.05
#: It takes so many shared rows to give a correlation.
OVERLAP = 8

# Moving the families by the counts (5%).

#: The share of each column that lies above each rung.
RUNGS = 0.15 / 1.6 ** np.arange(40)
#: From this rung, a share of 2.3%, the counts say how strong the dependence is. Lower
#: ones would drown out the top; they only help to tell how it changes with the level.
HIGH = 4

# Conditional extremes, as rays (94% in scenarios).

#: Rays start at this times n^(-1/3) of the rows, and need so many of them.
RAYS_TOP, RAYS_FEWEST = 0.7, 20
#: The spreads that are tried: from none to one that opens like a fan (17%).
RAY_SPREADS = np.array([0, 0.03, 0.07, 0.12, 0.2, 0.3, 0.45, 0.7, 1])
#: The misfit is judged so many rungs above the one near n^(-1/3) (2% in sums).
MISFIT_RUNGS = np.array([0, 3])
#: The other column is judged at these multiples of that share, which see two branches,
#: and at these fixed shares (4%).
MULTIPLES, FIXED = np.array([0.3, 1, 2.5]), (0.3, 0.5, 0.8)
#: Sampling error seldom gives this misfit, at which the families and the rays weigh the
#: same. The odds on the rays grow with this power of it.
EVEN, POWER = 6, 4
#: A lone pair's rays need less: they are never asked about many columns at once (6%).
EVEN_FOR_A_PAIR = 4
#: Less weight is not worth the rays. The families keep some, so nothing is impossible.
RAYS_LEAST, RAYS_MOST = 0.1, 0.995
