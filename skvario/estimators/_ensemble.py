"""The mean of the empirical v-variograms over many directions."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from skvario._utils.params import check_option, is_number
from skvario._utils.typing import Direction, Floats, Ints, Names, Rows, Seed
from skvario._variance import count_members
from skvario.estimators._base import BaseVVariogram, pilot_direction
from skvario.geometry import check_directions, sample_directions

SETS = ("mixed", "unit", "random", "v0*", "v0")


class EnsembleVVariogram(BaseVVariogram):
    """The mean of the empirical v-variograms over a set of directions.

    This is Γ̂^V of Hentschel, Röttger, Segers and Engelke (2026). Dense directions
    have less bias and sparse ones less variance.

    Parameters
    ----------
    directions : {"mixed", "unit", "random"} or array-like, default="mixed"
        "unit" is the d unit vectors, the estimator of Engelke and Volgushev (2022).
        "random" is `n_directions` draws from faces of the simplex. "mixed" is both,
        and the barycentre. Otherwise "v0*", or one direction a row or item.
    n_directions : int, default=500
        How many random directions to draw.
    n_nonzero : int or sequence of int, default=None
        How many entries of a random direction are positive; by default 2 to d, evenly.
    mass_range : (float, float), default=None
        Keep only the directions whose estimated half-space mass lies between these
        two quantiles of the set, ends included.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the random directions.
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
    directions_ : ndarray of shape (n_used, n_features)
        The directions that were averaged. Those with too few rows are left out, with
        a warning.
    n_exceedances_ : ndarray of shape (n_used,)
        The number of rows in each half-space.
    half_space_mass_ : ndarray of shape (n_used,)
        Those numbers over the mean number for the unit directions.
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

    Warns
    -----
    FadingDependenceWarning
        If ``chi_`` cannot be told from that of independent columns, which is near 0.5.

    See Also
    --------
    skvario.model_selection.VVariogramCV : Chooses the threshold and directions.

    References
    ----------
    Hentschel, M., Röttger, F., Segers, J. and Engelke, S. (2026). Directional
    variograms for multivariate extremes.

    Engelke, S. and Volgushev, S. (2022). Structure learning for extremal tree models.
    Journal of the Royal Statistical Society B.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skvario import EnsembleVVariogram, RankStandardizer, Thresholder
    >>> from skvario.models import HuslerReiss
    >>> X = HuslerReiss([[0, 1], [1, 0]]).sample_max_stable(50_000, random_state=0)
    >>> steps = RankStandardizer(), Thresholder(0.98), EnsembleVVariogram()
    >>> make_pipeline(*steps).fit(X)[-1].chi_.round(1)
    array([[1. , 0.6],
           [0.6, 1. ]])
    """

    def __init__(
        self,
        directions: str | ArrayLike | Sequence[Direction] = "mixed",
        n_directions: int = 500,
        n_nonzero: int | Sequence[int] | None = None,
        mass_range: tuple[float, float] | None = None,
        random_state: Seed = 0,
        *,
        min_exceedances: int = 2,
        shrinkage: float | str | None = None,
        nan_policy: str = "pairwise",
        score_quantile: float | None = None,
    ) -> None:
        self.directions = directions
        self.n_directions = n_directions
        self.n_nonzero = n_nonzero
        self.mass_range = mass_range
        self.random_state = random_state
        self.min_exceedances = min_exceedances
        self.shrinkage = shrinkage
        self.nan_policy = nan_policy
        self.score_quantile = score_quantile

    def _choose_directions(
        self, X: Rows, Y: Rows, names: Names, repeats: Floats | None
    ) -> Floats:
        directions = make_directions(
            self.directions,
            Y.shape[1],
            names,
            self.n_directions,
            self.n_nonzero,
            self.random_state,
            lambda: pilot_direction(X, Y, names, self.min_exceedances, repeats=repeats),
        )
        if self.mass_range is None:
            return directions
        return _keep_by_mass(directions, Y, self.mass_range, repeats)

    def _record_directions(
        self, directions: Floats, counts: Ints, mass: Floats
    ) -> None:
        self.directions_ = directions
        self.n_exceedances_ = counts
        self.half_space_mass_ = mass


def make_directions(
    directions: str | ArrayLike | Sequence[Direction],
    n_features: int,
    names: Names,
    n_directions: int,
    n_nonzero: int | Sequence[int] | None,
    random_state: Seed,
    v0: Callable[[], Floats],
) -> Floats:
    """Return the set that an ensemble's parameters describe, one direction a row."""
    if not isinstance(directions, str) or directions in ("v0*", "v0"):
        return check_directions(directions, n_features, names, v0)
    check_option(directions, "directions, unless an array,", SETS)
    if directions == "unit":
        return np.eye(n_features)
    drawn = sample_directions(n_features, n_directions, n_nonzero, random_state)
    if directions == "random":
        return drawn
    return np.vstack([np.eye(n_features), np.full(n_features, 1 / n_features), drawn])


def _keep_by_mass(
    directions: Floats, Y: Rows, mass_range: tuple[float, float], repeats: Floats | None
) -> Floats:
    ends = list(mass_range) if np.iterable(mass_range) else []
    is_pair = len(ends) == 2 and all(map(is_number, ends))
    if not (is_pair and 0 <= ends[0] < ends[1] <= 1):
        raise ValueError(
            "mass_range must be None or (low, high) with 0 <= low < high <= 1; got "
            f"{mass_range!r}."
        )
    counts = count_members(Y, directions, repeats)
    low, high = np.quantile(counts, ends)
    keep = (low <= counts) & (counts <= high)
    if not keep.any():
        raise ValueError(
            f"mass_range={mass_range!r} keeps none of the {len(counts)} directions. "
            "Widen it, or use more directions."
        )
    return directions[keep]
