"""What all the questions to a joint fit share: its distribution, and new rows."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skvario._joint import JointDistribution, check_levels
from skvario._nonstationary import States
from skvario._tables import (
    load_frame,
    validate_table,
)
from skvario._time import Calendar, TimeBase, guess_rate, read_calendar
from skvario._utils.messages import no_data_warnings
from skvario._utils.typing import Floats, Table
from skvario.margins import (
    Answering,
    Comparison,
    LevelQuestions,
    Observed,
    check_like_fit,
    spread_classes,
)


class BaseQuestions(LevelQuestions):
    """An object that answers with a `JointDistribution`."""

    distribution_: JointDistribution

    def _joint(self) -> JointDistribution:
        if not hasattr(self, "distribution_"):
            check_is_fitted(self)
        return self.distribution_

    def _source(self) -> tuple[Any, dict[str, Any]]:
        """Return the fitted estimator, and the arguments of any `under`."""
        return self, {}

    def _in_years(self) -> "BaseQuestions":
        """Return what answers in years, which no passing volatility may decide."""
        return self

    def _answering(self, yearly: bool = True) -> Answering:
        joint = (self._in_years() if yearly else self)._joint()
        known = joint.margins.model.covariates if joint.margins.model else []
        return Answering(joint, joint.labels, [covariate.label for covariate in known])

    def _observe(self, X: Table) -> Observed:
        """Read new rows as the fit read its record."""
        (fit, _), model = self._source(), self._joint().margins.model
        X = load_frame(X)
        if model:
            table, conditions = model.read(fit, X)
        else:
            table, conditions = validate_table(fit, X, reset=False), None
        calendar = read_calendar(X, table.values)
        if not calendar.rows.size:
            raise ValueError("X has only missing values.")
        return Observed(X, table, calendar, model, conditions)

    def _compare(self, X: Table) -> Comparison:
        X = load_frame(X)
        joint, (values, calendar) = self._in_years()._joint(), rows_now(self, X)
        fit, _ = self._source()
        if fit.rows_per_year is None:  # a declared number overrules the dates
            check_like_fit(guess_rate(X, calendar), fit.rows_per_year_)
        series, _ = calendar.spread(values, joint.run_length)
        unit = "years"
        if np.isnan(joint.time_base.rates).any():
            d = joint.n_columns
            one_a_year = TimeBase(np.ones(d), np.ones((d, 12)), [""] * d)
            joint, unit = replace(joint, time_base=one_a_year), "rows"
        return Comparison(joint, joint.labels, series, bool(joint.margins.model), unit)

    def _check_levels(self, fit: Any, levels: Floats) -> None:
        check_levels(fit, levels)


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
