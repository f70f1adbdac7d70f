"""A whole fit: a question passes the margins, the copula, the clusters and the time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from skvario._clusters import Clusters, cut_windows, window_step
from skvario._copula import Copula, log_probabilities
from skvario._joint._column import (
    MAX_EPISODE_SHARE,
    column_levels,
    column_positions,
    column_quantiles,
    uncertain_levels,
)
from skvario._joint._record import Observations, Record, sample_record
from skvario._stats import FEW, Bounds, condense, midpoints, rough_joint_margin
from skvario._tables import column_range
from skvario._time import TimeBase
from skvario._utils.floats import NEAR_ZERO
from skvario._utils.memory import blocks
from skvario._utils.messages import columns_where, name_columns, warn
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.exceptions import ExtrapolationWarning
from skvario.margins import MAX_MARGIN, MarginalFit, Margins

# A level that a record this many times as long would pass once is far beyond this one.
FAR_RECORD_FACTOR = 100
# Scenarios suit a column if at most this share of its rows would lie in other months.
MAX_SEASON_SHIFT = 0.1


class Event(NamedTuple):
    """Levels in the data's units, of shape (n_events, n_columns); NaN is no level."""

    above: Floats
    below: Floats
    given: Floats
    #: This many of `above` are enough; 0 stands for all.
    at_least: int = 0

    @classmethod
    def of(cls, above: Floats, at_least: int = 0) -> "Event":
        """Return the events that levels are exceeded."""
        none = np.full_like(above, np.nan)
        return cls(above, none, none, at_least)

    @property
    def condition(self) -> "Event":
        """The events that `given` holds."""
        return Event.of(self.given)

    @property
    def empty(self) -> Any:
        """Which events have no level but in `given`."""
        return np.isnan([self.above, self.below]).all(axis=(0, 2))

    @property
    def involved(self) -> Any:
        """Which columns have a level in each event."""
        return ~np.isnan([self.above, self.below, self.given]).all(axis=0)

    def take(self, index: Any) -> "Event":
        """Return a part of the levels."""
        above, below, given, at_least = self
        return Event(above[index], below[index], given[index], at_least)


