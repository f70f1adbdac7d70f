"""The conditions at the end of a record, and those that a caller asks for."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from skvario._nonstationary._conditions import DAY, FIRST, SEASON, YEAR, Covariate
from skvario._stats import midpoints
from skvario._tables import column_range
from skvario._time import MONTHS, N_DAYS, month_of
from skvario._time import SEASON as DAYS
from skvario._utils.messages import quote, shortlist, warn
from skvario._utils.params import check_months, is_number
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.exceptions import ExtrapolationWarning

# This many rows stand for a record without dates, and this many for each day of one
# that has several a day.
MAX_ROWS, N_HOURS = 4096, 8
# A condition is far from the record if it lies outside by this part of its range.
MAX_EXTRAPOLATION = 0.25
# Rows that all lie within this part of the year are yearly.
YEARLY_SPAN = 0.01
# A row for each day of the year, which is 1 in its month.
MONTH_OF_DAY = np.eye(12)[month_of(DAYS)]


@stored
class Present(NamedTuple):
    """The end of a record. Each array has the columns of `make_conditions`."""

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

        The shares have the shape (n_rows, 12). With `one_row`, and no year or months,
        the only row is the record's last.
        """
        timed = year is not None or months is not None
        if timed and not self.dated:
            raise ValueError("year and months need a fit on rows with dates.")
        rows = np.array([self.last] if one_row and not timed else self.year)
        n = len(rows)
        shares = np.tile(MONTHS, (n, 1))
        if n > 1 and self.dated:
            shares = MONTH_OF_DAY.repeat(n // N_DAYS, axis=0)
        if months is not None:
            if n == 1:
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
        kept = shares.any(axis=1)
        return rows[kept], shares[kept] / n

    def places(self, conditions: Floats, n: int) -> Ints:
        """Return which of `n` rows of `under` has each row's time of year and day."""
        if not self.dated or n == 1:
            return np.arange(len(conditions)) % n
        hours = n // N_DAYS
        nearest = np.abs(conditions[:, [DAY]] - self.year[:hours, DAY]).argmin(axis=1)
        return (conditions[:, SEASON] * N_DAYS).astype(np.intp) * hours + nearest

    def _near(self, value: float, source: int, name: str) -> float:
        """Return a condition's value, with a warning if it is far from the record."""
        low, high = self.span[:, source]
        if max(low - value, value - high) > MAX_EXTRAPOLATION * (high - low):
            warn(
                f"{name} lies far outside the record, which has {low:.5g} to "
                f"{high:.5g}. The answers rest on a straight line continued that far.",
                ExtrapolationWarning,
            )
        return value


def find_present(conditions: Floats, dated: bool) -> Present:
    """Summarise the conditions of a record, which has the shape (n, 3 + k)."""
    span = np.array(column_range(conditions))
    n, width = conditions.shape
    conditions = conditions[np.argsort(conditions[:, YEAR], kind="stable")]
    if not dated:
        n_rows = min(n, MAX_ROWS) if width > FIRST else 1
        year = conditions[np.linspace(0, n - 1, n_rows, dtype=int)]
    elif np.ptp(span[:, SEASON]) < YEARLY_SPAN:
        year = conditions[[-1]]
    else:
        year = _last_year(conditions)
    return Present(year, conditions[-1], span, dated)


def _last_year(conditions: Floats) -> Floats:
    """Return a row for each day of the year, or for `N_HOURS` of each, at the end.

    Each of these moments takes the covariates that it had when it last came.
    """
    times, seasons, clock = conditions.T[:FIRST]
    n, end = len(times), times[-1]
    n_hours = N_HOURS if np.ptp(clock) else 1
    hours = np.quantile(clock, midpoints(n_hours), method="nearest")
    day, season = np.reshape(np.meshgrid(hours, DAYS), (2, -1))
    moments = end - (end - season - (day - 0.5) / N_DAYS) % 1
    year = conditions[np.interp(moments, times, np.arange(n)).round().astype(int)]
    months = month_of(times)
    if len(np.unique(months + times // 1 * 12)) == n:
        # A monthly row stands for its month, whichever day it is dated.
        phases = np.full(12, np.nan)
        phases[months] = seasons
        phase = phases[month_of(season)]
        season = np.where(np.isnan(phase), season, phase)
    year[:, YEAR], year[:, SEASON], year[:, DAY] = end, season, day
    return year


def _match(
    covariates: list[Covariate], values: Any
) -> list[tuple[int, Covariate, Any]]:
    """Return the place, the covariate and the value of each that is given."""
    if values is None:
        return []
    is_series = hasattr(values, "iloc") and values.ndim == 1
    if not (isinstance(values, Mapping) or is_series):
        raise ValueError(f"covariates must map labels to values; got {values!r:.60}.")
    known = {c.label: (source, c) for source, c in enumerate(covariates, FIRST)}
    unknown = [quote(key) for key, _ in values.items() if key not in known]
    if unknown:
        raise ValueError(
            f"covariates has {shortlist(unknown)}, and the scaler has "
            f"{shortlist(map(quote, known)) or 'none'}."
        )
    return [(*known[key], value) for key, value in values.items()]
