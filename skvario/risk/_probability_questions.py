"""The questions about how often an event comes, and how sure that is."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skvario._joint import Event
from skvario._tables import (
    read_levels,
    without,
)
from skvario._utils.params import (
    DEFAULT_CONFIDENCE,
    as_list,
    check_confidence,
    check_count,
)
from skvario.risk._asked import Asked
from skvario.risk._base import BaseQuestions


class ProbabilityQuestions(BaseQuestions):
    """Probabilities and return periods, with their intervals."""

    def probability(
        self,
        above: Any,
        *,
        below: Any = None,
        given: Any = None,
        at_least: int | ArrayLike | None = None,
        years: float | None = None,
        predictive: bool = False,
    ) -> Any:
        """Return an event's probability in one row, or with a `gap` in one window.

        For many events, the levels may be arrays that broadcast, or the rows of a data
        frame. A missing level leaves its column out of that event.

        Parameters
        ----------
        above : mapping
            Levels that are all exceeded.
        below : mapping, default=None
            Levels that are not exceeded.
        given : mapping, default=None
            Levels that are known to be exceeded.
        at_least : int or sequence of int, default=None
            So many of `above` are enough. Several numbers give an answer each.
        years : float, default=None
            Ask instead for the probability of one such event or more in so many years,
            such as a design life, throughout which the conditions stay as they are.
        predictive : bool, default=False
            Take the mean over the fit's uncertainty. Beyond the record that is higher
            than the estimate, and far less often too low.

        Returns
        -------
        float, or for many events an ndarray, or a Series with their index
            Several `at_least` are a last axis. With labelled columns, they are the
            index of a Series, or for many events the columns of a DataFrame.
        """
        asked = self._read_event(above, below, given, at_least, years is not None)
        return asked.result(asked.frequencies(years, predictive))

    def probability_interval(
        self,
        above: Any,
        *,
        below: Any = None,
        given: Any = None,
        at_least: int | ArrayLike | None = None,
        years: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        confidence_level: float | None = None,
    ) -> tuple[Any, Any]:
        """Return the ends of an interval for each `probability`. Nothing is refitted.

        They are quantiles over the fit's `draws`, so they allow for the errors of the
        margins, of the dependence and of a scaler's terms. The lower end is 0 where a
        tail may end below its level. `confidence_level` is as in `level_interval`.

        Returns
        -------
        low, high : each shaped as the result of `probability`
        """
        miss = check_confidence(confidence, confidence_level)
        asked = self._read_event(above, below, given, at_least, years is not None)
        low, high = asked.limits(years, miss)
        return asked.result(low), asked.result(high)

    def return_period(
        self,
        above: Any,
        *,
        below: Any = None,
        given: Any = None,
        at_least: int | ArrayLike | None = None,
        predictive: bool = False,
    ) -> Any:
        """Return the mean number of years between the events of `probability`.

        It is one joint period, for all the levels together. `GEV.return_period` gives a
        period for each column instead; for that, ask here about one column at a time.

        Without a `gap` rows are counted, so a storm of three days counts three times.
        With one, episodes are. With `given`, only the time in which it holds counts.
        With `predictive`, it is one over the mean rate.
        """
        asked = self._read_event(above, below, given, at_least, yearly=True)
        with np.errstate(divide="ignore"):
            return asked.result(1 / asked.frequencies(None, predictive))

    def period_interval(
        self,
        above: Any,
        *,
        below: Any = None,
        given: Any = None,
        at_least: int | ArrayLike | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        confidence_level: float | None = None,
    ) -> tuple[Any, Any]:
        """Return the ends of an interval for each `return_period`.

        It is found as `probability_interval` is. The upper end is infinite where the
        record cannot rule out that the event never comes.

        Returns
        -------
        low, high : each shaped as the result of `return_period`
        """
        miss = check_confidence(confidence, confidence_level)
        asked = self._read_event(above, below, given, at_least, yearly=True)
        with np.errstate(divide="ignore"):
            high, low = 1 / asked.limits(None, miss)
        return asked.result(low), asked.result(high)

    def _read_event(
        self, above: Any, below: Any, given: Any, at_least: Any, yearly: bool
    ) -> Asked:
        """Read the arguments of `probability`."""
        joint, names, covariates = self._answering(yearly)
        above, d = without(above, covariates), joint.n_columns
        levels = read_levels(names, d, above=above, below=below, given=given)
        above, below, given = levels.values
        event = Event(above, below, given)
        if event.empty.all() and not levels.shape:
            raise ValueError("above must name at least one column.")
        events, named = [event], np.sum(~np.isnan(above).all(axis=0))
        if at_least is not None:
            counts = [check_count(k, "at_least") for k in as_list(at_least, "at_least")]
            if max(counts) > named:
                raise ValueError(
                    f"at_least={max(counts)} is more than the {named} columns of above."
                )
            events = [event._replace(at_least=k) for k in counts]
        joint = joint.select(levels.columns)
        joint.warn_if_far(np.concatenate(levels.values))
        return Asked(joint, events, levels, yearly, np.iterable(at_least), bool(names))
