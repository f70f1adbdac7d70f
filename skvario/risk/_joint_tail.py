"""Joint risk in the data's own units."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skvario._tables import (
    ColumnsMixin,
    load,
    read_calendar,
    read_table,
    validate_table,
)
from skvario._utils.fitting import all_or_nothing
from skvario._utils.messages import no_data_warnings, warn
from skvario._utils.params import (
    check_positive,
)
from skvario._utils.typing import Table
from skvario._utils.wrappers import feature_names
from skvario.exceptions import FadingDependenceWarning
from skvario.model_selection import WrapperMixin
from skvario.preprocessing import (
    FAR,
    TailStandardizer,
    rank_columns,
)
from skvario.risk._copula import Group, Part
from skvario.risk._evidence import ladder
from skvario.risk._fit import fit_groups
from skvario.risk._laws import Law
from skvario.risk._levels import Scales
from skvario.risk._questions import Questions
from skvario.risk._score import ladder_score


class JointTail(Questions, WrapperMixin, BaseEstimator):
    """How often columns are extreme together, how badly, and what else happens then.

    Each column gets a generalized Pareto tail. The columns fall into independent
    groups, and each group gets a mixture of laws, from dependence that fades to
    dependence that lasts. They start from the variogram of `estimator`, and are moved
    and weighed by the joint exceedances counted at many levels.

    Large values are the extreme ones. Levels are in the data's units, as a mapping or
    a ``Series`` from a column's label or index, or as an array of one per column.

    Parameters
    ----------
    estimator : estimator or pipeline, default=None
        Gives a variogram of the raw columns; by default `VVariogramCV`.
    rows_per_year : float, default=None
        For return periods and levels. By default it comes from an index of dates, or
        one named "year", or from `decluster`.
    tail_quantile : float or "auto", default="auto"
        Where each column's tail starts; see `TailStandardizer`.

    Attributes
    ----------
    groups_ : list of dict
        For each independent group, its "columns" and the weights of its "laws".
        "Hüsler–Reiss" and "Student" dependence lasts; "Gaussian" and "inverted" fades.
    rows_per_year_ : float or None
        The rate in use, if it is known.
    standardizer_ : TailStandardizer
        The fitted margins.
    estimator_ : estimator
        The fitted copy of `estimator`.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    Examples
    --------
    >>> from skvario.models import Logistic
    >>> from skvario.risk import JointTail
    >>> X = Logistic(0.5, 3).sample_max_stable(5000, random_state=0)
    >>> risk = JointTail(rows_per_year=365).fit(X)
    >>> round(risk.probability({0: 6}, given={1: 6}), 1)  # the truth is 0.59
    0.6
    """

    _variable_names = ColumnsMixin._variable_names

    def __init__(
        self,
        estimator: Any = None,
        rows_per_year: float | None = None,
        tail_quantile: float | str = "auto",
    ) -> None:
        self.estimator = estimator
        self.rows_per_year = rows_per_year
        self.tail_quantile = tail_quantile

    @all_or_nothing
    def fit(self, X: Table, y: Any = None, groups: ArrayLike | None = None) -> Self:
        """Fit the margins and the dependence.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Raw data, gaps allowed.
        y : None
            Ignored.
        groups : array-like of shape (n_samples,), default=None
            Passed on to the search in `estimator`, if it has one.

        Returns
        -------
        self
        """
        table = read_table(X := load(X), min_rows=2, min_columns=2)
        self.rows_per_year_ = self._find_rate(X)
        with no_data_warnings():  # the estimator gives the same ones
            self.standardizer_ = TailStandardizer(self.tail_quantile).fit(table)
        with no_data_warnings(FadingDependenceWarning):  # which this class allows for
            chi = self._fit_estimator(X, groups).chi_
        names, seen = self._variable_names(), feature_names(self.estimator_)
        if len(chi) != self.n_features_in_ or (names and seen and names != seen):
            raise ValueError(
                "estimator must give a variogram of the columns of X, in their order. "
                "Select or reorder them before JointTail, not inside it."
            )
        fitted = fit_groups(rank_columns(table.values)[0], chi)
        self._mixtures = [
            (columns, [(*law, weight, matrix) for law, weight, matrix in parts])
            for columns, parts in fitted
        ]
        self.groups_ = [
            {
                "columns": [j if names is None else names[j] for j in columns.tolist()],
                "laws": {
                    str(p.law): round(p.weight, 3) for p in parts if len(columns) > 1
                },
            }
            for columns, parts in fitted
        ]
        self._shares = ladder(len(table.values))
        self._rungs = np.nanquantile(table.values, 1 - self._shares, axis=0)
        return self

    def score(self, X: Table, y: Any = None) -> float:
        """Return how well the joint exceedances of `X` are foretold; higher is better.

        It is the mean, over rows and pairs, of the log-likelihood of how high the lower
        column of the pair gets on a ladder of training quantiles. So it judges the
        dependence, not `tail_quantile`.
        """
        groups, data = self._groups(), validate_table(self, X, reset=False).values
        return ladder_score(groups, self._shares, self._rungs, data)

    def _groups(self) -> list[Group]:
        check_is_fitted(self)
        return [
            Group(columns, [Part(Law(f, p), w, matrix) for f, p, w, matrix in parts])
            for columns, parts in self._mixtures
        ]

    def _scales(self) -> Scales:
        check_is_fitted(self)
        margins = list(map(self.standardizer_._margin, range(self.n_features_in_)))
        return Scales(margins, self.standardizer_.n_observed_, self._variable_names())

    def _find_rate(self, X: Table) -> float | None:
        cover = read_calendar(X, read_table(X).values).cover
        dated = cover and cover.rows_per_year
        if self.rows_per_year is None:
            return dated
        rate = check_positive(self.rows_per_year, "rows_per_year")
        if dated and not 1 / FAR < rate / dated < FAR:
            warn(
                f"rows_per_year={rate:g} is used, but by its dates X has {dated:.4g} "
                "rows a year. It must count rows of X: episodes, if X is declustered."
            )
        return rate
