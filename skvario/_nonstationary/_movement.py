"""How one column's location m and scale s move, with only the terms that it needs.

For a row d of the design, one of two links holds:

    identity:  m = d·a                 log s = d·b
    log:       m = origin + exp(d·a)   log s = d·b + d·a − a₀

So where b is only an intercept, the scale stands still under the identity link, as the
sea's does, and follows the location under the log link, as rain's does. m is a high
quantile, and s is the scale of the excesses over it.

Both are regressed on all terms, which gives the estimate θ̂ of (a, b) and its
information I. A smaller model sets some coefficients to 0, and has the cost

    min over the others of (θ − θ̂)ᵀ I (θ − θ̂) + a penalty for each coefficient kept

The link and the terms with the least cost are taken.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from skvario._nonstationary._terms import MAX_ORDER, Layout, usable_columns
from skvario._stats import Regression, fit_quantile, fit_scale, spaced
from skvario._utils.floats import NEAR_ZERO
from skvario._utils.storage import stored
from skvario._utils.typing import Bools, Floats

# The location is the quantile that this share of the rows exceed. It is lower in a
# short record, so that about this number do, and higher where few are above the floor.
TAIL_SHARE, MIN_EXCESSES = 0.1, 150
# A regression needs this many excesses for each coefficient.
EXCESSES_PER_COEFFICIENT = 4
# A coefficient's penalty is the 0.99 quantile of χ²₁; in the location of a short
# record, log n. A quadratic or a higher harmonic has the second penalty.
PENALTY, REFINEMENT_PENALTY = 6.6, 4
# The origin of the log link is this quantile, so that the datum does not matter.
ORIGIN_QUANTILE = 0.001
# Before the logarithm, values are raised to this quantile of those above the origin.
# Only their side of the location counts, so a dry day may be taken as a drizzle.
DRIZZLE_QUANTILE = 0.1
# Serial dependence is judged by the sums of the scores over this many blocks of time.
N_BLOCKS = 40


@stored
class Movement(NamedTuple):
    """The coefficients of a column's location and log scale, on p columns."""

    #: Of shape (2, p). Under the log link, the second row includes the first's slopes.
    coefficients: Floats
    #: Whether the first row is of the logarithm of the location above `origin`.
    log: bool
    #: Of shape (2, p, k). The coefficients' errors are this times k standard normals.
    errors: Floats
    origin: float = 0

    def at(self, design: Floats) -> tuple[Floats, Floats]:
        """Return the location and the scale in each row of a design."""
        location, log_scale = self.coefficients @ design.T
        location = self.origin + np.exp(location) if self.log else location
        return location, np.exp(log_scale)

    def gradients(self, design: Floats) -> Floats:
        """Return ∂m / s and ∂ log s in their coefficients, of shape (2, n_rows, p)."""
        location, scale = self.at(design)
        factor = (location - self.origin if self.log else 1) / scale
        return np.array([design * factor[:, None], design])


def fit_movement(x: Floats, design: Floats, layout: Layout) -> Movement:
    """Fit to a column's n observed values in the order of time, and a design (n, p)."""
    n, wet = len(x), x > x.min()
    share = np.clip(MIN_EXCESSES / n, TAIL_SHARE, 0.5)
    share = min(share, max(wet.mean() / 2, 1 / n))
    usable = usable_columns(design, layout, share * n / EXCESSES_PER_COEFFICIENT)
    design, layout = np.asfortranarray(design[:, usable]), layout.take(usable)

    # Each list has the identity link, and then the log link if there is one.
    plain = fit_quantile(design, x, share)
    fits, residuals = [plain], [x - design @ plain.coefficients]
    origin = np.quantile(x, ORIGIN_QUANTILE, method="lower")
    heights = x - origin
    if len(design.T) > 1 and heights.max() > 0:
        drizzle = np.quantile(heights[heights > 0], DRIZZLE_QUANTILE)
        fits.append(fit_quantile(design, np.log(heights.clip(drizzle)), share))
        residuals.append(heights - np.exp(design @ fits[1].coefficients))
    # In these units, a difference of pinball losses is one of deviances.
    unit = 2 * plain.density / max(plain.scores.var(), 1e-12)
    deviances = unit * np.sum(residuals * (np.greater(residuals, 0) - share), axis=1)
    # A factor must prove itself against a shift; where most days are dry, the reverse.
    deviances[0] += PENALTY if wet.mean() < 0.5 else -PENALTY

    excesses = residuals[deviances.argmin()]
    if not np.any(excesses[wet] > 0):
        excesses = x - x.min()
    high = wet & (excesses > 0)
    scale = fit_scale(design[high], excesses[high])
    scores = np.array([plain.scores, 0 * x])
    scores[1, high] = scale.scores
    inflation = variance_inflation(design, scores, layout)

    choices = [
        select_terms(fit, scale, link, layout, inflation, n)
        for link, fit in enumerate(fits)
    ]
    costs, coefficients, errors = zip(*choices, strict=True)
    link = np.argmin(deviances + costs)
    widen = np.eye(len(usable))[usable]
    return Movement(
        coefficients[link] @ widen, bool(link), widen.T @ errors[link], float(origin)
    )


