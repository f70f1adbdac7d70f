"""The terms with which a column's level may move: seasons, time and covariates.

A *design* has a row for each row of conditions: a one, and then each term's columns.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from skvario._nonstationary._conditions import DAY, FIRST, SEASON, YEAR, Covariate
from skvario._time import N_DAYS
from skvario._utils.messages import name_columns, quote, warn
from skvario._utils.storage import stored
from skvario._utils.typing import Bools, Floats, Ints

# Three harmonics draw a wet season of a few months, and two an afternoon peak.
SEASON_ORDERS, DAY_ORDERS = (1, 2, 3), (1, 2)
#: No term has a higher order than this.
MAX_ORDER = 3
# It takes more years than these to tell a season, and a trend, from a spell of weather.
MIN_SEASON_YEARS, MIN_TREND_YEARS = 1.5, 2.5
# Rows have a season if they are spread over more than this part of the year.
MIN_SEASON_SPAN = 0.05
# Rows have a daily cycle if a day has more than this number of them on average.
MIN_ROWS_PER_DAY = 1.5
# Covariates that explain this share of the variance of the years stand in for a trend.
MAX_EXPLAINED_TIME = 0.2
# It takes more rows than these to tell the bend in a covariate's effect.
MIN_QUADRATIC_ROWS = 200
# A column of the design needs this share of its variance left unexplained by those
# before it; a forced one needs the second share.
MIN_NEW_VARIANCE, MIN_NEW_FORCED_VARIANCE = 0.02, 1e-6


@stored
class Term(NamedTuple):
    """Columns of a design that are kept or left out together."""

    #: "season", "day", "trend", or a covariate's label.
    name: Hashable
    #: The column of the conditions that it is made from.
    source: int
    #: "harmonic", "linear", "quadratic" or "classes".
    kind: str
    #: A harmonic's number, a linear or quadratic term's range, or the number of
    #: classes.
    detail: Any
    #: Whether the location must have it.
    forced: bool = False

    @property
    def order(self) -> int:
        """Its place among the terms of its source. It is kept only with those below."""
        return {"harmonic": self.detail, "quadratic": 2}.get(self.kind, 1)

    @property
    def width(self) -> int:
        """The number of its columns."""
        if self.kind == "classes":
            return self.detail - 1
        return 2 if self.kind == "harmonic" else 1

    def expand(self, conditions: Floats) -> Floats:
        """Return its columns of the design.

        The k-th harmonic is cos 2πkx and sin 2πkx. Each class but the first has an
        indicator. A number is scaled to run from −1 to 1 over the record.
        """
        x = conditions[:, [self.source]]
        if self.kind == "harmonic":
            return np.cos(2 * np.pi * self.detail * x - [0, np.pi / 2])
        if self.kind == "classes":  # an unknown class is a blend of all
            indicators = x == np.arange(1, self.detail)
            return np.where(np.isnan(x), 1 / self.detail, indicators)
        low, high = self.detail
        x = (2 * x - low - high) / (high - low)
        inside = x.clip(-1, 1)  # beyond the record, a parabola goes straight on
        return x if self.kind == "linear" else inside * (2 * x - inside)


class Layout(NamedTuple):
    """What each of a design's p columns belongs to, as arrays of shape (p,)."""

    #: The number of its term, and that term's source and order: −1, −1, 0 for the ones.
    terms: Ints
    sources: Ints
    orders: Ints
    forced: Bools
    #: Whether it is a line or a parabola in a number.
    numeric: Bools

    @classmethod
    def of(cls, terms: list[Term]) -> "Layout":
        """Return the layout of the design of these terms."""
        columns = [(-1, -1, 0, True, False)]
        for k, term in enumerate(terms):
            numeric = term.kind in ("linear", "quadratic")
            columns += [(k, term.source, term.order, term.forced, numeric)] * term.width
        return cls._make(map(np.array, zip(*columns, strict=True)))

    def take(self, columns: Bools | Ints) -> "Layout":
        """Return the layout of some columns."""
        return Layout._make(part[columns] for part in self)


