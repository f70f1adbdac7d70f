"""The record: the rows that a fit keeps, and new rows as it sees them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvario._clusters import inflation
from skvario._nonstationary import LocationScale, States
from skvario._stats import choose_rows, rank_columns
from skvario._tables import Columns, as_frame, load, validate_table
from skvario._time import Calendar, read_calendar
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
    margins, centre = rank_columns(values)[0], np.nanmedian(values, axis=0)
    rows, weights = choose_rows(margins)
    kept = (values[rows] - centre).astype(np.float32)
    factors = inflation(margins, len(values) ** (-1 / 3))
    return Record(kept, centre, worth * weights, factors)


class Observed(NamedTuple):
    """A loaded table, and what a fit reads from it."""

    X: Table
    #: Its columns, less any covariates.
    table: Columns
    calendar: Calendar
    model: LocationScale | None
    conditions: Floats


def read_rows(risk: Any, X: Table) -> tuple[Columns, Floats, Calendar]:
    """Return the columns of a `JointTail` or its `under`; the conditions; the times."""
    fit, X = getattr(risk, "joint_tail", risk), as_frame(load(X))
    if model := risk.distribution_.margins.model:
        table, conditions = model.read(fit, X)
    else:
        table, conditions = validate_table(fit, X, reset=False), np.empty(0)
    return table, conditions, read_calendar(X, table.values)


def rows_now(risk: Any, X: Table) -> tuple[Floats, Calendar]:
    """Return the rows as they would be under the conditions of the answers."""
    (values, *_), conditions, calendar = read_rows(risk, X)
    if model := risk.distribution_.margins.model:
        scenario = getattr(risk, "conditions", {})
        with no_data_warnings():  # under has given them
            values = model.bring_to(values, conditions, **scenario)
    return values, calendar


def rows_to_judge(risk: Any, X: Table) -> tuple[Any, Floats, Calendar]:
    """Return a distribution, and rows that should follow it.

    Where the margins move both are stationary, so each row is judged in its conditions.
    """
    (values, *_), conditions, calendar = read_rows(risk, X)
    joint = risk.distribution_
    if model := joint.margins.model:
        values = spread_classes(joint.margins.classes, values, calendar.rows)
        values = model.standardize(values, conditions)
        states = States.stationary(values.shape[1])
        joint = replace(joint, margins=replace(joint.margins.smooth, states=states))
    return joint, values, calendar
