"""The moving location and scale of all columns: taking them out, and putting back."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from skvario._nonstationary._column_scaling import ColumnScaling
from skvario._nonstationary._conditions import (
    FIRST,
    SEASON,
    YEAR,
    Covariate,
    check_dates,
    make_conditions,
    split_covariates,
    time_order,
)
from skvario._nonstationary._present import Present
from skvario._nonstationary._states import States
from skvario._nonstationary._terms import Term, make_design, term_columns
from skvario._stats import evenly
from skvario._tables import Columns
from skvario._time import month_of, read_dates
from skvario._utils.storage import stored
from skvario._utils.typing import Bools, Floats, Table


@stored
@dataclass
class LocationScale:
    """Each column as location + scale · z, where z is stationary.

    `conditions` are those of `make_conditions`. A `scenario` has the arguments of
    `Present.under`.
    """

    covariates: list[Covariate]
    #: Those of the covariates, which stand in for missing values.
    means: Floats
    terms: list[Term]
    columns: list[ColumnScaling]
    present: Present
    #: Whether the present is the next row alone, as it is with volatility.
    one_row: bool

    @property
    def needs_dates(self) -> bool:
        """Whether any column moves with the season or the years."""
        places = zip(self.terms, term_columns(self.terms), strict=True)
        return any(term.source < FIRST and self._used[k].any() for term, k in places)

    @property
    def _used(self) -> Bools:
        """The columns of the design that move anything."""
        return np.any([c.movement.coefficients for c in self.columns], axis=(0, 1))

    def read(self, estimator: Any, X: Table) -> tuple[Columns, Floats]:
        """Return the columns and the conditions of new rows for `estimator`."""
        table, numbers = split_covariates(estimator, X, self.covariates)
        dates = check_dates(read_dates(X), table.values) if self.present.dated else None
        if dates is None and self.needs_dates:
            raise ValueError(
                "X has no dates, and this fit follows the season or the years."
            )
        return table, make_conditions(dates, numbers, self.covariates, self.means)

    def apply(self, method: str, values: Floats, conditions: Floats) -> Floats:
        """Call a method of each `ColumnScaling`, with the rows in the order of time."""
        order = time_order(years := conditions[:, YEAR])
        later = bool(years.min() > self.present.last[YEAR])
        design = make_design(self.terms, conditions[order])
        each = zip(self.columns, values[order].T, strict=True)
        results = [getattr(scaling, method)(x, design, later) for scaling, x in each]
        return np.moveaxis(np.array(results), 0, -1)[..., np.argsort(order), :]

    def standardize(self, values: Floats, conditions: Floats) -> Floats:
        """Return stationary values, with dry days filled in."""
        z = self.apply("transform", values, conditions)
        design = make_design(self.terms, conditions)
        for column, scaling in zip(z.T, self.columns, strict=True):
            if (dry := column == scaling.bottom).any():
                location, scale = scaling.movement.at(design[dry])
                limits = (scaling.floor - location) / scale
                wet = column[column > scaling.bottom]
                column[dry] = _fill_in(wet, limits, scaling.bottom)
        return z

    def bring_to(self, values: Floats, conditions: Floats, **scenario: Any) -> Floats:
        """Return rows as they would be in a scenario, each in its season."""
        z, months = self.standardize(values, conditions), scenario.pop("months", None)
        one_row = self.one_row and months is None
        rows = self.present.under(self.covariates, one_row, **scenario)[0]
        rows = rows[self.present.places(conditions, len(rows))]
        location, scale = self._at(make_design(self.terms, rows))
        if months is not None:
            z[~np.isin(month_of(conditions[:, SEASON]) + 1, months)] = np.nan
        return np.maximum(location + scale * z, [c.floor for c in self.columns])

    def states(self, **scenario: Any) -> States:
        """Return the states of a year in a scenario, or that of the next row."""
        rows, shares = self.present.under(self.covariates, self.one_row, **scenario)
        design = make_design(self.terms, rows)
        design = np.where(self._used, design, design.mean(axis=0))
        moving = design[:, np.ptp(design, axis=0) > 0]  # the rest would slow the sort
        first, merged = np.unique(moving, True, True, axis=0)[1:]
        months = np.zeros((len(first), 12))
        np.add.at(months, merged.ravel(), shares)
        floors, bottoms = np.array([(c.floor, c.bottom) for c in self.columns]).T
        errors = [partial(c.errors, design[first]) for c in self.columns]
        return States(months, *self._at(design[first]), floors, bottoms, errors)

    def ending_as(self, other: "LocationScale") -> "LocationScale":
        """Take the present of the record that this fit's rows were resampled from."""
        if self.covariates != other.covariates:
            raise ValueError("The rows lack a class of a covariate.")
        columns = [
            new._replace(volatility=new.volatility._replace(last=old.volatility.last))
            for new, old in zip(self.columns, other.columns, strict=True)
        ]
        return replace(self, columns=columns, present=other.present)

    def _at(self, design: Floats) -> tuple[Floats, Floats]:
        """Return the locations and the scales, at the latest volatility."""
        both = np.array([c.at(design, c.volatility.last) for c in self.columns])
        return both[:, 0].T, both[:, 1].T


def _fill_in(wet: Floats, limits: Floats, bottom: float) -> Floats:
    """Return a value for each dry day, which is known only to lie below a limit.

    The limit moves with the season, so the wet days of other seasons show the
    distribution below it, by Kaplan and Meier's estimator. With that distribution, each
    season has its dry share.
    """
    wet = np.sort(wet)
    at_risk = np.arange(1, len(wet) + 1) + np.sort(limits).searchsorted(wet)
    below = np.r_[np.cumprod((1 - 1 / at_risk)[::-1])[::-1], 1]
    shares = evenly(len(limits)) * below[wet.searchsorted(limits)]
    return np.r_[bottom, wet][below.searchsorted(shares)]
