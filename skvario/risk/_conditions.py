"""Taking a scaler's conditions out for a fit, and putting some back for a question."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from skvario._nonstationary import Present, States
from skvario._stats import evenly
from skvario._utils.typing import Floats, Table
from skvario.preprocessing import ConditionalScaler


def fit_scaler(scaler: Any, X: Table, daily: bool) -> ConditionalScaler:
    """Return a fitted copy of `scaler`."""
    if not isinstance(scaler, ConditionalScaler):
        raise ValueError(
            f"scaler must be None or a ConditionalScaler; got {scaler!r:.60}."
        )
    fitted = clone(scaler)
    fitted._daily = daily
    return fitted.fit(X)


def take_out(scaler: ConditionalScaler, values: Floats, conditions: Floats) -> Floats:
    """Return steady values, with dry days filled in."""
    filled = scaler._apply("transform", values, conditions)
    design = scaler._design(conditions)
    for column, leveller in zip(filled.T, scaler._all_levellers(), strict=True):
        if (dry := column == leveller.bottom).any():
            location, scale = leveller.movement.at(design[dry])
            column[dry] = _fill_in(
                column[column > leveller.bottom],
                (leveller.floor - location) / scale,
                leveller.bottom,
            )
    return filled


def _fill_in(wet: Floats, limits: Floats, bottom: float) -> Floats:
    """Return a value for each dry day, which is known only to lie below a limit.

    The limit moves with the season, so the wet days of other seasons show the law below
    it, by Kaplan and Meier's estimator. With that law, each season has its dry share.
    """
    wet = np.sort(wet)
    at_risk = np.arange(1, len(wet) + 1) + np.sort(limits).searchsorted(wet)
    below = np.r_[np.cumprod((1 - 1 / at_risk)[::-1])[::-1], 1]
    return np.r_[bottom, wet][
        below.searchsorted(evenly(len(limits)) * below[wet.searchsorted(limits)])
    ]


def find_states(
    scaler: ConditionalScaler, covariates: Any, year: Any, months: Any
) -> States:
    """Return the states of a year under some conditions, or of the next row."""
    levellers = scaler._all_levellers()
    rows, shares = Present(*scaler._present).under(
        scaler._all_covariates(),
        covariates,
        year,
        months,
        scaler.volatility is not None,
    )
    design = scaler._design(rows)
    used = np.any([own.movement.coefficients for own in levellers], axis=(0, 1))
    design = np.where(used, design, design.mean(axis=0))
    moving = design[:, np.ptp(design, axis=0) > 0]  # the rest would only slow the sort
    _, first, merged = np.unique(moving, return_index=True, return_inverse=True, axis=0)
    design = design[first]
    months = np.zeros((len(design), 12))
    np.add.at(months, merged.ravel(), shares)
    location, scale = np.transpose(
        [own.at(design, own.volatility.last) for own in levellers], (1, 2, 0)
    )
    return States(
        months,
        location,
        scale,
        np.array([own.floor for own in levellers]),
        np.array([own.bottom for own in levellers]),
        [partial(own.errors, design) for own in levellers],
    )


def bring_to(
    scaler: ConditionalScaler, X: Table, covariates: Any, year: Any, months: Any
) -> Floats:
    """Return the rows as they would be under some conditions, each in its season."""
    table, own = scaler._read(X)
    present, z = Present(*scaler._present), take_out(scaler, table.values, own)
    one_row = scaler.volatility is not None and months is None
    rows = present.under(scaler._all_covariates(), covariates, year, None, one_row)[0]
    design = scaler._design(rows[present.places(own, len(rows))])
    for column, leveller in zip(z.T, scaler._all_levellers(), strict=True):
        location, scale = leveller.at(design, leveller.volatility.last)
        column[:] = np.maximum(location + scale * column, leveller.floor)
    if months is not None:
        z[~np.isin(present.months(own), months)] = np.nan
    return z
