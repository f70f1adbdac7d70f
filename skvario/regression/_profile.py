"""χ along one condition: the fit's curve with its band, and counts in bins."""

from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skvario._clusters import inflation
from skvario._nonstationary import FIRST, SEASON, Term
from skvario._stats import rank_columns
from skvario._tables import find_columns
from skvario._time import month_of
from skvario._utils.params import check_count, check_fraction, check_option
from skvario._utils.typing import Floats, Table
from skvario.estimators import chi_of_rows
from skvario.geometry import to_pairs, variogram_to_chi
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
    curves, model, d = fit._curves, fit.scaler_.model_, len(fit.variogram_)
    terms = {str(term.name): term for term in curves.terms if term.order == 1}
    if not terms:
        raise ValueError("The fit has no covariate, season or trend to draw χ against.")
    name = next(iter(terms)) if against is None else str(against)
    term = terms[check_option(name, "against", terms)]
    chosen = np.ones((d, d), dtype=bool)
    if pair is not None:
        marked = np.isin(range(d), find_columns(pair, fit._variable_names(), d, "pair"))
        if marked.sum() != 2:
            raise ValueError(f"pair must be two different columns; got {pair!r}.")
        chosen = np.outer(marked, marked)
    pairs = np.flatnonzero(to_pairs(chosen))

    values, conditions = fit._read(X)
    Z = model.apply("transform", values, conditions)
    x = conditions[:, term.source]
    grid, bins = _divide(term, x, check_count(n_bins, "n_bins", 1))
    rows = curves.typical(conditions)
    usual, points = curves.features(rows).mean(axis=0), []
    for value in grid:
        rows[:, term.source] = value
        entries = curves.entries(rows)[:, pairs]
        change = curves.features(rows).mean(axis=0) - usual
        error = np.sqrt(change @ curves.covariance @ change)
        points.append(
            [variogram_to_chi(entries * np.exp(k * error)).mean() for k in (0, -1, 1)]
        )
    chi, above, below = np.transpose(points)
    if term.source == SEASON:
        chi[~np.isin(month_of(grid), fit._months)] = np.nan
    # The overall χ is about as sure as a count of the rows above the score's level.
    n_events = (1 - fit.score_quantile_) * fit._n_observed.mean() / inflation(Z).mean()
    errors = np.hypot((above - below) / 2, np.sqrt(chi * (1 - chi) / n_events))
    band = chi + np.outer([-1, 1], critical_value(confidence_level) * errors)

    members = [bins == k for k in np.unique(bins[~np.isnan(x)])]
    if quantile is None:
        quantile = np.clip(1 - N_COUNTED_ROWS / min(map(np.sum, members)), *QUANTILES)
    level = -np.log1p(-check_fraction(quantile, "quantile"))
    counted = [
        to_pairs(chi_of_rows(rank_columns(Z[inside])[0] - level))[pairs]
        for inside in members
    ]
    return Bunch(
        x=grid,
        chi=chi,
        band=band.clip(0, 1),
        bin_x=np.array([x[inside].mean() for inside in members]),
        counted=np.ma.masked_invalid(counted).mean(axis=1).filled(np.nan),
        quantile=quantile,
        name=name,
        classes=model.covariates[term.source - FIRST].classes
        if term.kind == "classes"
        else None,
    )


def _divide(term: Term, x: Floats, n_bins: int) -> tuple[Floats, Any]:
    """Return the curve's points, and each row's bin: a class, a month or a range."""
    if term.kind == "classes":
        return np.arange(term.detail), x
    grid = np.linspace(x.min(), x.max(), N_POINTS)
    if term.source == SEASON:
        return grid, month_of(x)
    return grid, np.sort(x).searchsorted(x) * n_bins // len(x)
