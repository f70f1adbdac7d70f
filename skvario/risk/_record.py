"""The record: the rows that a fit keeps, and new rows as it sees them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvario._clusters import inflation
from skvario._nonstationary import States
from skvario._stats import choose_rows, rank_columns
from skvario._time import Calendar
from skvario._utils.messages import no_data_warnings
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints, Table
from skvario.margins import spread_classes


@stored
class Record(NamedTuple):
    """Some rows of a record, as a sample of it."""

    #: Less `centre`, so that single precision will do.
    rows: NDArray[np.float32]
    centre: Floats
    #: How many rows of the record each stands for.
    weights: Floats
    #: How many of those are worth one independent row, in each column's tail.
    inflation: Floats

    def select(self, columns: Ints) -> "Record":
        """Return the rows in which some columns are all observed."""
        rows = self.rows[:, columns]
        seen = ~np.isnan(rows).any(axis=1)
        centre, inflation = self.centre[columns], self.inflation[columns]
        return Record(rows[seen], centre, self.weights[seen], inflation)


def sample_record(values: Floats, worth: float) -> Record:
    """Return the sample of rows in the order of time, each of which counts `worth`."""
    margins, _ = rank_columns(values)
    centre = np.nanmedian(values, axis=0)
    rows, weights = choose_rows(margins)
    kept = (values[rows] - centre).astype(np.float32)
    factors = inflation(margins)
    return Record(kept, centre, worth * weights, factors)


def rows_now(risk: Any, X: Table) -> tuple[Floats, Calendar]:
    """Return the rows as they would be under the conditions of answers in years."""
    risk = risk._in_years()
    _, (values, _, _), calendar, model, conditions = risk._observe(X)
    if model:
        _, scenario = risk._source()
        with no_data_warnings():  # under has given them
            values = model.bring_to(values, conditions, **scenario)
    return values, calendar


def rows_to_judge(risk: Any, X: Table) -> tuple[Any, Floats, Calendar]:
    """Return a distribution, and rows that should follow it.

    Where the margins move both are stationary, so each row is judged in its conditions.
    """
    _, (values, _, _), calendar, model, conditions = risk._observe(X)
    joint = risk.distribution_
    if model:
        values = spread_classes(joint.margins.classes, values, calendar.rows)
        values = model.standardize(values, conditions)
        states = States.stationary(joint.n_columns)
        joint = replace(joint, margins=replace(joint.margins.smooth, states=states))
    return joint, values, calendar
