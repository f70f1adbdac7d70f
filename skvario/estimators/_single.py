"""The empirical v-variogram of one direction."""

import numpy as np

from skvario._utils.typing import Direction, Floats, Ints, Names, Rows
from skvario.estimators._base import BaseVVariogram
from skvario.estimators._input_checks import check_not_degenerate
from skvario.geometry import (
    check_direction,
    is_keyword,
    is_variogram,
    least_mass_direction,
    nearest_variogram,
)


class VVariogramEstimator(BaseVVariogram):
    """The variance of Y_i − Y_j over the rows in one half-space vᵀY > 0.

    This is Γ̂^v of Hentschel, Röttger, Segers and Engelke (2026).

    Parameters
    ----------
    direction : int, str or array-like of shape (n_features,), default="barycenter"
        A column index or name, "barycenter", or a point of the simplex. "v0" takes
        the least-mass direction of a pilot fit on the unit directions.
    min_exceedances : int, default=2
        The fewest rows that a half-space, or a pair of columns in it, may have.
    shrinkage : float or "auto", default=None
        The weight, from 0 to 1, of a variogram whose entries all equal the mean one.
        It makes ``precision_`` well-conditioned when exceedances are few. "auto"
        takes the weight from the data.
    nan_policy : {"pairwise", "raise"}, default="pairwise"
        Under "pairwise" a missing value drops out of vᵀy, and each pair of columns
        uses the rows in which both are observed.
    score_quantile : float, default=None
        The level at which `score` censors; by default 1 − n_samples^(−1/3).

    Attributes
    ----------
    variogram_ : ndarray of shape (n_features, n_features)
        The estimate.
    direction_ : ndarray of shape (n_features,)
        The direction, as a vector.
    n_exceedances_ : int
        The number of rows in the half-space.
    half_space_mass_ : float
        That number over the mean number for the unit directions.
    shrinkage_ : float
        The shrinkage that was applied.
    effective_rows_ : float
        How many equally weighted rows the estimate is worth.
    score_quantile_ : float
        The level that `score` uses.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    References
    ----------
    Hentschel, M., Röttger, F., Segers, J. and Engelke, S. (2026). Directional
    variograms for multivariate extremes.

    Examples
    --------
    >>> from skvario import VVariogramEstimator
    >>> from skvario.models import HuslerReiss
    >>> Y = HuslerReiss([[0, 1.5], [1.5, 0]]).sample(100_000, random_state=0)
    >>> VVariogramEstimator([0.3, 0.7]).fit(Y).variogram_.round(1)
    array([[0. , 1.5],
           [1.5, 0. ]])
    """

    def __init__(
        self,
        direction: Direction = "barycenter",
        *,
        min_exceedances: int = 2,
        shrinkage: float | str | None = None,
        nan_policy: str = "pairwise",
        score_quantile: float | None = None,
    ) -> None:
        self.direction = direction
        self.min_exceedances = min_exceedances
        self.shrinkage = shrinkage
        self.nan_policy = nan_policy
        self.score_quantile = score_quantile

    def _choose_directions(self, X: Rows, Y: Rows, names: Names) -> Floats:
        d = Y.shape[1]
        if not is_keyword(self.direction, "v0", names):
            argument = "direction, unless it is 'v0',"
            return check_direction(self.direction, d, names, argument=argument)[None]
        pilot = self._estimate(X, Y, np.eye(d), names).variogram
        if not pilot.any():
            check_not_degenerate(pilot, names)
        if not is_variogram(pilot, allow_singular=True):
            pilot = nearest_variogram(pilot)
        return least_mass_direction(pilot)[None]

    def _record_directions(
        self, directions: Floats, counts: Ints, mass: Floats
    ) -> None:
        self.direction_ = directions[0]
        self.n_exceedances_ = int(counts[0])
        self.half_space_mass_ = float(mass[0])
