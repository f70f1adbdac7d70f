"""The questions that a fit answers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skvario._utils.extras import require
from skvario._utils.memory import check_memory
from skvario._utils.params import (
    check_count,
    check_fraction,
    check_fractions,
    check_positive,
    check_rng,
)
from skvario._utils.typing import Floats, Seed
from skvario.estimators import column_index
from skvario.risk._copula import draw, log_probability
from skvario.risk._counting import log_at_least
from skvario.risk._portfolio import tail_of_sum


class Questions:
    """Probabilities, levels, periods and scenarios."""

    n_features_in_: int
    rows_per_year_: float | None
    _groups: Any
    _scales: Any
    _variable_names: Any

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
