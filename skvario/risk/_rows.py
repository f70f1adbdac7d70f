"""New rows, read as a fit sees them."""

from dataclasses import replace
from typing import Any

import numpy as np

from skvario._nonstationary import States
from skvario._tables import Columns, as_frame, load, validate_table
from skvario._time import Calendar, read_calendar
from skvario._utils.messages import no_data_warnings
from skvario._utils.typing import Floats, Table
from skvario.margins import spread_classes
from skvario.risk._distribution import JointDistribution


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


def rows_to_judge(risk: Any, X: Table) -> tuple[JointDistribution, Floats, Calendar]:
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