def make_design(terms: list[Term], conditions: Floats) -> Floats:
    """Return a column of ones, and then the columns of each term."""
    columns = [term.expand(conditions) for term in terms]
    return np.column_stack([np.ones(len(conditions)), *columns])


def choose_terms(
    conditions: Floats,
    covariates: list[Covariate],
    season: Any,
    trend: Any,
    daily: bool,
) -> list[Term]:
    """Return the terms that are worth a try.

    `season` and `trend` are True, False or "auto". True forces a term, as naming a
    covariate does. A cycle within the day is tried only if `daily`.
    """
    n, terms, spans = len(conditions), [], np.ptp(conditions, axis=0)
    for source, (label, classes, _) in enumerate(covariates, FIRST):
        if classes is None:
            curve = _curve(label, source, conditions, True)
            terms += curve if n > MIN_QUADRATIC_ROWS else curve[:1]
        elif len(classes) > 1:
            terms.append(Term(label, source, "classes", len(classes), True))

    forced, seasonal = season not in (False, "auto"), spans[SEASON] > MIN_SEASON_SPAN
    if forced and not seasonal:
        raise ValueError("season=True needs rows at different times of the year.")
    if forced or (season and seasonal and spans[YEAR] > MIN_SEASON_YEARS):
        for k in SEASON_ORDERS:
            terms.append(Term("season", SEASON, "harmonic", k, forced and k == 1))
    years = conditions[:, YEAR]
    n_days = len(np.unique(np.floor(years * N_DAYS)))
    if season and daily and spans[DAY] and n > MIN_ROWS_PER_DAY * n_days:
        terms += [Term("day", DAY, "harmonic", k) for k in DAY_ORDERS]

    forced = trend not in (False, "auto")
    if trend == "auto":
        numbers = np.c_[np.ones(n), np.nan_to_num(conditions[:, FIRST:])]
        explained = np.var(numbers @ np.linalg.lstsq(numbers, years)[0])
        rivalled = explained > MAX_EXPLAINED_TIME * years.var()
        trend = spans[YEAR] > MIN_TREND_YEARS and not rivalled
    return terms + _curve("trend", YEAR, conditions, forced) if trend else terms


def _curve(name: Hashable, source: int, conditions: Floats, forced: bool) -> list[Term]:
    """Return a linear and a quadratic term in a number, unless it is constant."""
    low, high = np.quantile(conditions[:, source], [0, 1]).tolist()
    line = Term(name, source, "linear", (low, high), forced)
    return [line, Term(name, source, "quadratic", (low, high))] if low < high else []


def usable_columns(design: Floats, layout: Layout, most: float) -> Bools:
    """Mark the columns that a design's rows can tell apart, and about `most` at most.

    The columns are taken in turn: forced ones, and then the others by their order. The
    variance that the earlier ones leave unexplained is a squared diagonal entry of the
    Cholesky factor of DᵀD / n. A column that fails takes its term with it, and the
    higher orders of its source.
    """
    turn = np.lexsort([layout.orders, ~layout.forced])
    columns, (_, sources, orders, forced, _) = design[:, turn], layout.take(turn)
    moments = columns.T @ columns / len(design) + 1e-12 * np.eye(len(turn))
    new = np.diag(np.linalg.cholesky(moments)) ** 2
    needed = np.where(forced, MIN_NEW_FORCED_VARIANCE, MIN_NEW_VARIANCE)
    fails = new < needed * columns.var(axis=0) + 1e-10
    fails |= ~forced & (np.cumsum(~fails) > most)
    needs = (layout.sources[:, None] == sources) & (layout.orders[:, None] >= orders)
    return ~(needs @ fails)


def warn_if_left_out(covariates: list[Covariate], kept: dict[Hashable, Any]) -> None:
    """Warn of a covariate whose effect on a column cannot be told."""
    for label, *_ in covariates:
        lacking = [j for j, terms in enumerate(kept.values()) if label not in terms]
        if lacking:
            warn(
                f"The covariate {quote(label)} is constant, or follows from the "
                f"others, in the rows of {name_columns(lacking, list(kept))}. It is "
                "given no effect there: drop it."
            )
