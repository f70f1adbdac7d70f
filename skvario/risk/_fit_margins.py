"""The step of a fit that chooses the margins, and fits them to the stationary rows."""

from typing import Any

import numpy as np
from sklearn.base import clone

from skvario._clusters import Clusters, find_clusters
from skvario._time import only_values
from skvario._utils.typing import Floats
from skvario.margins import (
    Classes,
    ExtremeValue,
    GevQuestions,
    Margins,
    check_tail_quantile,
    find_classes,
    fit_tails,
    sign_bounds,
    spread_classes,
)
from skvario.risk._record import Observed


def margins_move(fit: Any) -> bool:
    """Refuse `margins` that a fit's other arguments contradict; tell if they move."""
    if (margins := fit.margins) is None:
        return False
    if not (isinstance(margins, GevQuestions) and hasattr(margins, "fit")):
        raise ValueError(f"margins must be None or a GEV; got {margins!r:.60}.")
    if str(fit.gap) not in ("None", "auto") or check_tail_quantile(fit.tail_quantile):
        raise ValueError(
            "margins is fitted to all rows, as block maxima. Pass no gap and no "
            "tail_quantile with it."
        )
    options = fit.margins.get_params()
    moves = options.get("trend") or options.get("covariates") is not None
    if moves and fit.scaler is not None:
        raise ValueError(
            "Give covariates or a trend to margins or to scaler, not both."
        )
    return bool(moves)


def by_maxima(gev: Any, rows: Observed, moves: bool) -> tuple[Any, Margins, Floats]:
    """Return a fitted GEV, the margins that it gives, and the stationary rows.

    One that `moves` is fitted already, and gave the rows their model.
    """
    X, table, _, model, conditions = rows
    z = model.standardize(table.values, conditions) if model else table.values
    if not moves:
        gev = clone(gev).fit(only_values(X, table, z))
        if model:  # zero means nothing after a scaler
            gev.maxima_.bounds[:] = [[-np.inf], [np.inf]]
    each = np.transpose(gev.maxima_.estimate).tolist()
    tails = [ExtremeValue(0, 1, p[2]) if moves else ExtremeValue(*p) for p in each]
    n, bounds = np.sum(~np.isnan(z), axis=0), sign_bounds(table.values)
    return gev, Margins(tails, [Classes()] * len(n), n, model, bounds, gev.maxima_), z


def by_tails(
    rows: Observed, quantile: float | None, run_length: int | None
) -> tuple[Clusters | None, Margins, Floats]:
    """Return any clusters, margins with Pareto tails, and the stationary rows."""
    X, table, calendar, model, conditions = rows
    # The copula sees ties as ties. A tail sees what lies behind them.
    classes, clusters = list(map(find_classes, table.values.T)), None
    z = spread_classes(classes, table.values, calendar.rows)
    z = model.standardize(z, conditions) if model else z
    if run_length:
        clusters = find_clusters(calendar.spread(z, run_length)[0], run_length)
    columns = zip(classes, table.values.T, strict=True)
    quantiles = [each.tail_quantile(x, quantile) for each, x in columns]
    seasons = model.seasons(conditions) if model else [None] * len(classes)
    tails, n = fit_tails(X, table, z, quantiles, calendar, clusters, seasons)
    return clusters, Margins(tails, classes, n, model, sign_bounds(table.values)), z
