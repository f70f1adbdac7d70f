"""The conditions at the end of a record, and those that a caller asks for."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from skvario._nonstationary._conditions import DAY, FIRST, SEASON, YEAR, Covariate
from skvario._time import MONTHS, month_of
from skvario._time import SEASON as DAYS
from skvario._utils.messages import quote, shortlist, warn
from skvario._utils.params import check_months, is_number
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.exceptions import ExtrapolationWarning

# So many rows stand for a record without dates; and so many for each day of one that
# has several a day.
_MOST_ROWS, _HOURS = 4096, 8
# A condition is far from the record if it lies outside by this part of its range.
_FAR = 0.25


@stored
class Present(NamedTuple):
    """Conditions have the columns of `make_conditions`."""

    #: Rows that make up a year at the end of the record, and the last row.
    year: Floats
    last: Floats
    #: The least and the greatest of each condition in the record.
    span: Floats
    dated: bool

    def under(
        self,
        known: list[Covariate],
        one_row: bool,
        covariates: Any = None,
        year: Any = None,
        months: Any = None,
    ) -> tuple[Floats, Floats]:
        """Return rows of conditions, and the share of a year each takes up by month.

        With `one_row`, and no year or months, that is the last row alone.
        """
        if not self.dated and not (year is None and months is None):
            raise ValueError("year and months need a fit on rows with dates.")
        one_row = one_row and year is None and months is None
        rows = (self.last[None] if one_row else self.year).copy()
        shares = np.tile(MONTHS / len(rows), (len(rows), 1))
        if len(rows) > 1 and self.dated:
            days = np.repeat(DAYS, len(rows) // len(DAYS))
            shares = np.eye(12)[month_of(days)] / len(rows)
        if months is not None:
            if len(rows) == 1:
                raise ValueError("months needs rows at different times of the year.")
            shares *= np.isin(np.arange(1, 13), check_months(months))
        if year is not None:
            if not (is_number(year) and np.isfinite(year)):
                raise ValueError(f"year must be a number, such as 1980; got {year!r}.")
            middle = rows[:, SEASON].mean() if year % 1 == 0 else 0
            rows[:, YEAR] = self._near(year + middle, YEAR, f"year={year:g}")
        for source, covariate, value in _match(known, covariates):
            (number,) = covariate.encode(np.array([value], dtype=object))
            if np.isnan(number):
                raise ValueError(
                    f"The covariate {quote(covariate.label)} must have a value."
                )
            rows[:, source] = self._near(number, source, f"{covariate.label}={value}")
        return rows[shares.any(axis=1)], shares[shares.any(axis=1)]

    def places(self, conditions: Floats, n: int) -> Ints:
        """Return which of `n` rows of `under` has each row's time of year and day."""
        if not self.dated or n == 1:
            return np.arange(len(conditions)) % n
        hours = n // len(DAYS)
        nearest = np.abs(conditions[:, [DAY]] - self.year[:hours, DAY]).argmin(axis=1)
        return (conditions[:, SEASON] * len(DAYS)).astype(np.intp) * hours + nearest

    def _near(self, value: float, source: int, name: str) -> float:
        low, high = self.span[:, source]
        if max(low - value, value - high) > _FAR * (high - low):
            warn(
                f"{name} lies far outside the record, which has {low:.5g} to "
                f"{high:.5g}. The answers rest on a straight line continued that far.",
                ExtrapolationWarning,
            )
        return value


def find_present(conditions: Floats, dated: bool) -> Present:
    """Summarise the conditions of a record."""
    span = np.array([np.fmin.reduce(conditions), np.fmax.reduce(conditions)])
    if not dated:
        rows = np.linspace(0, len(conditions) - 1, min(len(conditions), _MOST_ROWS))
        year = conditions[rows.astype(int) if conditions.shape[1] > FIRST else [0]]
        return Present(year, conditions[-1], span, False)
    conditions = conditions[np.argsort(conditions[:, YEAR], kind="stable")]
    last, times = conditions[-1], conditions[:, YEAR]
    if np.ptp(conditions[:, SEASON]) < 0.01:  # one row a year
        return Present(last[None], last, span, True)
    hours = _HOURS if np.ptp(conditions[:, DAY]) else 1
    season = np.repeat(DAYS, hours)
    shares = (np.arange(hours) + 0.5) / hours
    day = np.quantile(conditions[:, DAY], shares, method="nearest")
    day = np.tile(day, len(DAYS))
    # Each moment of the year takes the covariates of its last coming.
    moments = last[YEAR] - (last[YEAR] - season - (day - 0.5) / 365) % 1
    rows = np.interp(moments, times, np.arange(len(times)))
    year = conditions[rows.round().astype(int)]
    if len(known := np.unique(month_of(times) + times // 1 * 12)) == len(times):
        # A monthly row stands for its month, whichever day it is dated.
        phases = np.full(12, np.nan)
        phases[(known % 12).astype(int)] = conditions[:, SEASON]
        season = np.where(np.isnan(phase := phases[month_of(season)]), season, phase)
    year[:, :FIRST] = np.c_[np.full(len(day), last[YEAR]), season, day]
    return Present(year, last, span, True)


def _match(
    covariates: list[Covariate], values: Any
) -> list[tuple[int, Covariate, Any]]:
    """Return the place, the covariate and the value of each that is given."""
    if values is None:
        return []
    if not (
        isinstance(values, Mapping) or (hasattr(values, "iloc") and values.ndim == 1)
    ):
        raise ValueError(f"covariates must map labels to values; got {values!r:.60}.")
    known = {c.label: (source, c) for source, c in enumerate(covariates, FIRST)}
    if unknown := [quote(key) for key, _ in values.items() if key not in known]:
        raise ValueError(
            f"covariates has {shortlist(unknown)}, and the scaler has "
            f"{shortlist(map(quote, known)) or 'none'}."
        )
    return [(*known[key], value) for key, value in values.items()]
