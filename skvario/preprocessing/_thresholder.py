"""Subtracting a high threshold."""

from functools import partial
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skvario._stats import read_weights, resample, survey
from skvario._tables import (
    SameColumnsMixin,
    lazy_output,
    read_table,
    read_transformed,
    validate_table,
)
from skvario._utils.fitting import all_or_nothing
from skvario._utils.lazy import is_lazy, map_rows
from skvario._utils.params import check_fraction, check_option
from skvario._utils.typing import Floats, Rows, Seed, Table
from skvario.exceptions import TooFewExceedancesError
from skvario.preprocessing._margin_checks import (
    check_margins,
    plainly_suits,
    warn_about_ties,
    warn_not_exponential,
)
from skvario.preprocessing._rank_standardizer import RankStandardizer
from skvario.preprocessing._scales import (
    SCALES,
    from_scale,
    subtract_threshold,
    threshold_at,
)

# The check of a Dask table begins with about so many of its blocks, evenly spread.
N_SAMPLED_BLOCKS = 4


@lazy_output
class Thresholder(SameColumnsMixin, TransformerMixin, BaseEstimator):
    """Subtract a high threshold from exponential margins: positive means extreme.

    With u = 1 − e^(−x) it returns T(u) − T(quantile). Every row is kept; the
    estimators pick the extreme ones. A value on the threshold becomes exactly 0 and
    does not exceed it. A Dask table gives a Dask array.

    Parameters
    ----------
    quantile : float, default=0.95
        The threshold, as a probability strictly between 0 and 1.
    scale : {"exponential", "gumbel", "logistic"}, default="exponential"
        T is −log(1 − u) as in the paper, −log(−log u), or log(u / (1 − u)). The three
        agree in the upper tail and differ in how they spread the values below it,
        which is where an estimate's bias comes from.

    Attributes
    ----------
    threshold_ : float
        T(quantile).
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    See Also
    --------
    exceedances : Ranks and threshold in one call, with the extreme rows only.

    References
    ----------
    Hentschel, M., Röttger, F., Segers, J. and Engelke, S. (2026). Directional
    variograms for multivariate extremes.

    Examples
    --------
    >>> from skvario import Thresholder
    >>> Thresholder(0.9).fit_transform([[0.3, 2.5], [3.0, 0.1]]).round(1)
    array([[-2. ,  0.2],
           [ 0.7, -2.2]])
    """

    # The weights only serve its checks, so nobody should have to ask for them.
    __metadata_request__fit: ClassVar = {"sample_weight": True}

    def __init__(self, quantile: float = 0.95, scale: str = "exponential") -> None:
        self.quantile = quantile
        self.scale = scale

    def fit(
        self, X: Table, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Check that `X` has exponential margins, and ties that suit the quantile.

        `sample_weight` is that of the `RankStandardizer`, and serves only these checks.
        """
        self._fit(X, sample_weight)
        return self

    def fit_transform(
        self, X: Table, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Floats:
        """Fit to `X` and return it less the threshold; `y` is ignored."""
        margins = self._fit(X, sample_weight)
        quantile, scale = float(self.quantile), self.scale
        return map_rows(lambda x: subtract_threshold(x, quantile, scale), margins)

    @all_or_nothing
    def _fit(self, X: Table, sample_weight: Any) -> Rows:
        quantile = check_fraction(self.quantile, "quantile")
        scale = check_option(self.scale, "scale", SCALES)
        margins, names, _ = validate_table(self, X, reset=True, lazy=True)
        rows = resample(margins, read_weights(sample_weight, X, margins))
        columns = _summarise(rows, quantile) if is_lazy(rows) else rows
        if len(columns) > 1:
            check_margins(columns, quantile, names)
        self.threshold_ = threshold_at(quantile, scale)
        return margins

    def transform(self, X: Table) -> Floats:
        """Return `X`, which is on exponential margins, less the threshold."""
        check_is_fitted(self)
        quantile = check_fraction(self.quantile, "quantile")
        scale = check_option(self.scale, "scale", SCALES)
        margins, names, _ = validate_table(self, X, reset=False, lazy=True)

        def subtract(rows: Floats) -> Floats:
            warn_not_exponential((rows < 0).any(axis=0), names)
            return subtract_threshold(rows, quantile, scale)

        return map_rows(subtract, margins)

    def inverse_transform(self, X: Table) -> Floats:
        """Add the threshold back, and return to exponential margins."""
        check_is_fitted(self)
        values = read_transformed(self, X, lazy=True).values + self.threshold_
        return map_rows(partial(from_scale, scale=self.scale), values)


def _summarise(margins: Rows, quantile: float) -> Floats:
    """Return a short table to check, from a few blocks if those leave no doubt."""
    step = margins.numblocks[0] // N_SAMPLED_BLOCKS
    if step > 1:
        few = survey(margins.blocks[step // 2 :: step], min_rows=0).quantiles()
        if plainly_suits(few, quantile):
            return few
    return survey(margins).quantiles()


def exceedances(
    X: Table,
    quantile: float = 0.95,
    *,
    scale: str = "exponential",
    ties: str = "average",
    random_state: Seed = None,
) -> Floats:
    """Return the rows of raw data that are extreme in some column, less the threshold.

    This is the paper's matrix y, an approximate generalized Pareto sample.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Raw data.
    quantile : float, default=0.95
        As in `Thresholder`.
    scale : {"exponential", "gumbel", "logistic"}, default="exponential"
        As in `Thresholder`.
    ties : {"average", "max", "ordinal", "random"}, default="average"
        As in `RankStandardizer`.
    random_state : int, Generator, RandomState or None, default=None
        Seeds ``ties="random"``.

    Returns
    -------
    ndarray of shape (n_exceedances, n_features)

    See Also
    --------
    Thresholder : The threshold as a step of a pipeline.

    References
    ----------
    Hentschel, M., Röttger, F., Segers, J. and Engelke, S. (2026). Directional
    variograms for multivariate extremes.

    Examples
    --------
    >>> from skvario.preprocessing import exceedances
    >>> exceedances([[1, 5], [2, 8], [3, 6], [4, 7]], 0.6).round(2)
    array([[-0.41,  0.69],
           [ 0.69,  0.  ]])
    """
    quantile = check_fraction(quantile, "quantile")
    check_option(scale, "scale", SCALES)
    table = read_table(X, min_rows=2)
    standardizer = RankStandardizer(ties, random_state=random_state)
    margins = standardizer.set_output(transform="default").fit_transform(table)
    warn_about_ties(margins, quantile, table.names, standardizer.n_observed_)
    rows = extreme_rows(subtract_threshold(margins, quantile, scale))
    if not len(rows):
        raise TooFewExceedancesError(
            f"None of the {len(margins)} rows exceeds quantile={quantile}. Lower it."
        )
    return rows


def extreme_rows(Y: Floats) -> Floats:
    """Return a copy of the rows with max y > 0."""
    return Y[(Y > 0).any(axis=1)]
