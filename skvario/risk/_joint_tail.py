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
from skvario._utils.extras import require
from skvario._utils.fitting import all_or_nothing
from skvario._utils.memory import check_memory
from skvario._utils.messages import no_data_warnings, warn
from skvario._utils.params import (
    check_count,
    check_fraction,
    check_fractions,
    check_positive,
    check_rng,
)
from skvario._utils.typing import Floats, Seed, Table
from skvario._utils.wrappers import feature_names
from skvario.estimators import column_index
from skvario.exceptions import FadingDependenceWarning
from skvario.model_selection import WrapperMixin
from skvario.preprocessing import (
    FAR,
    TailStandardizer,
    rank_columns,
)
from skvario.risk._copula import Group, Part, draw, log_probability
from skvario.risk._counting import log_at_least
from skvario.risk._evidence import ladder
from skvario.risk._fit import fit_groups
from skvario.risk._laws import Law
from skvario.risk._levels import Scales
from skvario.risk._portfolio import tail_of_sum
from skvario.risk._score import ladder_score


class JointTail(WrapperMixin, BaseEstimator):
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

    def quantile(self, q: float | ArrayLike) -> Any:
        """Return each column's level with chance `q` of not being exceeded in a row.

        Several `q` give a row each. With labelled columns the result is of pandas.
        """
        shares = 1 - np.array(check_fractions(q, "q"))
        return self._levels_at(shares, q, "q")

    def return_level(self, years: float | ArrayLike) -> Any:
        """Return the level that each column exceeds once in `years`, on average."""
        periods = [check_positive(y, "years") for y in np.ravel(years).tolist()]
        rows = np.array(periods) * self._rate()
        if (rows <= 1).any():
            raise ValueError(
                f"years must be more than the {1 / self._rate():.3g} of one row; got "
                f"{years!r}."
            )
        return self._levels_at(1 / rows, years, "years")

    def probability(
        self,
        above: Any,
        *,
        below: Any = None,
        given: Any = None,
        at_least: int | None = None,
    ) -> float:
        """Return the chance of an event in one row.

        Parameters
        ----------
        above : mapping
            Levels that are all exceeded.
        below : mapping, default=None
            Levels that are not exceeded.
        given : mapping, default=None
            Levels that are known to be exceeded.
        at_least : int, default=None
            So many of `above` are enough.

        Returns
        -------
        float
        """
        scales, groups = self._scales(), self._groups()
        values = scales.read(above, "above")
        levels, named = scales.bounds(values, np.inf), ~np.isnan(values)
        high = scales.bounds(scales.read(below, "below"), np.inf)
        low = scales.bounds(scales.read(given, "given"), 0)
        if not named.any() and (below is None or not len(below)):
            raise ValueError("above must name at least one column.")
        log_given = self._log_condition(low, np.full_like(low, np.inf))
        if at_least is None:
            low = np.where(named, np.maximum(low, levels), low)
            log_joint = log_probability(groups, low, high)
        elif check_count(at_least, "at_least") <= named.sum():
            log_joint = log_at_least(groups, low, high, levels, at_least)
        else:
            raise ValueError(
                f"at_least={at_least} is more than the {named.sum()} columns of above."
            )
        return float(np.exp(min(log_joint - log_given, 0)))

    def return_period(
        self,
        above: Any,
        *,
        below: Any = None,
        given: Any = None,
        at_least: int | None = None,
    ) -> float:
        """Return the mean number of years between rows with the event of `probability`.

        A storm of three days counts three times, unless the fit was on the rows from
        `decluster`. With `given`, only the rows in which it holds count as time.
        """
        rate = self._rate()
        rate *= self.probability(above, below=below, given=given, at_least=at_least)
        return 1 / rate if rate else np.inf

    def sample(
        self, n: int, *, given: Any = None, at: Any = None, random_state: Seed = None
    ) -> Any:
        """Draw scenarios in the data's units.

        Parameters
        ----------
        n : int
            The number of rows.
        given : mapping, default=None
            Levels that every row exceeds.
        at : mapping, default=None
            One column and its exact value.
        random_state : int, Generator, RandomState or None, default=None
            Seeds the draws.

        Returns
        -------
        ndarray, or DataFrame if the columns have labels, of shape (n, n_features)
        """
        scales, n = self._scales(), check_count(n, "n")
        check_memory(
            3 * n * self.n_features_in_, f"{n:,} rows", "Draw fewer at a time."
        )
        least, exact = scales.read(given, "given"), scales.read(at, "at")
        if (fixed := ~np.isnan(exact)).sum() > 1:
            raise ValueError(f"at fixes one column; got {fixed.sum()}. Use given.")
        low, high = scales.around(exact)
        low = np.maximum(low, scales.bounds(least, 0))
        self._log_condition(low, np.where(exact <= least, 0, high))
        rows = scales.to_units(
            draw(self._groups(), low, high, n, check_rng(random_state))
        )
        np.fmax(rows, np.nextafter(least, np.inf), out=rows)  # against rounding
        rows[:, fixed] = exact[fixed]
        return self._labelled(rows)

    def value_at_risk(self, weights: Any, q: float = 0.99) -> float:
        """Return the `q` quantile of the weighted sum of a row.

        Columns that `weights` does not name have none. It is simulated from a fixed
        seed, to about 1%.
        """
        return self._tail_of_sum(weights, q)[0]

    def expected_shortfall(self, weights: Any, q: float = 0.99) -> float:
        """Return the mean of the weighted sum beyond its `value_at_risk`.

        It is infinite if a column with a positive weight has a shape of 1 or more.
        """
        return self._tail_of_sum(weights, q)[1]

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

    def _rate(self) -> float:
        check_is_fitted(self)
        if self.rows_per_year_ is None:
            raise ValueError(
                "Years need the number of rows in one. Pass rows_per_year, or fit on a "
                "table with distinct dates as its index."
            )
        return self.rows_per_year_

    def _log_condition(self, low: Floats, high: Floats) -> float:
        if (result := log_probability(self._groups(), low, high)) == -np.inf:
            raise ValueError(
                "The condition never holds in the fit: a level is beyond the end of a "
                "bounded tail, or a value is below the record or below its own level."
            )
        return result

    def _tail_of_sum(self, weights: Any, q: float) -> tuple[float, float]:
        scales, q = self._scales(), check_fraction(q, "q", 0.99)
        weights = np.nan_to_num(scales.read(weights, "weights"))
        return tail_of_sum(self._groups(), scales, weights, q)

    def _levels_at(self, shares: Floats, asked: Any, name: str) -> Any:
        scales = self._scales()
        margins = np.tile(-np.log(shares)[:, None], self.n_features_in_)
        scales.warn_if_far(margins.max(axis=0))
        levels = self._labelled(scales.to_units(margins))
        if not hasattr(levels, "iloc"):
            return levels if np.ndim(asked) else levels[0]
        levels = levels.set_axis(np.ravel(asked)).rename_axis(name)
        return levels if np.ndim(asked) else levels.iloc[0]

    def _labelled(self, rows: Floats) -> Any:
        if (names := self._variable_names()) is None:
            return rows
        columns = column_index(names, len(names))
        return require("pandas", "datasets").DataFrame(
            rows, columns=columns, copy=False
        )
