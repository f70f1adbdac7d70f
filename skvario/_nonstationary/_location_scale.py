"""The moving location and scale of all columns, and the states that answers are for.

In each state, a value is location + scale · z, and z is stationary. A fit whose margins
stand still has one state, which changes nothing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skvario._nonstationary._column_scaling import ColumnScaling, Volatility
from skvario._nonstationary._conditions import (
    DAY,
    SEASON,
    YEAR,
    Covariate,
    check_dates,
    filled_in_order,
    make_conditions,
    split_covariates,
    time_order,
)
from skvario._nonstationary._history import History
from skvario._nonstationary._present import Present
from skvario._nonstationary._terms import Layout, Term, make_design
from skvario._stats import evenly
from skvario._tables import Columns
from skvario._time import MONTHS, month_of, read_dates
from skvario._utils.storage import stored
from skvario._utils.typing import Bools, Floats, Ints, Table


class States(NamedTuple):
    """The first three arrays have a row for each state."""

    #: The share of a year that the state takes up, in each month.
    months: Floats
    location: Floats
    scale: Floats
    #: Each column's floor, or −∞; and the z that it has in the fit.
    floors: Floats
    bottoms: Floats
    #: For each column of a scaler, what gives `ColumnScaling.errors` for the states.
    errors: Sequence[Callable[[], Floats]] | None = None

    @classmethod
    def stationary(cls, d: int) -> "States":
        """Return the one state of a record that does not move."""
        none = np.full(d, -np.inf)
        return cls(MONTHS[None], np.zeros((1, d)), np.ones((1, d)), none, none)

    def select(self, columns: Ints) -> "States":
        """Return the states of some columns."""
        parts = (part[..., columns] for part in self[1:5])
        errors = self.errors and [self.errors[j] for j in columns]
        return States._make([self.months, *parts, errors])

    def order(self) -> Ints:
        """Return the states along their main axis, so that neighbours are alike."""
        points = np.c_[self.location / self.scale.mean(axis=0), np.log(self.scale)]
        axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0]
        return np.argsort(axes[:, 0], kind="stable")

    def deal(self, shares: Floats, n: int) -> Ints:
        """Return a state for each of `n` rows, so that any run has the shares."""
        order = self.order()
        return order[np.cumsum(shares[order])[:-1].searchsorted(evenly(n))]

    def standardise(self, values: Floats) -> Floats:
        """Return rows of values in each state, which is a new second axis."""
        z = np.maximum((values[:, None] - self.location) / self.scale, self.bottoms)
        return np.where(values[:, None] < self.floors, -np.inf, z)

    def to_units(self, z: Floats, states: Any) -> Floats:
        """Invert `standardise`, in place, for rows that are each in one state."""
        if self.errors is not None:
            dry = z <= self.bottoms
            z *= self.scale[states]
            z += self.location[states]
            np.copyto(z, self.floors, where=dry | (z < self.floors))
        return z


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
    #: Where a column has volatility. The oldest stored fits know only its end.
    history: History | None = None

    @property
    def needs_dates(self) -> bool:
        """Whether any column moves with the season or the years."""
        sources = Layout.of(self.terms).sources[self._used]
        return bool({YEAR, SEASON, DAY}.intersection(sources))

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
        order, parts = time_order(conditions[:, YEAR]), []
        cuts, starts = self._history().stretches(conditions[order, YEAR])
        design = make_design(self.terms, conditions)
        for rows, means in zip(np.split(order, cuts), starts, strict=True):
            own = design[rows]
            each = zip(self.columns, values[rows].T, means, strict=True)
            parts.append(
                [getattr(scaling, method)(x, own, v) for scaling, x, v in each]
            )
        results = np.concatenate(parts, axis=-1)
        return np.moveaxis(results, 0, -1)[..., np.argsort(order), :]

    def remembering(self, values: Floats, conditions: Floats) -> "LocationScale":
        """Return it with the volatility along its record, in the order of time."""
        empty = History(np.zeros(0), np.ones((1, len(self.columns))))
        return self._followed(empty, values, conditions)

    def updated(self, values: Floats, conditions: Floats) -> "LocationScale":
        """Return it with its present after these rows. Older ones are passed over."""
        rows = filled_in_order(values, conditions)
        history = self._history()
        if self.present.dated:
            rows = rows[conditions[rows, YEAR] > history.years[-1]]
        if not rows.size:
            return self
        history.warn_if_lost(conditions[rows, YEAR])
        model = self._followed(history, values[rows], conditions[rows])
        return replace(model, present=self.present._replace(last=conditions[rows[-1]]))

    def _followed(
        self, history: History, values: Floats, conditions: Floats
    ) -> "LocationScale":
        """Return it with the volatility of rows that come after `history`."""
        if not any(c.volatility.blend for c in self.columns):
            return self
        design = make_design(self.terms, conditions)
        each = zip(self.columns, values.T, history.means[-1], strict=True)
        means = np.transpose([scaling.means(x, design, v) for scaling, x, v in each])
        columns = list(map(ColumnScaling.ending_at, self.columns, means[-1]))
        history = history.extended(conditions[:, YEAR], means)
        return replace(self, columns=columns, history=history)

    def _history(self) -> History:
        """Return `history`, or else one that holds the last row alone."""
        ends = [(1, c.volatility.last) for c in self.columns]
        return self.history or History(self.present.last[[YEAR]], np.transpose(ends))

    def without_volatility(self) -> "LocationScale":
        """Return the same seasons, trends and covariates, for a whole year."""
        columns = [c._replace(volatility=Volatility()) for c in self.columns]
        return replace(self, columns=columns, one_row=False, history=None)

    def standardize(self, values: Floats, conditions: Floats) -> Floats:
        """Return stationary values, with dry days filled in."""
        z = self.apply("transform", values, conditions)
        design = make_design(self.terms, conditions)
        for column, scaling in zip(z.T, self.columns, strict=True):
            dry = column == scaling.bottom
            if dry.any():
                location, scale = scaling.movement.at(design[dry])
                limits = (scaling.floor - location) / scale
                wet = column[column > scaling.bottom]
                column[dry] = _fill_in(wet, limits, scaling.bottom)
        return z

    def seasons(self, conditions: Floats) -> list[Any]:
        """Return each column's location and scale by the season alone, and its floor.

        A column that has no season gets None.
        """
        cyclic = np.isin(Layout.of(self.terms).sources, [SEASON, DAY])
        design = make_design(self.terms, conditions)
        design = np.where(cyclic, design, design.mean(axis=0))
        return [
            (*c.at(design, 1), c.floor)
            if c.movement.coefficients[:, cyclic].any()
            else None
            for c in self.columns
        ]

    def bring_to(self, values: Floats, conditions: Floats, **scenario: Any) -> Floats:
        """Return rows as they would be in a scenario, each in its season."""
        z, months = self.standardize(values, conditions), scenario.pop("months", None)
        one_row = self.one_row and months is None
        rows = self.present.under(self.covariates, one_row, **scenario)[0]
        rows = rows[self.present.places(conditions, len(rows))]
        location, scale = self._at(make_design(self.terms, rows))
        if months is not None:
            z[~np.isin(month_of(conditions[:, YEAR]) + 1, months)] = np.nan
        return np.maximum(location + scale * z, [c.floor for c in self.columns])

    def design_under(self, **scenario: Any) -> Floats:
        """Return the rows of the design for a year in a scenario."""
        rows = self.present.under(self.covariates, self.one_row, **scenario)[0]
        return make_design(self.terms, rows)

    def states(self, **scenario: Any) -> States:
        """Return the states of a year in a scenario, or that of the next row."""
        rows, shares = self.present.under(self.covariates, self.one_row, **scenario)
        design = make_design(self.terms, rows)
        design = np.where(self._used, design, design.mean(axis=0))
        moving = design[:, np.ptp(design, axis=0) > 0]  # the rest would slow the sort
        _, first, merged = np.unique(
            moving, return_index=True, return_inverse=True, axis=0
        )
        design = design[first]
        months = np.zeros((len(first), 12))
        np.add.at(months, merged.ravel(), shares)
        floors, bottoms = np.array([(c.floor, c.bottom) for c in self.columns]).T
        errors = [partial(c.errors, design) for c in self.columns]
        return States(months, *self._at(design), floors, bottoms, errors)

    def ending_as(self, other: "LocationScale") -> "LocationScale":
        """Take the present of the record that this fit's rows were resampled from."""
        if self.covariates != other.covariates:
            raise ValueError("The rows lack a class of a covariate.")
        ends = [c.volatility.last for c in other.columns]
        columns = list(map(ColumnScaling.ending_at, self.columns, ends))
        return replace(
            self, columns=columns, present=other.present, history=other.history
        )

    def _at(self, design: Floats) -> tuple[Floats, Floats]:
        """Return the locations and the scales, at the latest volatility."""
        each = [c.at(design, c.volatility.last) for c in self.columns]
        location, scale = np.stack(each, axis=-1)  # each (n_rows, d)
        return location, scale


def _fill_in(wet: Floats, limits: Floats, bottom: float) -> Floats:
    """Return a value for each dry day, which is known only to lie below a limit.

    The limit moves with the season, so the wet days of other seasons show the
    distribution below it, by Kaplan and Meier's estimator from the right:

        P(Z < z) = Π over the wet values w ≥ z of (1 − 1 / r(w))

    where r(w) counts the wet values up to w, and the dry days' limits below it. With
    that distribution, each season has its dry share.
    """
    wet = np.sort(wet)
    at_risk = np.arange(1, len(wet) + 1) + np.sort(limits).searchsorted(wet)
    below = np.r_[np.cumprod((1 - 1 / at_risk)[::-1])[::-1], 1]
    shares = evenly(len(limits)) * below[wet.searchsorted(limits)]
    return np.r_[bottom, wet][below.searchsorted(shares)]
