"""From a column's values to scores that are about normal, with shortened tails."""

import numpy as np
from scipy.special import ndtr, ndtri

from skvario._stats import rank_among
from skvario._utils.floats import drop_missing
from skvario._utils.typing import Bools, Floats

#: Within the record, a column's scores are interpolated between so many of its values.
N_KNOTS = 17
# Beyond the record, a score grows as the logarithm of the value, over these steps. Over
# the last two, where no true value is credible, it grows faster.
OUTER_STEPS = np.array([0.5, 1, 2, 4, 8])
OUTER_SCORES = np.maximum(OUTER_STEPS, OUTER_STEPS**2 / 2)
#: The knots at which the record ends, and those at which credible values do.
RECORD_ENDS, CREDIBLE_ENDS = [OUTER_STEPS.size, ~OUTER_STEPS.size], [2, ~2]
# Normal scores keep their spacing within this width of this centre, and shrink beyond.
SCORE_CENTRE, SCORE_WIDTH = 0.6, 1.7
#: So many readings tell a column's tails: the outermost two of them may be faults.
READINGS = 10_000


def find_codes(column: Floats) -> Bools:
    """Mark a column's gap codes, and the values at which its sensor was stuck.

    Such a value occurs more than twice, but not in most rows. It is the only negative
    one, or it lies beyond a gap that is wider than the middle four fifths of the
    distinct values. Should it be a measurement, its score is merely extrapolated.
    """
    values, counts = np.unique(drop_missing(column), return_counts=True)
    low, high = np.quantile(values, [0.1, 0.9])
    parts = np.cumsum(np.diff(values, prepend=-np.inf) > high - low)
    far = parts != np.median(parts)
    far[0] |= values[0] < 0 <= values[1]
    far &= values.size >= N_KNOTS  # fewer do not show what lies far out
    repeated = (counts > 2) & (counts < counts.sum() / 2)
    return np.isin(column, values[far & repeated])


def knots(column: Floats, low: float, high: float) -> Floats:
    """Return a row of a column's values over a row of their scores, to interpolate.

    A value of normal score z has the score c + 2 arcsinh((z − c) / width), whose
    variance is about 1. Ranks are noisy at both ends, and the lower end matters less.
    """
    ordered = np.sort(drop_missing(column))
    n = ordered.size
    # No more than a fiftieth is left out at either end.
    end = ndtri(np.clip(0.02, 0.5 / n, 2.5 / min(n, READINGS)))
    values = ordered[(n * ndtr(np.linspace(end, -end, N_KNOTS))).astype(int)]
    if not np.ptp(values):
        values[[0, -1]] = low, high
    z = ndtri(rank_among(ordered, values) / (n + 1))
    scores = SCORE_CENTRE + 2 * np.arcsinh((z - SCORE_CENTRE) / SCORE_WIDTH)
    inner = np.array([values, scores])
    # Skewed columns end abruptly below, so the unit there is taken closer to the end.
    quarter, middle = np.quantile(np.unique(values), [0.25, 0.5])
    growth = np.expm1(OUTER_STEPS)
    below = inner[:, :1] - [(quarter - values[0]) * growth, OUTER_SCORES]
    above = np.add(inner[:, -1:], [(values[-1] - middle) * growth, OUTER_SCORES])
    return np.hstack([np.fliplr(below), inner, above])
