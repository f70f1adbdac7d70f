"""Exponential margins by ranks."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skvario._nonstationary import warn_if_distorted
from skvario._stats import (
    TIES,
    count_observed,
    fit_knots,
    from_margins,
    lazy_margins,
    margins_among,
    rank_columns,
    read_weights,
    weighted_knots,
)
from skvario._tables import (
    Columns,
    SameColumnsMixin,
    check_raw_columns,
    lazy_output,
    load,
    read_transformed,
    validate_table,
)
from skvario._utils.fitting import all_or_nothing
from skvario._utils.lazy import is_lazy, map_rows
from skvario._utils.params import check_option, check_rng
from skvario._utils.typing import Floats, Rows, Seed, Table


@lazy_output
class RankStandardizer(SameColumnsMixin, TransformerMixin, BaseEstimator):
    """Put each column on standard exponential margins, by its ranks.

    A value becomes −log(1 − rank / (n + 1)), where n counts the column's observed
    values. Missing values stay missing.

    A Dask table is read block by block, and gives a Dask array. Its fit keeps a bounded
    number of each column's values with their exact ranks, and interpolates the rest.

    Parameters
    ----------
    ties : {"average", "max", "ordinal", "random"}, default="average"
        The rank of equal values. Under "average" the order of the rows never matters.
        "max" is the empirical distribution function of the paper. "ordinal" breaks
        ties by row order, as R's graphicalExtremes does, and "random" at random.
    n_jobs : int, default=None
        How many threads share the columns; -1 means one for each core.
    random_state : int, Generator, RandomState or None, default=None
        Seeds ``ties="random"``.

    Attributes
    ----------
    sorted_values_ : ndarray of shape (n_features, n_samples)
        The training distribution: each column sorted, with its missing values last. A
        fit with weights, or on a Dask table, does not have it.
    n_observed_ : ndarray of shape (n_features,)
        How many values each training column has, or what they weigh.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    See Also
    --------
    TailStandardizer : Margins that go on beyond the record.

    References
    ----------
    Hentschel, M., Röttger, F., Segers, J. and Engelke, S. (2026). Directional
    variograms for multivariate extremes.

    Examples
    --------
    >>> from skvario import RankStandardizer
    >>> RankStandardizer().fit_transform([[10, 3], [30, 1], [20, None]]).round(2)
    array([[0.29, 1.1 ],
           [1.39, 0.41],
           [0.69,  nan]])
    """

    n_observed_: Any

    def __init__(
        self,
        ties: str = "average",
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.ties = ties
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(
        self, X: Table, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Remember the distribution of each column.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Raw data.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            Whole weights count as repeated rows, and 0 as a dropped one. Any others
            are relative, so their sum does not matter. "ordinal" and "random" spread
            tied rows evenly over their ranks, whatever each weighs. A Dask table
            takes no weights.

        Returns
        -------
        self
        """
        self._fit(X, sample_weight)
        return self

    def fit_transform(
        self, X: Table, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Floats:
        """Fit to `X` and return it on exponential margins, with one sort for both."""
        return self._fit(X, sample_weight)()

    @all_or_nothing
    def _fit(self, X: Table, sample_weight: Any) -> Callable[[], Rows]:
        """Fit, and return a function that gives the margins of `X`."""
        ties = check_option(self.ties, "ties", TIES)
        at_random = ties == "random"
        X = load(X, lazy=True)
        data, names, _ = validate_table(self, X, reset=True, lazy=True, min_rows=2)
        for name in ("sorted_values_", "_knots"):
            self.__dict__.pop(name, None)
        weights = read_weights(sample_weight, X, data)
        if is_lazy(data):
            self._knots, self.n_observed_ = fit_knots(data, names)
        elif weights is not None:
            kept = data[weights > 0]
            margins, ordered = rank_columns(kept, n_jobs=self.n_jobs)
            check_raw_columns(kept, margins, ordered, count_observed(ordered), names)
            self._knots, self.n_observed_ = weighted_knots(data, weights)
        else:
            unseeded = "average" if at_random else ties
            margins, ordered = rank_columns(data, unseeded, self.n_jobs)
            self.sorted_values_ = ordered
            self.n_observed_ = count_observed(ordered)
            check_raw_columns(data, margins, ordered, self.n_observed_, names)
            warn_if_distorted(X, margins, names)
            if not at_random:
                return lambda: margins
        if at_random:
            self._tie_seed = int(check_rng(self.random_state).integers(2**63))
        return partial(self._transform, data)

    def transform(self, X: Table) -> Floats:
        """Put `X` on exponential margins through the training distribution.

        A value between two training values gets the rank halfway between theirs (the
        lower one under "max"), so the result is finite beyond the training range too.
        """
        check_is_fitted(self)
        return self._transform(validate_table(self, X, reset=False, lazy=True).values)

    def _transform(self, data: Rows) -> Rows:
        seed = self._tie_seed if self.ties == "random" else 0
        columns = self._columns()
        if is_lazy(data):
            return lazy_margins(data, columns, self.ties, seed)
        return margins_among(data, columns, self.ties, seed, self.n_jobs)

    def inverse_transform(self, X: Table) -> Floats:
        """Take exponential margins back to the training scale.

        It interpolates between training values, and never leaves their range.
        """
        check_is_fitted(self)
        margins = read_transformed(self, X, lazy=True).values
        return map_rows(partial(from_margins, columns=self._columns()), margins)

    def _columns(self) -> list[Floats]:
        """Return each training column's sorted values, or its knots."""
        if hasattr(self, "_knots"):
            return self._knots
        return [self.sorted_values_[j, :n] for j, n in enumerate(self.n_observed_)]


def rank_table(table: Columns) -> Floats:
    """Return a table on exponential margins: an array, whatever output is set."""
    return RankStandardizer().set_output(transform="default").fit_transform(table)
