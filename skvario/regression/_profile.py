"""χ along one condition: the fit's curve with its band, and counts in bins."""

from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skvario._clusters import inflation
from skvario._nonstationary import FIRST, SEASON, Term
from skvario._stats import rank_columns
from skvario._tables import check_columns_vary, column_range, find_columns
from skvario._time import month_of
from skvario._utils.params import check_count, check_fraction, check_option
from skvario._utils.typing import Floats, Table
from skvario.estimators import chi_of_rows
from skvario.geometry import to_pairs, variogram_to_chi
from skvario.preprocessing import threshold_at
from skvario.regression._curves import Curves
from skvario.regression._effects import critical_value

# The curve has this many points.
N_POINTS = 73
# By default the smallest bin has this many rows above the level of the counts, as far
# as that lies between these quantiles.
N_COUNTED_ROWS, QUANTILES = 25, (0.8, 0.99)


def profile_chi(
    fit: Any,
    X: Table,
    against: Any,
    pair: Any,
    n_bins: int,
    quantile: float | None,
    confidence_level: float,
) -> Bunch:
    """Return the arguments of `ConditionalChiDisplay`, for those of its method."""
    model = fit.scaler_.model_
    term, pairs = _find_term(model.terms, against), _find_pairs(fit, pair)
    values, conditions = fit._read(X)
    check_columns_vary(*column_range(values), fit._variable_names())
    Z = model.apply("transform", values, conditions)
    x = conditions[:, term.source]
    grid, bins = _divide(term, x, check_count(n_bins, "n_bins", 1))

    chi, curve_errors = _trace(fit._curves, conditions, term.source, grid, pairs)
    if term.source == SEASON:
        chi[~np.isin(month_of(grid), fit._months)] = np.nan
    # The overall χ is about as sure as a count of the rows above the score's level.
    n_events = (1 - fit.score_quantile_) * fit._n_observed.mean() / inflation(Z).mean()
    errors = np.hypot(curve_errors, np.sqrt(chi * (1 - chi) / n_events))
    band = chi + np.outer([-1, 1], critical_value(confidence_level) * errors)

    members = [bins == k for k in np.unique(bins[~np.isnan(x)])]
    if quantile is None:
        quantile = np.clip(1 - N_COUNTED_ROWS / min(map(np.sum, members)), *QUANTILES)
    level = threshold_at(check_fraction(quantile, "quantile"))
    shares = [
        to_pairs(chi_of_rows(rank_columns(Z[inside])[0] - level))[pairs]
        for inside in members
    ]
    # The fit's χ is 2 − log C / log q, where both columns are below q in the share C.
    below = 1 - (1 - quantile) * (2 - np.ma.masked_invalid(shares).mean(axis=1))
    counted = 2 - np.ma.log(below) / np.log(quantile)
    classes = None
    if term.kind == "classes":
        classes = model.covariates[term.source - FIRST].classes
    return Bunch(
        x=grid,
        chi=chi,
        band=band.clip(0, 1),
        bin_x=np.array([x[inside].mean() for inside in members]),
        counted=counted.filled(np.nan),
        quantile=quantile,
        name=str(term.name),
        classes=classes,
    )


def _find_term(terms: list[Term], against: Any) -> Term:
    """Return the first term of the named condition, or else the first of all."""
    if not terms:
        raise ValueError("The fit has no covariate, season or trend to draw χ against.")
    if against is None:
        return terms[0]
    named = {str(term.name): term for term in terms if term.order == 1}
    return named[check_option(str(against), "against", named)]


def _find_pairs(fit: Any, pair: Any) -> Any:
    """Return an index into the entries of Γ: of one pair, or of all."""
    if pair is None:
        return slice(None)
    d = len(fit.variogram_)
    marked = np.isin(range(d), find_columns(pair, fit._variable_names(), d, "pair"))
    if marked.sum() != 2:
        raise ValueError(f"pair must be two different columns; got {pair!r}.")
    both: Any = np.outer(marked, marked)
    return np.flatnonzero(to_pairs(both))


def _trace(
    curves: Curves, conditions: Floats, source: int, grid: Floats, pairs: Any
) -> tuple[Floats, Floats]:
    """Return the mean χ where one condition is set to each value, and its error.

    The other conditions vary as in the record. The error is half of what χ moves when
    the shared curve moves from one standard error below to one above.
    """
    rows = curves.typical(conditions)
    usual, points = curves.features(rows).mean(axis=0), []
    for value in grid:
        rows[:, source] = value
        entries = curves.entries(rows)[:, pairs]
        change = curves.features(rows).mean(axis=0) - usual
        error = np.sqrt(change @ curves.covariance @ change)
        points.append(
            [variogram_to_chi(entries * np.exp(k * error)).mean() for k in (0, -1, 1)]
        )
    chi, above, below = np.transpose(points)
    return chi, (above - below) / 2


def _divide(term: Term, x: Floats, n_bins: int) -> tuple[Floats, Any]:
    """Return the curve's points, and each row's bin: a class, a month or a range."""
    if term.kind == "classes":
        return np.arange(term.detail), x
    grid = np.linspace(x.min(), x.max(), N_POINTS)
    if term.source == SEASON:
        return grid, month_of(x)
    return grid, np.sort(x).searchsorted(x) * n_bins // len(x)
