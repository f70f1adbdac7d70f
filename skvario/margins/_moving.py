"""Maxima that move with covariates: their terms, coefficients and attribution."""

from typing import Any

import numpy as np

from skvario._nonstationary import (
    FIRST,
    YEAR,
    ColumnScaling,
    Covariate,
    LocationScale,
    Movement,
    Present,
    Volatility,
    check_dates,
    choose_terms,
    make_conditions,
)
from skvario._tables import Columns
from skvario._time import read_dates
from skvario._utils.extras import require
from skvario._utils.messages import quote, warn
from skvario._utils.typing import Floats, Names, Table
from skvario.exceptions import ExtrapolationWarning
from skvario.margins._extreme_value import ExtremeValue
from skvario.margins._maxima import GevFit


def linear_model(
    X: Table, table: Columns, numbers: Floats, covariates: list[Covariate], trend: Any
) -> tuple[LocationScale, Floats]:
    """Return a model with linear terms and no columns yet, and the rows' conditions."""
    if not isinstance(trend, bool | np.bool_):
        raise ValueError(f"trend must be True or False; got {trend!r}.")
    dates = check_dates(read_dates(X), table.values) if trend or covariates else None
    if trend and dates is None:
        raise ValueError("trend=True needs dates or years: make them the index of X.")
    means = np.nanmean(numbers, axis=0)
    conditions = make_conditions(dates, numbers, covariates, means)
    rows = conditions[~np.isnan(table.values).all(axis=1)]
    terms = choose_terms(rows, covariates, False, trend, False)
    if idle := [c.label for c in covariates if c.label not in [t.name for t in terms]]:
        raise ValueError(f"The covariate {quote(idle[0])} is constant. Drop it.")
    last = rows[rows[:, YEAR].argmax()] if dates else np.r_[np.zeros(FIRST), means]
    if not dates:  # the mean of some classes is none of them
        last[FIRST:][[c.classes is not None for c in covariates]] = np.nan
    span = np.array([np.fmin.reduce(rows), np.fmax.reduce(rows)])
    present = Present(last[None], last, span, dates is not None)
    terms = [term for term in terms if term.order == 1]
    return LocationScale(covariates, means, terms, [], present, False), conditions


def column_scalings(fit: GevFit) -> list[ColumnScaling]:
    """Return each column's moving location and scale, for a `LocationScale`."""
    k, log = fit.design.shape[1], fit.moves == "proportional"
    coefficients = np.zeros((len(fit.theta), 2, k))
    coefficients[:, 1, : fit.theta.shape[1] - k - 1] = fit.theta[:, k:-1]
    coefficients[:, 1, 0] += np.log(fit.spreads)
    if log:
        coefficients[:, :, 1:] = fit.theta[:, None, 1:k]
        coefficients[:, 0, 0] = np.log(fit.spreads * fit.theta[:, 0].clip(1e-12))
    else:
        coefficients[:, 0] = fit.spreads[:, None] * fit.theta[:, :k]
        coefficients[:, 0, 0] += fit.centres
    # The posterior has their errors, so they have none besides.
    rest = Volatility(), -np.inf, -np.inf, np.zeros((2, k))
    return [
        ColumnScaling(Movement(c, log, np.zeros((2, k, 1))), *rest)
        for c in coefficients
    ]


def coefficient_table(fit: GevFit, model: LocationScale, names: Names) -> Any:
    """Return the estimates and their standard errors, in the caller's units."""
    slopes, units = list[Any](), list[float]()
    for term in model.terms:
        if term.kind == "linear":
            slopes.append(term.name)
            units.append(2 / np.ptp(term.detail))
        else:
            classes = model.covariates[term.source - FIRST].classes or []
            slopes += [f"{term.name}={name}" for name in classes[1:]]
            units += [1] * term.width
    k, log = len(slopes) + 1, fit.moves == "proportional"
    heads = [(name, "intercept") for name in ("location", "scale", "shape")]
    heads += [("both" if log else "location", slope) for slope in slopes]
    heads += [("scale", slope) for slope in slopes if fit.moves == "both"]

    def coefficients(theta: Floats) -> Floats:
        location = theta[..., 1:k] * units * (1 if log else fit.spreads[:, None, None])
        scale = theta[..., k + 1 : -1] * units[: len(heads) - k - 2]
        return np.dstack([*fit.at(fit.present[None], theta), location, scale])

    # They are nearly linear in theta, so its errors carry over by differences.
    centre = coefficients(fit.theta[:, None])
    nearby = coefficients(
        fit.theta[:, None] + np.linalg.cholesky(fit.covariance).mT / 1e4
    )
    cells = np.c_[centre.ravel(), 1e4 * np.linalg.norm(nearby - centre, axis=1).ravel()]
    pandas = require("pandas", "datasets")
    rows = [(name, *head) for name in names or range(len(centre)) for head in heads]
    index = pandas.MultiIndex.from_tuples(rows, names=["column", "parameter", "term"])
    return pandas.DataFrame(cells, index, ["estimate", "standard_error"])


def estimate_ratio(fit: GevFit, worlds: Floats, levels: Floats) -> Floats:
    """Return the probability ratios of rows of levels, by the estimates."""
    gev = fit.at(worlds, fit.theta[:, None])
    if not gev.probability(levels.T[..., None]).any(axis=2).all():
        warn(
            "A level lies beyond the end of its fitted distribution in both worlds. "
            "Its ratio is infinite if the factual end is the higher, and else 0.",
            ExtrapolationWarning,
        )
    return np.where(np.isnan(levels), np.nan, _ratio(gev, levels.T[..., None]).T)


def attribute(
    fit: GevFit, worlds: Floats, levels: Floats, miss: float
) -> dict[str, Any]:
    """Return the columns of `GEV.attribution`."""
    gev, x = fit.at(worlds, fit.theta[:, None]), levels[:, None, None]
    with np.errstate(divide="ignore"):
        found = {"return_period": 1 / gev.probability(x)[:, 0, 0]}
    found["probability_ratio"] = estimate_ratio(fit, worlds, levels[None])[0]
    found["ratio_low"], found["ratio_high"] = fit.limits_of(
        worlds, _ratio, levels, miss
    )
    found["level_change"] = _change(gev, x)[:, 0]
    found["change_low"], found["change_high"] = fit.limits_of(
        worlds, _change, levels, miss
    )
    return found


def _ratio(gev: ExtremeValue, levels: Floats) -> Floats:
    """Where neither world reaches a level, take the limit at the higher one's end."""
    factual, other = np.moveaxis(gev.probability(levels), -1, 0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        limit = np.where(_change(gev, levels) > 0, np.inf, 0)
        return np.where(factual + other > 0, factual / other, limit)


def _change(gev: ExtremeValue, levels: Floats) -> Floats:
    z = ((levels - gev.location) / gev.scale)[..., :1]
    return (levels - gev.location - gev.scale * z)[..., 1]
