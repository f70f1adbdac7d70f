"""Events as a caller asked them: their estimates, and how sure those are."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skvario._joint import (
    MAX_EPISODE_SHARE,
    Event,
    JointDistribution,
    check_condition,
    check_events,
    event_draws,
    standard_draws,
)
from skvario._tables import Levels
from skvario._utils.extras import require
from skvario._utils.floats import filled_rows
from skvario._utils.memory import blocks
from skvario._utils.messages import warn
from skvario._utils.params import check_positive
from skvario._utils.typing import Floats

#: The draws of this many events are held at a time.
EVENTS_AT_ONCE = 2000


class Asked(NamedTuple):
    """The distribution of the columns that some events name, and the events.

    A *frequency* is a probability in a row or a window; or if `yearly`, a rate a year;
    or with `years`, the probability of one event or more in so many. Answers have the
    shape (n_counts, n_events).
    """

    joint: JointDistribution
    #: The same levels, for each count in `at_least`.
    events: list[Event]
    levels: Levels
    yearly: bool
    #: Whether `at_least` was a sequence, and whether the columns have labels.
    listed: bool
    labelled: bool

    def frequencies(self, years: float | None, predictive: bool) -> Floats:
        """Return the estimates, or the means over the draws."""
        estimates = self._estimates(years)
        if not predictive:
            return estimates
        means = self._over_draws(np.nanmean, years)
        return np.where(np.isnan(estimates), np.nan, means)

    def limits(self, years: float | None, miss: float) -> Floats:
        """Return quantiles of the draws, as a first axis. They hold the estimates."""
        estimates = self._estimates(years)
        ends = partial(np.nanquantile, q=[miss / 2, 1 - miss / 2], method="nearest")
        low, high = self._over_draws(ends, years).swapaxes(0, 1)
        return np.array([np.minimum(low, estimates), np.maximum(high, estimates)])

    def result(self, answers: Floats) -> Any:
        """Return answers in the shape in which they were asked."""
        each = [self.levels.result(row) for row in answers]
        if not self.listed:
            return each[0]
        shape, labels = self.levels.shape, self.levels.labels
        if len(shape) > 1 or not (self.labelled or labels is not None):
            return np.stack(each, axis=-1)
        pandas = require("pandas", "datasets")
        counts = pandas.Index([e.at_least for e in self.events], name="at_least")
        if not shape:
            return pandas.Series(each, counts)
        return pandas.DataFrame(answers.T, labels, counts)

    def _estimates(self, years: float | None) -> Floats:
        ask = self._rates if self.yearly else self.joint.probabilities
        answers = list(map(ask, self.events))
        check_events(self.joint, self.events, answers, self.yearly)
        found = list(map(partial(self._within, years), self.events, answers))
        return np.where(self.events[0].empty, np.nan, found)

    def _over_draws(
        self, summarise: Callable[..., Floats], years: float | None
    ) -> Floats:
        """Summarise each event's draws, by a function that takes their `axis`."""
        draws, found = standard_draws(self.joint), []
        for event in self.events:
            parts = []
            for k in blocks(len(event.above), draws.shifts.size, EVENTS_AT_ONCE):
                some = event.take(k)
                drawn = event_draws(draws, some, self.yearly)
                check_condition(filled_rows(drawn.T))
                parts.append(summarise(self._within(years, some, drawn), axis=0))
            found.append(np.concatenate(parts, axis=-1))
        return np.array(found)

    def _within(self, years: float | None, event: Event, rates: Floats) -> Floats:
        """Take rates, with the events last, to probabilities within any `years`."""
        if years is None:
            return rates
        if not self.joint.clusters:
            # Episodes are Poisson. But each of m rows a year is one trial, so no event
            # has the probability (1 − rate / m)^(m · years).
            rows, _ = self.joint.exposure(event.involved)
            rates = -rows * np.log1p(-(rates / rows).clip(max=1 - 1e-16))
        return -np.expm1(-rates * check_positive(years, "years"))

    def _rates(self, event: Event) -> Floats:
        """Return how often events come in a year, where that has a meaning."""
        joint = self.joint
        joint.time_base.check(joint.names, any_of=bool(event.at_least))
        rates = joint.rates(event)
        merged = np.isnan(rates) & ~event.empty
        if merged.any():
            cause = (
                f"holds for over {MAX_EPISODE_SHARE:.0%} of the time, so its episodes "
                "run together and their number says nothing. Raise the levels, pass a "
                "shorter gap, or ask for the probability."
            )
            if not (self.levels.shape or self.listed):
                raise ValueError(f"The event {cause}")
            which = f" with at_least={event.at_least}" * self.listed
            warn(
                f"{merged.sum()} of {len(merged)} periods{which} are NaN: each event "
                f"{cause}"
            )
        return rates