@stored
@dataclass(repr=False)
class JointDistribution(MarginalFit):
    """The distribution of some columns, in the data's units.

    It is never changed: other columns, conditions or years each give a new one. Where
    the margins move, an answer is a mean over their states, such as the days of a year.
    """

    labels: list[Any] | None
    time_base: TimeBase
    margins: Margins
    #: With a run length; the margins and the copula are then of windows.
    clusters: Clusters | None
    copula: Copula
    #: Without one. The clusters hold the record otherwise.
    record: Record | None
    #: What answers are held against. Draws lack it, as do older stored fits.
    observations: Observations | None = None
    #: Whether it is one of a fit's draws, which the record neither checks nor corrects.
    drawn: bool = False

    @property
    def n_columns(self) -> int:
        """The number of columns."""
        return len(self.margins.classes)

    @property
    def names(self) -> list[Any]:
        """The columns' labels, or their indices."""
        return self.labels or list(range(self.n_columns))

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
        """Whether it is no draw, and holds a part of the record, as old fits do not."""
        return bool(self.record or self.clusters) and not self.drawn

    def select(self, columns: Ints) -> "JointDistribution":
        """Return the distribution of some of the columns."""
        parts = self.time_base, self.margins, self.clusters, self.copula, self.record
        selected: list[Any] = [part and part.select(columns) for part in parts]
        seen, model = self.observations, self.margins.model
        selected += seen and seen.select(columns, model), self.drawn
        return JointDistribution([self.names[j] for j in columns], *selected)

    def under(self, **scenario: Any) -> "JointDistribution":
        """Return the distribution under other conditions."""
        seen = self.observations and replace(self.observations, scenario=scenario)
        return replace(self, margins=self.margins.under(**scenario), observations=seen)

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
        return [self.select(np.array([j])) for j in range(self.n_columns)]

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
        windows, _ = cut_windows(self.clusters.series, self.run_length)
        worth = window_step(self.run_length) / self.run_length
        return sample_record(windows, worth).select(np.arange(self.n_columns))

    def boxes(self, event: Event) -> Bounds:
        """Return events on exponential margins: (n_events, n_states, n_columns)."""
        margins = self.margins.to_exponential
        low, high = margins(event.given, 0), margins(event.below, np.inf)
        if event.at_least:
            return Bounds(low, high, margins(event.above, np.inf), event.at_least)
        low = np.maximum(low, margins(event.above, 0))
        return Bounds(low, high, np.full_like(low, np.inf))

    def exposure(self, involved: Any = np.True_) -> tuple[Floats, Floats]:
        """Return the rows a year that columns share, and each state's part of them.

        `involved` marks the columns, by default all; it may have a row for each event.
        """
        density, months = self.time_base.shared(np.atleast_1d(involved))
        weights = months @ self.margins.states.months.T
        total = weights.sum(axis=-1)
        if not total.all():
            raise ValueError(
                f"The record of {name_columns(range(self.n_columns), self.names)} "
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
        """Return P(event | given), or its rate a year.

        Over the states s, the probability is Σ weight_s · P_s. Episodes start in a row
        with the probability Σ weight_s · P_s / L_s, where L_s is their mean length.
        """
        bounds, episodes = self.boxes(event), yearly and bool(self.clusters)
        rows, weights = self.exposure(bounds.involved.any(axis=1))
        share, answer = self.starts(bounds, weights, episodes)
        if episodes:
            answer[share > MAX_EPISODE_SHARE] = np.nan
        if not np.isnan(event.given).all():
            condition, _ = self._mean(self.boxes(event.condition), weights, False)
            check_condition(condition)
            answer = answer / condition
        return answer.clip(max=1) * (rows if yearly else 1)

    def starts(self, bounds: Bounds, weights: Floats, episodes: bool) -> Any:
        """Return the probabilities that events hold, and that they start in a row."""
        share, starts = self._mean(bounds, weights, episodes)
        pooled = bounds.at_least and weights.shape[1] > FEW
        if self.n_columns > 1 and (episodes or pooled):
            starts = starts.clip(*self._bounded_by_parts(bounds, weights, episodes))
        return share, starts

    def _mean(self, bounds: Bounds, weights: Floats, episodes: bool) -> Floats:
        """Average over the states the probabilities that an event holds, and starts."""
        alone = self.n_columns == 1
        if weights.shape[1] > FEW and not alone:  # each state would cost an integral
            order = self.margins.states.order()
            ordered = bounds.like(bounds.stacked[:, order])
            bounds, weights = condense(ordered, weights[:, order])
        if alone and np.isinf([bounds.high, bounds.levels]).all():
            logs = -bounds.low[..., 0]
        else:
            logs = log_probabilities(self.copula, bounds)
        shares = weights * np.exp(logs)
        lengths = self.clusters.lengths(bounds) if self.clusters and episodes else 1
        return np.sum([shares, shares / lengths], axis=2)

    def _bounded_by_parts(self, bounds: Bounds, weights: Floats, episodes: bool) -> Any:
        """Return what the single columns allow, as pooled states and lengths are rough.

        With the columns' own answers aⱼ, "all" is at most min aⱼ. "At least k" is at
        most Σ aⱼ / k, and "at least one" is no less than max aⱼ. A column whose
        episodes begin to run together sets no bound, nor does an event with `below`.
        """
        k, parts = bounds.at_least, []
        levels = bounds.levels if k else bounds.low
        for j, column in enumerate(self.singles):
            own = Bounds.above(levels[..., [j]])
            share, starts = column._mean(own, weights, episodes)
            merging = episodes & (share >= MAX_EPISODE_SHARE / 4)
            parts.append(np.where(merging, np.inf, starts))
        rising = np.isinf(bounds.high).all(axis=(1, 2))
        rarest, commonest = column_range(np.array(parts))
        if not k:
            return 0, np.where(rising, rarest, np.inf)
        plain = rising & ~bounds.low.any(axis=(1, 2)) & np.isfinite(commonest)
        least = np.where(plain & (k == 1), commonest, 0)
        return least, np.where(plain, sum(parts) / k, np.inf)

    def pick_states(
        self, bounds: Bounds, weights: Floats, n: int
    ) -> tuple[Ints, Floats]:
        """Return up to `n` states for each event, and the weights that they stand for.

        A state costs an integral, so they are taken evenly by weight · g, where g is a
        rough guess of the event's probability. Each then stands for Σ weight · g / n g.
        Unlike the pools of `condense`, they are real states, which draws need.
        """
        if weights.shape[1] <= n:
            return np.indices(weights.shape)[1], weights
        guess = np.exp(-rough_joint_margin(bounds).clip(max=MAX_MARGIN))
        order = self.margins.states.order()
        ends = np.cumsum((weights * guess)[:, order], axis=1)
        total = ends[:, -1:]
        states = order[
            np.sum(ends[:, None] < (total * midpoints(n))[..., None], axis=2)
        ]
        return states, total / n / np.take_along_axis(guess, states, axis=1)

    def check_periods(self, periods: Floats, any_of: bool = False) -> None:
        """Refuse years if their rows are not known; warn of periods far too long."""
        self.time_base.check(self.names, any_of)
        windows = self.time_base.rates / (self.run_length or 1)
        self.warn_if_rare(np.log(periods.max() * windows))

    def quantiles(self, shares: Floats) -> Floats:
        """Return the levels that the columns exceed in each share of the rows."""
        return self._by_column(column_quantiles, shares)

    def return_levels(self, periods: Floats) -> Floats:
        """Return the levels that the columns exceed once in each number of years."""
        return self._by_column(column_levels, periods)

    def predictive_levels(self, periods: Floats) -> Floats:
        """Do as `return_levels`, on average over the margins' posterior."""
        return self._by_column(uncertain_levels, periods, None)

    def level_intervals(self, periods: Floats, miss: float) -> Floats:
        """Return limits for `return_levels`, which leave out the truth this often."""
        return self._by_column(uncertain_levels, periods, miss)

    def _by_column(self, find: Callable[..., Floats], *arguments: Any) -> Floats:
        """Find each column's continuous levels by itself, then round and bound them."""
        levels = [find(column, *arguments) for column in self.smooth.singles]
        return self.margins.snap(np.stack(levels, axis=-1))

    def plotting_positions(self, series: Floats) -> tuple[Floats, Floats, int]:
        """Return the periods of the greatest values of its one column, and those."""
        return column_positions(self, series)

    def exceeding(self, levels: Floats, yearly: bool = False) -> Floats:
        """Return the probability that its one column passes each level, or the rate."""
        return self.probabilities(Event.of(levels[:, None]), yearly)

    def warn_if_far(self, values: Floats) -> None:
        """Warn about rows of levels that the record cannot speak for."""
        highest = np.fmax.reduce(values, keepdims=True)
        margins = self.margins.to_exponential(highest, 0).min(axis=(0, 1))
        # That classes end is known, and no estimate.
        margins[[c.values.size > 0 and not c.step for c in self.margins.classes]] = 0
        ended = np.flatnonzero(np.isinf(margins))
        if ended.size:
            first = self.margins.select(ended[:1])
            end = first.levels(np.full_like(first.states.scale, np.inf), ...).max()
            warn(
                f"The level of {name_columns(ended, self.names)} lies beyond the end "
                f"of its fitted tail ({end:.6g}), so the estimate takes it as never "
                "passed. That end is uncertain: see probability_interval.",
                ExtrapolationWarning,
            )
        self.warn_if_rare(np.nan_to_num(margins, posinf=0))

    def warn_if_seasons_differ(self, involved: Any) -> None:
        """Warn where scenarios are for other months than some column's quantiles."""
        own = self.time_base.months @ self.margins.states.months.T
        own /= own.sum(axis=1, keepdims=True).clip(NEAR_ZERO)
        _, shared = self.exposure(involved)
        moved = (shared - own).clip(0).sum(axis=1)  # the total variation distance
        apart = columns_where(moved > MAX_SEASON_SHIFT, self.names)
        if apart:
            warn(
                "The columns cover different seasons, so these scenarios are for other "
                f"months than the record of {apart}. Ask under(months=...) for months "
                "that all cover."
            )

    def warn_if_rare(self, margins: Floats) -> None:
        """Warn about exponential margins that the record cannot speak for."""
        limits = np.log(FAR_RECORD_FACTOR * self.margins.n_observed)
        far = columns_where(margins > limits, self.names)
        if far:
            warn(
                f"The level of {far} is far beyond the record: one over "
                f"{FAR_RECORD_FACTOR} times as long would hardly reach it. The answer "
                "rests on the fitted tail alone.",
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
