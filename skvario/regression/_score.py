"""The censored pairwise likelihood, where each row has its own margins and variogram.

The events are those of every other score: values above one level of the raw columns. A
row's conditions make that level common or rare, so an excess y over it is

    x = shift + slope · y

on the row's own exponential margins. The Hüsler–Reiss density of a pair's x, with a
value below the level censored there, is divided by the measure of the pair's events,

    V = Σ exp(−shift_i) Φ(s / 2 + (shift_j − shift_i) / s),   s = √Γ

over both orders of the pair. Without a shift or a slope, this is `log_likelihood`.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from skvario._nonstationary import LocationScale
from skvario._stats import margins_among
from skvario._utils.floats import drop_missing
from skvario._utils.storage import stored
from skvario._utils.typing import Floats
from skvario.metrics import pair_log_density


@stored
class Level(NamedTuple):
    """The score's level, and one that is e times as rare, in d columns."""

    #: In the data's units, and on the raw columns' exponential margins; each (2, d).
    values: Floats
    margins: Floats
    #: Each column's stationary values, sorted.
    stationary: list[Floats]

    @classmethod
    def of(cls, X: Floats, Z: Floats, quantile: float) -> "Level":
        """Return it for a record `X`, whose stationary values are `Z`."""
        raw, stationary = ([np.sort(drop_missing(x)) for x in A.T] for A in (X, Z))
        quantiles = np.array([quantile, 1 - (1 - quantile) * np.exp(-1)])
        values = np.transpose([x[np.intp(quantiles * len(x))] for x in raw])
        return cls(values, margins_among(values, raw, "max"), stationary)

    def under(self, model: LocationScale, conditions: Floats) -> tuple[Floats, Floats]:
        """Return the shifts and the slopes of n rows, each of shape (n, d).

        A slope from two ranks is noisy, and 0 beyond the record. So 1 is added to both
        the rise and the run, which takes it about halfway to 1.
        """
        levels = self.values[:, None].repeat(len(conditions), axis=1)
        scaled = (model.apply("transform", x, conditions) for x in levels)
        low, high = (margins_among(z, self.stationary, "max") for z in scaled)
        usual_low, usual_high = self.margins
        return low - usual_low, (high - low + 1) / (usual_high - usual_low + 1)


def moving_log_likelihood(
    excess: Floats, shifts: Floats, slopes: Floats, entries: Floats
) -> Floats:
    """Return each row's sum over the pairs in which something exceeds.

    `entries` has the shape (n, n_pairs), and the others (n, d). `excess` is positive
    above the level, 0 below it and NaN where missing.
    """
    i, j = np.triu_indices(excess.shape[1], 1)
    rows, pairs = np.nonzero(excess[:, i] + excess[:, j] > 0)
    s, i, j = np.sqrt(entries[rows, pairs]), i[pairs], j[pairs]
    high_first = rows, np.where(excess[rows, i] > 0, [i, j], [j, i])
    shift, slope, y = shifts[high_first], slopes[high_first], excess[high_first]
    high, low = shift + slope * y
    seen = y > 0
    stretch = np.sum(np.log(slope) * seen, axis=0)  # the Jacobian, from x to y
    terms = pair_log_density(high, low, s, censored=~seen[1]) + stretch
    mass = np.logaddexp(*log_ndtr(s / 2 + (shift[::-1] - shift) / s) - shift)
    return np.bincount(rows, terms - mass, len(excess)).astype(np.float64)
