"""The variogram of block maxima."""

from typing import Any, Self

import numpy as np
from scipy.spatial.distance import pdist, squareform
from sklearn.base import BaseEstimator

from skvario._nonstationary import warn_if_distorted
from skvario._stats import count_overlap
from skvario._tables import load, validate_table
from skvario._utils.fitting import all_or_nothing
from skvario._utils.floats import filled_rows
from skvario._utils.memory import check_width
from skvario._utils.typing import Floats, Table
from skvario.estimators._input_checks import (
    check_nan_policy,
    check_not_degenerate,
    check_observed_together,
)
from skvario.estimators._mixins import TailsMixin
from skvario.estimators._overlap import find_short_pairs, make_valid
from skvario.geometry import finite_variogram, to_pairs
from skvario.preprocessing import rank_table


class Madogram(TailsMixin, BaseEstimator):
    """The variogram of block maxima, such as annual ones, by the F-madogram.

    With u the ranks over n + 1, ν = mean |u_i − u_j| / 2 gives
    χ = 2 − (1 + 2ν) / (1 − 2ν) (Cooley, Naveau and Poncet, 2006). It uses every row and
    has no threshold, so it is **only right if each row holds maxima**. For other data,
    or if in doubt, use `VVariogramCV`.

    Parameters
    ----------
    nan_policy : {"pairwise", "raise"}, default="pairwise"
        Under "pairwise" each pair of columns uses the rows in which both are observed.
    score_quantile : float, default=None
        The level at which `score` censors; by default 1 − n_samples^(−1/3).

    Attributes
    ----------
    variogram_ : ndarray of shape (n_features, n_features)
        The Hüsler–Reiss variogram with that χ, or with 0.001 where χ is less. If that
        matrix is not valid, it is the valid one whose χ is nearest.
    madogram_ : ndarray of shape (n_features, n_features)
        The values of ν: 0 for complete dependence, and 1/6 for none.
    effective_rows_ : float
        A third of the rows: an entry is at best as precise as a variance of so many.
    score_quantile_ : float
        The level that `score` uses.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    Warns
    -----
    DriftWarning
        If `X` has dates, and a season or a trend clearly changes χ.

    See Also
    --------
    skvario.spatial.SpatialVariogram : Smooths the estimate by distance.

    References
    ----------
    Cooley, D., Naveau, P. and Poncet, P. (2006). Variograms for spatial max-stable
    random fields. In Dependence in Probability and Statistics. Springer.

    Examples
    --------
    >>> from skvario.estimators import Madogram
    >>> from skvario.models import HuslerReiss
    >>> X = HuslerReiss([[0, 1], [1, 0]]).sample_max_stable(1000, random_state=0)
    >>> Madogram().fit(X).chi_.round(1)
    array([[1. , 0.6],
           [0.6, 1. ]])
    """

    def __init__(
        self, *, nan_policy: str = "pairwise", score_quantile: float | None = None
    ) -> None:
        self.nan_policy = nan_policy
        self.score_quantile = score_quantile

    @all_or_nothing
    def fit(self, X: Table, y: Any = None) -> Self:
        """Estimate the variogram.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Raw maxima, a block to a row.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        X = load(X)
        table = validate_table(self, X, reset=True, min_rows=2, min_columns=2)
        data, names, _ = table
        check_nan_policy(data, self.nan_policy, names)
        check_width(data.shape, 40)
        margins = rank_table(table)
        warn_if_distorted(X, margins, names)
        check_observed_together(data, names)
        self._remember_tails(data)
        self.effective_rows_ = float(filled_rows(data).sum() / 3)

        rows = count_overlap(data)
        self.madogram_ = nu = _sum_of_distances(-np.expm1(-margins)) / rows / 2
        entries = to_pairs(finite_variogram(madogram_to_chi(nu)))
        pair_rows = to_pairs(rows)
        short = find_short_pairs(pair_rows, names)
        check_not_degenerate(squareform(entries), names)
        self.variogram_ = make_valid(entries, short, pair_rows)
        return self


def madogram_to_chi(nu: Floats) -> Floats:
    """Return χ = 2 − θ, where θ = (½ + ν) / (½ − ν) is the extremal coefficient."""
    return 2 - (0.5 + nu) / (0.5 - nu)


def _sum_of_distances(u: Floats) -> Floats:
    """Return Σ |u_i − u_j| over the rows where both are observed, for u ≥ 0."""
    missing, u = np.isnan(u), np.nan_to_num(u)
    surplus = u.T @ missing  # a missing value counts as 0 at first, which adds this
    sums = squareform(pdist(u.T, "cityblock")) - (surplus + surplus.T)
    return np.maximum(sums, 0)
