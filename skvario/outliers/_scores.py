"""From a column's values to scores that are about normal, with shortened tails."""

import numpy as np
from scipy.special import ndtr, ndtri

from skvario._stats import rank_among
from skvario._utils.floats import drop_missing
from skvario._utils.typing import Floats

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
#: Up to so many readings of a column serve for its margin.
READINGS = 10_000


def fit_margin(ordered: Floats) -> tuple[Floats, Floats]:
    """Return the knots of a sorted column, and the codes that they leave out."""
    values = drop_missing(ordered)
    ends = values[[0, -1]]
    values = values[:: values.size // READINGS + 1]
    codes = _find_codes(values)
    return _knots(values[~np.isin(values, codes)], ends), codes


def _find_codes(column: Floats) -> Floats:
    """Return a column's gap codes, and the values at which its sensor was stuck.

    Such a value occurs more than twice, but not in most rows. It is the only negative
    one, or it lies beyond a gap that is wider than the middle four fifths of the
    distinct values. Should it be a measurement, its score is merely extrapolated.
    """
    values, counts = np.unique(column, return_counts=True)
    low, high = np.quantile(values, [0.1, 0.9])
    parts = np.cumsum(np.diff(values, prepend=-np.inf) > high - low)
    far = parts != np.median(parts)
    far[0] |= np.sum(values < 0) == 1
    far &= values.size >= N_KNOTS  # fewer do not show what lies far out
    repeated = (counts > 2) & (counts < column.size / 2)
    return values[far & repeated]


def _knots(ordered: Floats, ends: Floats) -> Floats:
    """Return a row of a column's values over a row of their scores, to interpolate.

    A value of normal score z has the score c + 2 arcsinh((z − c) / width), whose
    variance is about 1. Ranks are noisy at both ends, and the lower end matters less.
    """
    n = ordered.size
    # The outermost two values may be faults, but no more than a fiftieth is left out.
    end = ndtri(np.clip(0.02, 0.5 / n, 2.5 / n))
    values = ordered[(n * ndtr(np.linspace(end, -end, N_KNOTS))).astype(int)]
    if not np.ptp(values):
        values[[0, -1]] = ends
    z = ndtri(rank_among(ordered, values) / (n + 1))
    scores = SCORE_CENTRE + 2 * np.arcsinh((z - SCORE_CENTRE) / SCORE_WIDTH)
    inner = np.array([values, scores])
    # Skewed columns end abruptly below, so the unit there is taken closer to the end.
    quarter, middle = np.quantile(np.unique(values), [0.25, 0.5])
    growth = np.expm1(OUTER_STEPS)
    below = inner[:, :1] - [(quarter - values[0]) * growth, OUTER_SCORES]
    above = np.add(inner[:, -1:], [(values[-1] - middle) * growth, OUTER_SCORES])
    return np.hstack([np.fliplr(below), inner, above])
