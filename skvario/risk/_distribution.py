"""A whole fit: a question passes the margins, the copula, the clusters and the time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from skvario._clusters import (
    Clusters,
    cut_windows,
    find_peaks,
    sliding_max,
    window_step,
)
from skvario._copula import Copula, log_probabilities
from skvario._stats import FEW, Bounds, condense, solve
from skvario._time import TimeBase
from skvario._utils.memory import blocks
from skvario._utils.messages import name_columns, warn
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.exceptions import ExtrapolationWarning
from skvario.margins import MAX_MARGIN, MarginalFit, Margins, usual_count
from skvario.risk._events import Event
from skvario.risk._record import Record, sample_record

# A level that a record this many times as long would pass once is far beyond this one.
_FAR_BEYOND = 100
#: An event that holds for more of the time has fewer episodes, as they run together.
MERGED = 0.5


@stored
@dataclass(repr=False)
class JointDistribution(MarginalFit):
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

    @property
    def bounds(self) -> Floats:  # type: ignore[override]
        """What no level of each column goes below, and above."""
        return self.margins.bounds

    @property
    def has_intervals(self) -> bool:  # type: ignore[override]
        """Whether it holds a part of the record, as the oldest stored fits do not."""
        return bool(self.record or self.clusters)

    def select(self, columns: Ints) -> "JointDistribution":
        """Return the distribution of some of the columns."""
        parts = self.time_base, self.margins, self.clusters, self.copula, self.record
        selected: list[Any] = [part and part.select(columns) for part in parts]
        return JointDistribution([self.names[j] for j in columns], *selected)

    def under(self, **scenario: Any) -> "JointDistribution":
        """Return the distribution under other conditions."""
        return replace(self, margins=self.margins.under(**scenario))

    def timed_as(self, other: "JointDistribution") -> "JointDistribution":
        """Return it with the years, and the present, of another fit."""
        margins = self.margins
        if margins.model and other.margins.model:
            model = margins.model.ending_as(other.margins.model)
            margins = replace(margins, model=model).under()
        return replace(self, time_base=other.time_base, margins=margins)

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

    def boxes(self, event: Event) -> Bounds:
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
        bounds, episodes = self.boxes(event), yearly and bool(self.clusters)
        rows, weights = self.exposure(bounds.involved.any(axis=1))
        share, answer = self._mean(bounds, weights, episodes)
        pooled = bounds.at_least and weights.shape[1] > FEW
        if len(self.names) > 1 and (episodes or pooled):
            answer = answer.clip(*self._bounded_by_parts(bounds, weights, episodes))
        if episodes:
            answer[share > MERGED] = np.nan
        if not np.isnan(event.given).all():
            condition = self._mean(self.boxes(event.condition), weights, False)[0]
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

    def check_periods(self, periods: Floats, any_of: bool = False) -> None:
        """Refuse years if their rows are not known; warn of periods far too long."""
        self.time_base.check(self.names, any_of)
        windows = self.time_base.rates / (self.run_length or 1)
        self.warn_if_rare(np.log(periods.max() * windows))

    def quantiles(self, shares: Floats) -> Floats:
        """Return the levels that the columns exceed in each share of the rows."""
        return self._by_column(JointDistribution._quantiles, shares)

    def return_levels(self, periods: Floats) -> Floats:
        """Return the levels that the columns exceed once in each number of years."""
        return self._by_column(JointDistribution._return_levels, periods)

    def predictive_levels(self, periods: Floats) -> Floats:
        """Do as `return_levels`, on average over the margins' posterior."""
        return self._by_column(JointDistribution._uncertain_levels, periods, None)

    def level_intervals(self, periods: Floats, miss: float) -> Floats:
        """Return limits for `return_levels`, which leave out the truth this often."""
        return self._by_column(JointDistribution._uncertain_levels, periods, miss)

    def _by_column(self, find: Callable[..., Floats], *arguments: Any) -> Floats:
        """Find each column's continuous levels by itself, then round and bound them."""
        levels = [find(column, *arguments) for column in self.smooth.singles]
        return self.margins.snap(np.stack(levels, axis=-1))

    # The following methods are for a distribution of one column.

    def plotting_positions(self, series: Floats) -> tuple[Floats, Floats, int]:
        """Give periods to the values or episodes of the tail, or to all maxima.

        Among n rows or windows, the k-th greatest is passed once in (n + 1) / k.
        """
        window, (rows, _) = self.run_length or 1, self.exposure()
        maxima = sliding_max(series, window)
        observed = np.sort(maxima[~np.isnan(maxima)])
        n, (fitted,) = observed.size, self.margins.n_observed
        shortest = 0 if self.margins.maxima else window * fitted / usual_count(fitted)
        shortest /= rows
        if self.clusters:
            observed = find_peaks(series, window)[1:]
            _, most = self._busiest_level()
            shortest = max(shortest, 1.5 / most)
        periods = (n + 1) / np.arange(1, observed.size + 1) / rows
        shown = periods >= shortest
        return periods[shown], observed[::-1][shown], n

    def _quantiles(self, shares: Floats) -> Floats:
        each = self.margins.by_state(-np.log(shares))
        if not np.ptp(each, axis=0).any():
            return each[0]
        return solve(self._exceeding, each.min(axis=0), each.max(axis=0), shares)[0]

    def _exceeding(self, levels: Floats, yearly: bool = False) -> Floats:
        return self.probabilities(Event.of(levels[:, None]), yearly)

    def _busiest_level(self) -> tuple[Floats, float]:
        """Return the lowest level whose episodes stay apart, and how many a year."""
        level = self._quantiles(np.array([0.9 * MERGED]))
        (rate,) = self._exceeding(level, yearly=True)
        return level, rate

    def _return_levels(self, periods: Floats) -> Floats:
        (rows, _), shortest = self.exposure(), periods.min()
        if shortest * rows <= 1:
            raise ValueError(
                f"years must be more than the {1 / rows:.3g} of one row; got "
                f"{shortest:g}."
            )
        levels = self._quantiles(1 / (periods * rows))
        if not self.clusters:
            return levels
        # Episodes are fewer than their windows, so their level is lower.
        lowest, most = self._busiest_level()
        if most * shortest < 1:
            raise ValueError(
                f"No level of {name_columns([0], self.names)} has an episode every "
                f"{shortest:g} years: they run together beyond {most:.3g} a year. "
                "Ask for a longer period, or pass a shorter gap."
            )
        rate = partial(self._exceeding, yearly=True)
        return solve(rate, lowest, levels, 1 / periods)[0]

    def _uncertain_levels(self, periods: Floats, miss: float | None) -> Floats:
        """Return the levels' limits; or with no `miss`, the predictive levels.

        They are found for the stationary level z, and carried to the data's units to
        first order. The error of the states is independent of that of z, so the two
        add in squares.
        """
        levels, (_, weights) = self._return_levels(periods), self.exposure()
        z, slope, error = self.margins.linearise(levels, weights)
        shift = slope * self._stationary_shift(z, miss)
        if miss and self.margins.states.errors:
            shift = np.hypot(shift, ndtri(miss / 2) * error) * [[-1], [1]]
        return np.maximum(levels + shift, self.margins.states.floors)

    def _stationary_shift(self, z: Floats, miss: float | None) -> Floats:
        """Return how far the limits, or the predictive levels, lie from levels `z`."""
        (margin,), maxima = self.margins.stationary, self.margins.maxima
        exponential = margin.transform(z).clip(max=MAX_MARGIN)
        rows = np.exp(exponential)  # from one exceedance to the next
        if maxima:  # it may have other units than z
            found = (
                maxima.level_intervals(rows, miss)
                if miss
                else maxima.predictive_levels(rows)
            )
            gev = maxima.estimate
            return (found[..., 0] - gev.level(1 / rows)) * margin.scale / gev.scale
        counts, (inflation,) = self.margins.n_observed / rows, self.sample.inflation
        if self.clusters:  # the tail is of episodes
            lengths = self.clusters.lengths(Bounds.above(exponential[:, None]))
            counts, inflation = counts * self.run_length / lengths, 1
        found = (
            margin.interval(z, counts, miss, inflation)
            if miss
            else margin.predictive(z, counts)
        )
        return found - z

    # The warnings are for any number of columns.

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
