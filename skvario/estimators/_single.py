"""The empirical v-variogram of one direction."""

from functools import partial

from skvario._utils.typing import Direction, Floats, Ints, Names, Rows
from skvario.estimators._base import BaseVVariogram, pilot_direction
from skvario.geometry import check_direction


class VVariogramEstimator(BaseVVariogram):
    """The variance of Y_i − Y_j over the rows in one half-space vᵀY > 0.

    This is Γ̂^v of Hentschel, Röttger, Segers and Engelke (2026).

    Parameters
    ----------
    direction : int, str or array-like of shape (n_features,), default="barycenter"
        A column index or name, "barycenter", or a point of the simplex. "v0*", or
        "v0", is the least-mass direction of a pilot fit on the unit directions.
    min_exceedances, shrinkage, nan_policy, score_quantile
        As in `EnsembleVVariogram`.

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
    shrinkage_, effective_rows_, score_quantile_ : float
        As in `EnsembleVVariogram`.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    See Also
    --------
    EnsembleVVariogram : The mean over many directions, which varies less.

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

    def _choose_directions(
        self, X: Rows, Y: Rows, names: Names, repeats: Floats | None
    ) -> Floats:
        v0 = partial(
            pilot_direction, X, Y, names, self.min_exceedances, repeats=repeats
        )
        return check_direction(self.direction, Y.shape[1], names, v0=v0)[None]

    def _record_directions(
        self, directions: Floats, counts: Ints, mass: Floats
    ) -> None:
        self.direction_ = directions[0]
        self.n_exceedances_ = int(counts[0])
        self.half_space_mass_ = float(mass[0])
