"""What every estimator with a ``variogram_`` offers: derived attributes and a score."""

from abc import ABC, abstractmethod
from copy import copy
from functools import partial
from typing import Any

from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skvario._stats import Survey
from skvario._tables import ColumnsMixin, align_rows, load, validate_table
from skvario._utils.lazy import map_rows
from skvario._utils.messages import warn
from skvario._utils.params import check_option
from skvario._utils.typing import Floats, Rows, Table
from skvario.estimators._frames import matrix_frame, pairs_frame
from skvario.estimators._input_checks import check_nan_policy
from skvario.geometry import (
    is_variogram,
    nearest_variogram,
    variogram_to_chi,
    variogram_to_precision,
)
from skvario.metrics import Tails, log_likelihood, mean_log_likelihood
from skvario.models import HuslerReiss


class VariogramMixin(ColumnsMixin, ABC):
    """Attributes that are derived from ``variogram_`` when read, and the score."""

    variogram_: Floats

    @property
    def chi_(self) -> Floats:
        """The Hüsler–Reiss tail dependence χ of ``variogram_``."""
        check_is_fitted(self)
        return variogram_to_chi(self.variogram_)

    @property
    def precision_(self) -> Floats:
        """The precision matrix Θ of ``variogram_``, or of the nearest valid one."""
        return variogram_to_precision(self._valid_variogram())

    @property
    def model_(self) -> HuslerReiss:
        """The `HuslerReiss` model of ``variogram_``, or of the nearest valid one."""
        return HuslerReiss(self._valid_variogram(), self._variable_names())

    def __dir__(self) -> list[str]:
        # scikit-learn's version reads every property, and ours compute and may warn.
        fitted = hasattr(self, "n_features_in_") and not hasattr(self, "_stored_only")
        return [
            name
            for name in object.__dir__(self)
            if (fitted if _is_derived(type(self), name) else hasattr(self, name))
        ]

    def _get_fitted_attr_html(self, *args: Any, **kwargs: Any) -> Any:
        # So does its table for notebooks, which is shown a copy that lists none.
        shown = copy(self)
        vars(shown)["_stored_only"] = True
        return super(VariogramMixin, shown)._get_fitted_attr_html(*args, **kwargs)  # type: ignore[misc]

    def to_frame(self, kind: str = "variogram") -> Any:
        """Return a result as a pandas table, with the labels of the columns.

        Parameters
        ----------
        kind : {"variogram", "chi", "precision", "pairs"}, default="variogram"
            One of the three matrices, or a row for each pair, most dependent first.
            "pairs" has the columns "first", "second", "chi" and "variogram", and for a
            graph also "edge".

        Returns
        -------
        pandas.DataFrame
        """
        check_is_fitted(self)
        check_option(kind, "kind", ("variogram", "chi", "precision", "pairs"))
        names = self._variable_names()
        if kind != "pairs":
            return matrix_frame(getattr(self, f"{kind}_"), names)
        edges = {"edge": self.adjacency_} if hasattr(self, "adjacency_") else {}
        return pairs_frame(names, chi=self.chi_, variogram=self.variogram_, **edges)

    def _valid_variogram(self) -> Floats:
        """Return the estimate if it is valid; else warn, and return the nearest."""
        check_is_fitted(self)
        if is_variogram(self.variogram_):
            return self.variogram_
        warn(
            "The estimated variogram is not a valid Hüsler–Reiss parameter, so the "
            "nearest valid one is used. Fewer exceedances than columns, missing values "
            "or twin columns cause this; shrinkage='auto' gives a well-conditioned "
            "estimate."
        )
        return nearest_variogram(self.variogram_)

    @abstractmethod
    def _excess(self, X: Table) -> Rows:
        """Return new rows less the score's level; a Dask array if `X` is of Dask."""

    def score_samples(self, X: Table) -> Floats:
        """Return each row's censored pairwise Hüsler–Reiss log-likelihood.

        Rows are ranked among the training rows and compared with one fixed level, so
        that fits with different thresholds are scored on the same events.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows, in the form that `fit` took.

        Returns
        -------
        ndarray of shape (n_samples,)
            The sum over the pairs of columns in which a value passes the level; 0 for
            a row without one. Always finite. For a Dask table, it is a Dask array.
        """
        check_is_fitted(self)
        score = partial(log_likelihood, variogram=self.variogram_)
        return map_rows(score, self._excess(X), drop_axis=1)

    def score(
        self, X: Table, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean of `score_samples`. Higher is better.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows, in the form that `fit` took. Wholly empty rows are not counted.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), default=None
            Weights for the mean.

        Returns
        -------
        float
        """
        check_is_fitted(self)
        weights = align_rows(load(sample_weight), X, "sample_weight")
        return mean_log_likelihood(self._excess(X), self.variogram_, weights)


class TailsMixin(VariogramMixin):
    """Scores new rows through the upper tails of the training columns."""

    score_quantile: float | None
    nan_policy: str
    #: How far apart two values may be and still count as tied.
    _tie_slack = 0.0

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        return tags

    def _remember_tails(
        self, X: Floats | Survey, weights: Floats | None = None
    ) -> None:
        tails = Tails.of(X, self.score_quantile, weights)
        self._tails, self._n_observed, self.score_quantile_ = tails

    def _excess(self, X: Table) -> Rows:
        data, names, _ = validate_table(self, X, reset=False, lazy=True)
        check_nan_policy(data, self.nan_policy, names)
        tails = Tails(self._tails, self._n_observed, self.score_quantile_)
        return map_rows(partial(tails.excess, slack=self._tie_slack), data)


def _is_derived(cls: type, name: str) -> bool:
    return not name.startswith("_") and isinstance(getattr(cls, name, None), property)
