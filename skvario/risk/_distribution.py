"""A whole fit: a question passes the margins, the copula, the clusters and the time."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from skvario._clusters import Clusters, cut_windows, window_step
from skvario._copula import Copula, log_probabilities
from skvario._stats import FEW, Bounds, condense, solve
from skvario._time import TimeBase
from skvario._utils.memory import blocks
from skvario._utils.messages import name_columns, warn
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.exceptions import ExtrapolationWarning
from skvario.margins import Margins
from skvario.risk._events import Event
from skvario.risk._record import Record, sample_record

# A level that a record this many times as long would pass once is far beyond this one.
_FAR_BEYOND = 100
#: An event that holds for more of the time has fewer episodes, as they run together.
MERGED = 0.5


@stored
@dataclass(repr=False)
class JointDistribution:
    """The distribution of some columns, in the data's units.

    Levels have a row for each event.
    """

    labels: list[Any] | None
    time_base: TimeBase
    margins: Margins
    #: With a run length; the margins and the copula are then of windows.
    clusters: Clusters | None
    copula: Copula
    #: Without one. The clusters hold the record otherwise.
    record: Record | None

    @property
    def names(self) -> list[Any]:
        """The columns' labels, or their indices."""
        return self.labels or list(range(len(self.margins.classes)))

    @property
    def run_length(self) -> int:
        """The rows of a window; 0 if rows are counted."""
        return self.clusters.run_length if self.clusters else 0

    def select(self, columns: Ints) -> "JointDistribution":
        """Return the distribution of some of the columns."""
        parts = self.time_base, self.margins, self.clusters, self.copula, self.record
        selected: list[Any] = [part and part.select(columns) for part in parts]
        return JointDistribution([self.names[j] for j in columns], *selected)

    def under(self, **scenario: Any) -> "JointDistribution":
        """Return the distribution under other conditions."""
        return replace(self, margins=self.margins.under(**scenario))

    @cached_property
    def singles(self) -> list["JointDistribution"]:
        """The distribution of each column alone."""
        return [self.select(np.array([j])) for j in range(len(self.names))]

    @cached_property
    def smooth(self) -> "JointDistribution":
        """The same distribution before its levels are rounded and bounded."""
        return replace(self, margins=self.margins.smooth)

    @cached_property
    def sums(self) -> dict[bytes, Any]:
        """The distribution of the latest weighted sum, which took a simulation."""
        return {}

    @cached_property
    def sample(self) -> Record:
        """Some of the record's stationary rows, or windows."""
        if self.record:
            return self.record
        if not self.clusters:
            raise ValueError(
                "This needs a part of the record, which this fit, stored by an earlier "
                "release, does not hold. Fit it again."
            )
        windows = cut_windows(self.clusters.series, self.run_length)[0]
        worth = window_step(self.run_length) / self.run_length
        return sample_record(windows, worth).select(np.arange(len(self.names)))

    def bounds(self, event: Event) -> Bounds:
        """Return events on exponential margins, in each state."""
        rarities = self.margins.rarities
        low, high = rarities(event.given, 0), rarities(event.below, np.inf)
        if event.at_least:
            return Bounds(low, high, rarities(event.above, np.inf), event.at_least)
        low = np.maximum(low, rarities(event.above, 0))
        return Bounds(low, high, np.full_like(low, np.inf))

    def exposure(self, involved: Any = np.True_) -> tuple[Floats, Floats]:
        """Return the rows a year that columns share, and each state's part of them."""
        density, months = self.time_base.shared(np.atleast_1d(involved))
        weights = months @ self.margins.states.months.T
        if not (total := weights.sum(axis=-1)).all():
            raise ValueError(
                f"The record of {name_columns(range(len(self.names)), self.names)} "
                "does not cover the months in question."
            )
        return density * total, weights / total[..., None]

    def probabilities(self, event: Event, yearly: bool = False) -> Floats:
        """Return each event's probability in a row, or in a window."""
        parts = blocks(len(event.above), self.margins.states.location.size)
        return np.concatenate([self._answer(event.take(k), yearly) for k in parts])

    def rates(self, event: Event) -> Floats:
        """Return how often each event comes in a year; NaN if episodes run together."""
        return self.probabilities(event, yearly=True)

    def _answer(self, event: Event, yearly: bool) -> Floats:
        bounds, episodes = self.bounds(event), yearly and bool(self.clusters)
        rows, weights = self.exposure(bounds.involved.any(axis=1))
        share, answer = self._mean(bounds, weights, episodes)
        pooled = bounds.at_least and weights.shape[1] > FEW
        if len(self.names) > 1 and (episodes or pooled):
            answer = answer.clip(*self._bounded_by_parts(bounds, weights, episodes))
        if episodes:
            answer[share > MERGED] = np.nan
        if not np.isnan(event.given).all():
            condition = self._mean(self.bounds(event.condition), weights, False)[0]
            check_condition(condition)
            answer = answer / condition
        return answer.clip(max=1) * (rows if yearly else 1)

    def _mean(self, bounds: Bounds, weights: Floats, episodes: bool) -> Floats:
        """Average over the states the probabilities that an event holds, and starts."""
        if weights.shape[1] > FEW and len(self.names) > 1:
            order = self.margins.states.order()
            ordered = bounds.like(bounds.stacked[:, order])
            bounds, weights = condense(ordered, weights[:, order])
        if len(self.names) == 1 and np.isinf(bounds[1:3]).all():
            shares = weights * np.exp(-bounds.low[..., 0])
        else:
            shares = weights * np.exp(log_probabilities(self.copula, bounds))
        lengths = self.clusters.lengths(bounds) if self.clusters and episodes else 1
        return np.sum([shares, shares / lengths], axis=2)

    def _bounded_by_parts(self, bounds: Bounds, weights: Floats, episodes: bool) -> Any:
        """Return what the single columns allow, as pooled states and lengths are rough.

        "And" is no more common than its rarest part, and "or" lies between its most
        common part and their sum.
        """
        k, parts = bounds.at_least, []
        for j, column in enumerate(self.singles):
            low = (bounds.levels if k else bounds.low)[..., [j]]
            share, starts = column._mean(Bounds.above(low), weights, episodes)
            parts.append(np.where(episodes & (share >= MERGED / 4), np.inf, starts))
        rising, each = np.isinf(bounds.high).all(axis=(1, 2)), np.array(parts)
        if not k:
            return 0, np.where(rising, each.min(axis=0), np.inf)
        plain = rising & ~bounds.low.any(axis=(1, 2)) & np.isfinite(each).all(axis=0)
        least = np.where(plain & (k == 1), each.max(axis=0), 0)
        return least, np.where(plain, each.sum(axis=0) / k, np.inf)

    def quantiles(self, shares: Floats) -> Floats:
        """Return the levels that the columns exceed in each share of the rows."""
        levels = [column._quantiles(shares) for column in self.smooth.singles]
        return self.margins.snap(np.transpose(levels))

    def return_levels(self, periods: Floats) -> Floats:
        """Return the levels that the columns exceed once in each number of years."""
        levels = [column._return_levels(periods) for column in self.smooth.singles]
        return self.margins.snap(np.transpose(levels))

    def predictive_levels(self, periods: Floats) -> Floats:
        """Do as `return_levels`, on average over the margins' posterior."""
        return np.transpose([column._doubt(periods, None) for column in self.singles])

    def level_intervals(self, periods: Floats, miss: float) -> Floats:
        """Return limits for `return_levels`, which leave out the truth this often."""
        return np.dstack([column._doubt(periods, miss) for column in self.singles])

    def _quantiles(self, shares: Floats) -> Floats:
        each = self.margins.by_state(-np.log(shares))
        if not np.ptp(each, axis=0).any():
            return each[0]
        return solve(self._exceeding, each.min(axis=0), each.max(axis=0), shares)[0]

    def _exceeding(self, levels: Floats, yearly: bool = False) -> Floats:
        return self.probabilities(Event.of(levels[:, None]), yearly)

    def shortest_period(self) -> float:
        """Return the years between one column's episodes where they run together."""
        return 1 / self._exceeding(self._quantiles(np.array([0.9 * MERGED])), True)[0]

    def _return_levels(self, periods: Floats) -> Floats:
        if (periods * (rows := self.exposure()[0]) <= 1).any():
            raise ValueError(
                f"years must be more than the {1 / rows:.3g} of one row; got "
                f"{periods.min():g}."
            )
        if not self.clusters:
            return self._quantiles(1 / (periods * rows))
        rate = partial(self._exceeding, yearly=True)
        levels = self._quantiles(np.r_[0.9 * MERGED, 1 / (periods * rows)])
        if ((most := rate(levels[:1])[0]) * periods < 1).any():
            raise ValueError(
                f"No level of {name_columns([0], self.names)} has an episode every "
                f"{periods.min():g} years: they run together beyond {most:.3g} a year. "
                "Ask for a longer period, or pass a shorter gap."
            )
        return solve(rate, levels[:1], levels[1:], 1 / periods)[0]

    def _doubt(self, periods: Floats, miss: float | None) -> Floats:
        def tail(z: Floats) -> Floats:
            (margin,), inflation = self.margins.stationary, self.sample.inflation[0]
            rarity = margin.transform(z).clip(max=600)
            counts = self.margins.n_observed[0] * np.exp(-rarity)
            if self.clusters:  # the tail is of episodes
                lengths = self.clusters.lengths(Bounds.above(rarity[:, None]))
                counts, inflation = counts * self.run_length / lengths, 1
            if miss is None:
                return margin.predictive(z, counts)
            return margin.interval(z, counts, miss, inflation)

        levels = self.smooth._return_levels(periods)
        return self.margins.doubt(levels, self.exposure()[1], miss, tail)

    def warn_if_far(self, values: Floats) -> None:
        """Warn about levels that the record cannot speak for."""
        highest = np.fmax.reduce(values, keepdims=True)
        bounds = self.margins.rarities(highest, 0)[0].min(axis=0)
        bounds[[c.values.size > 0 and not c.step for c in self.margins.classes]] = 0
        if (ended := np.flatnonzero(np.isinf(bounds))).size:
            margins = self.margins.select(ended[:1])
            end = margins.snap(margins.by_state(np.array([np.inf])))
            warn(
                f"The level of {name_columns(ended, self.names)} lies beyond the end "
                f"of its fitted tail ({end.max():.6g}), so it is taken as never "
                "passed. That end is an estimate.",
                ExtrapolationWarning,
            )
        self.warn_if_rare(np.where(np.isinf(bounds), 0, bounds))

    def warn_if_seasons_differ(self, involved: Any) -> None:
        """Warn where scenarios are for other months than some column's quantiles."""
        every = self.time_base.months @ self.margins.states.months.T
        every /= every.sum(axis=1, keepdims=True).clip(1e-300)
        moved = np.abs(every - self.exposure(involved)[1]).sum(axis=1) / 2
        if (apart := np.flatnonzero(moved > 0.1)).size:
            warn(
                "The columns cover different seasons, so these scenarios are for other "
                f"months than the record of {name_columns(apart, self.names)}. Ask "
                "under(months=...) for months that all cover."
            )

    def warn_if_long(self, periods: Floats) -> None:
        """Warn about return periods that the record cannot speak for."""
        rates = self.time_base.rates / (self.run_length or 1)
        self.warn_if_rare(np.log(periods.max() * rates))

    def warn_if_rare(self, bounds: Floats) -> None:
        """Warn about exponential margins that the record cannot speak for."""
        far = np.flatnonzero(bounds > np.log(_FAR_BEYOND * self.margins.n_observed))
        if far.size:
            warn(
                f"The level of {name_columns(far, self.names)} is far beyond the "
                f"record: one over {_FAR_BEYOND} times as long would hardly reach it. "
                "The answer rests on the fitted tail alone.",
                ExtrapolationWarning,
            )


def check_condition(probabilities: Any) -> None:
    """Refuse a condition that cannot be met."""
    if not np.all(probabilities):
        raise ValueError(
            "The condition never holds in the fit: a level is rarer than 1e-130 or "
            "beyond the end of a bounded tail, or a value is below the record or below "
            "its level in given."
        )