def variance_inflation(design: Floats, scores: Floats, layout: Layout) -> Floats:
    """Return by what factor each coefficient's variance exceeds that in random order.

    With u = score · (column − its mean), that is Σ (Σ u in a block)² / Σ u². It is
    averaged over a term's columns, and is the greater of those for the two rows of
    `scores`, which has the shape (2, n).
    """
    n, p = design.shape
    starts = spaced(N_BLOCKS, n)
    pulls = scores[..., None] * (design - design.mean(axis=0))
    blocks = np.add.reduceat(pulls, np.unique(starts), axis=1)
    ratios = np.sum(blocks**2, axis=1) / np.sum(pulls**2, axis=1).clip(NEAR_ZERO)
    same_term = layout.terms[:, None] == layout.terms
    ratios = np.max(ratios @ same_term, axis=0) / same_term.sum(axis=0)
    # One standard error is left to chance. Each coefficient has taken up a block's
    # worth of the slow swings.
    surplus = (ratios - 1 - (2 / N_BLOCKS) ** 0.5).clip(0)
    return 1 + surplus / max(1 - p / N_BLOCKS, 0.5)


def select_terms(
    location: Regression,
    scale: Regression,
    log: int,
    layout: Layout,
    inflation: Floats,
    n: int,
) -> tuple[float, Floats, Floats]:
    """Return the least cost under one link, and `Movement`'s coefficients and errors.

    The season, the day, the trend and each covariate are kept up to some order, in the
    scale and in the location. Each order is chosen in turn given the others, in two
    sweeps from the full model. A model is a mask of shape (2, p) on a and b.
    """
    estimate = np.r_[location.coefficients, scale.coefficients]
    information = block_diag(location.information, scale.information)
    p, sources, orders = len(inflation), layout.sources, layout.orders
    # This takes (a, b) to the two rows of coefficients.
    basis = np.eye(2 * p)
    basis[p + 1 :, 1:p] = log * np.eye(p - 1)
    penalty = np.where(orders > 1, REFINEMENT_PENALTY, PENALTY)
    penalties = inflation * [penalty.clip(max=np.log(n)), penalty]
    always = np.array([layout.forced, orders == 0])

    def project(model: Bools) -> Floats:
        free = basis[:, model.ravel()]
        weighted = free.T @ information
        return free @ np.linalg.solve(weighted @ free, weighted @ estimate)

    costs: dict[bytes, float] = {}  # most trials come up several times

    def cost(model: Bools) -> float:
        key = model.tobytes()
        if key not in costs:
            miss = estimate - project(model)
            costs[key] = miss @ information @ miss + penalties[model].sum()
        return costs[key]

    model = np.ones((2, p), dtype=bool)
    up_to = orders <= np.arange(MAX_ORDER + 1)[:, None, None]
    for row, source in product([1, 0, 1, 0], set(sources[1:])):
        block = np.outer([1 - row, row], sources == source)
        model = min(np.where(block, up_to, model) | always, key=cost)

    # A line or a bend that was too weak to keep may be there all the same.
    doubted = model | [layout.numeric, layout.numeric & (orders == 1)]
    free = basis[:, doubted.ravel()]
    covariance = np.linalg.inv(free.T @ information @ free)
    errors = free @ np.linalg.cholesky(covariance * np.max(inflation * doubted))
    return cost(model), project(model).reshape(2, p), errors.reshape(2, p, -1)
