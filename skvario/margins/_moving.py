"""Maxima that move with covariates: their terms, coefficients and attribution."""

from itertools import product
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
from skvario._tables import Columns, column_range
from skvario._time import read_dates
from skvario._utils.extras import require
from skvario._utils.floats import filled_rows
from skvario._utils.messages import quote, warn
from skvario._utils.typing import Floats, Names, Table
from skvario.exceptions import ExtrapolationWarning
from skvario.margins._extreme_value import ExtremeValue
from skvario.margins._maxima import GevFit
from skvario.margins._posterior import DIFFERENCE_STEP

# For each value of `moves`, the parameters that have slopes, and in which row of a
# `Movement`'s coefficients they stand.
MOVING_PARAMETERS = {
    "location": {"location": 0},
    "both": {"location": 0, "scale": 1},
    "proportional": {"both": 1},
}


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
    rows = conditions[filled_rows(table.values)]
    terms = choose_terms(rows, covariates, False, trend, False)
    terms = [term for term in terms if term.order == 1]
    moving = [term.name for term in terms]
    for label, *_ in covariates:
        if label not in moving:
            raise ValueError(f"The covariate {quote(label)} is constant. Drop it.")
    # Without dates the answers are for the covariates' means, as if they were missing.
    (mean,) = make_conditions(None, numbers[:1] * np.nan, covariates, means)
    last = rows[rows[:, YEAR].argmax()] if dates else mean
    span = np.array(column_range(rows))
    present = Present(last[None], last, span, dates is not None)
    return LocationScale(covariates, means, terms, [], present, False), conditions


def _linear_coefficients(fit: GevFit, theta: Floats) -> Floats:
    """Return those of a `Movement` in the data's units, of shape (d, n_points, 2, k).

    `theta` has the shape (d, n_points, n_parameters). The location, or its logarithm,
    and the log scale are linear in the design, so their values in k rows tell them.
    """
    rows = np.tri(len(fit.present))
    location, scale, _ = fit.at(rows, theta)
    if fit.moves == "proportional":
        location = np.log(np.maximum(location, 1e-12 * scale))
    return np.diff(np.stack([location, np.log(scale)], axis=2), prepend=0)


def column_scalings(fit: GevFit) -> list[ColumnScaling]:
    """Return each column's moving location and scale, for a `LocationScale`."""
    log, scalings = fit.moves == "proportional", []
    for (coefficients,) in _linear_coefficients(fit, fit.theta[:, None]):
        # The posterior has their errors, so they have none besides.
        zeros = np.zeros_like(coefficients)
        movement = Movement(coefficients, log, zeros[..., None])
        scalings.append(ColumnScaling(movement, Volatility(), -np.inf, -np.inf, zeros))
    return scalings


def coefficient_table(fit: GevFit, model: LocationScale, names: Names) -> Any:
    """Return the estimates and their standard errors, in the caller's units."""
    labels: list[Any] = []
    units: list[float] = []  # a column of the design, for one unit of its covariate
    for term in model.terms:
        if term.kind == "linear":
            labels.append(term.name)
            units.append(2 / np.ptp(term.detail))
        else:
            _, *classes = model.covariates[term.source - FIRST].classes or []
            labels += [f"{term.name}={name}" for name in classes]
            units += [1] * term.width
    moving = MOVING_PARAMETERS[fit.moves]
    heads = [
        *product(["location", "scale", "shape"], ["intercept"]),
        *product(moving, labels),
    ]

    def coefficients(theta: Floats) -> Floats:
        slopes = _linear_coefficients(fit, theta)[..., 1:] * units
        kept = [slopes[:, :, row] for row in moving.values()]
        return np.dstack([*fit.at(fit.present[None], theta), *kept])

    # They are nearly linear in theta, so its errors carry over by differences.
    theta, steps = fit.theta[:, None], np.linalg.cholesky(fit.covariance).mT
    estimates = coefficients(theta)
    changes = coefficients(theta + DIFFERENCE_STEP * steps) - estimates
    errors = np.linalg.norm(changes, axis=1) / DIFFERENCE_STEP
    pandas = require("pandas", "datasets")
    rows = [(name, *head) for name in names or range(len(theta)) for head in heads]
    index = pandas.MultiIndex.from_tuples(rows, names=["column", "parameter", "term"])
    cells = {"estimate": estimates.ravel(), "standard_error": errors.ravel()}
    return pandas.DataFrame(cells, index)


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
    """Return (1 − F₁(x)) / (1 − F₀(x)); the last axis has the worlds 1 and 0.

    Where neither world reaches a level, take the limit at the higher one's end.
    """
    factual, other = np.moveaxis(gev.probability(levels), -1, 0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        limit = np.where(_change(gev, levels) > 0, np.inf, 0)
        return np.where(factual + other > 0, factual / other, limit)


def _change(gev: ExtremeValue, levels: Floats) -> Floats:
    """Return x − F₀⁻¹(F₁(x)), for two worlds that share their shape."""
    z = ((levels - gev.location) / gev.scale)[..., :1]
    return (levels - gev.location - gev.scale * z)[..., 1]
