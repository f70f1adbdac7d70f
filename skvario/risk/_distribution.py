"""A whole fit: a question passes conditions, margins, dependence and windows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from skvario._clusters import Lengths
from skvario._copula import Copula, log_chances
from skvario._nonstationary import States
from skvario._stats import FEW, Bounds, condense, solve
from skvario._time import Years
from skvario._utils.memory import blocks
from skvario._utils.messages import name_columns, warn
from skvario._utils.typing import Floats, Ints
from skvario.exceptions import ExtrapolationWarning
from skvario.margins import Classes, Margin
from skvario.risk._events import Event
from skvario.risk._record import Kept

# A level that a record this many times as long would pass once is far beyond this one.
_FAR_BEYOND = 100
#: An event that holds for more of the time has fewer episodes, as they run together.
MERGED = 0.5


@dataclass
class Model:
    """The law of some columns, in the data's units. Levels have a row an event."""

    #: For messages: the columns' labels, or their indices in the fit.
    names: list[Any]
    n_observed: Ints
    states: States
    classes: list[Classes]
    margins: list[Margin]
    copula: Copula
    years: Years
    gap: int | None = None
    #: With a gap, the record as `encode` gives it.
    record: tuple[Any, Floats] | None = None
    #: Fits of format 2 kept no rows.
    kept: Kept | None = None

    def select(self, columns: Ints) -> "Model":
        """Return the law of some of the columns."""
        return Model(
            [self.names[j] for j in columns],
            self.n_observed[columns],
            self.states.select(columns),
            [self.classes[j] for j in columns],
            [self.margins[j] for j in columns],
            self.copula.select(columns),
            self.years.select(columns),
            self.gap,
            self.record and (self.record[0][columns], self.record[1][columns]),
            self.kept and self.kept.select(columns),
        )

    @cached_property
    def lengths(self) -> Lengths:
        """The mean lengths of episodes, for a fit with a gap."""
        assert self.record
        assert self.gap
        return Lengths(self.record[0], self.gap)

    def check_record(self, question: str) -> None:
        """Refuse a question that needs the rows which an old fit did not keep."""
        if self.kept is None:
            raise ValueError(
                f"{question} needs a part of the record, which this fit, stored by an "
                "earlier release, does not hold. Fit it again."
            )

    def to_bounds(self, values: Floats, otherwise: float) -> Floats:
        """Return −log P(X > value) in each state, or `otherwise` if there is none."""
        edges = [own.edge(x) for own, x in zip(self.classes, values.T, strict=True)]
        z = self.states.standardise(np.reshape(edges, values.T.shape).T)
        z = np.nextafter(z, np.inf)  # strictly above, also at a floor
        for j, margin in enumerate(self.margins):
            z[..., j] = margin.transform(z[..., j])
        return np.where(np.isnan(z), otherwise, z)

    def to_units(self, rows: Floats, states: Any) -> Floats:
        """Take rows of exponential margins, each in its state, to the data's units."""
        for j, margin in enumerate(self.margins):
            rows[:, j] = margin.inverse(rows[:, j])
        return self.dress(rows, states)

    def dress(self, z: Floats, states: Any) -> Floats:
        """Take steady, continuous rows to the data's units, in place."""
        return self.snap(self.states.to_units(z, states))

    def snap(self, rows: Floats) -> Floats:
        """Round the columns that are counts or classes, in place."""
        for own, column in zip(self.classes, rows.T, strict=True):
            column[:] = own.snap(column)
        return rows

    @cached_property
    def smooth(self) -> "Model":
        """The same law before counts and classes are rounded."""
        return replace(self, classes=[Classes()] * len(self.classes))

    def bounds(self, event: Event) -> Bounds:
        """Return events on exponential margins, in each state."""
        low, high = self.to_bounds(event.given, 0), self.to_bounds(event.below, np.inf)
        if event.at_least:
            return Bounds(
                low, high, self.to_bounds(event.above, np.inf), event.at_least
            )
        low = np.maximum(low, self.to_bounds(event.above, 0))
        return Bounds(low, high, np.full_like(low, np.inf))

    def exposure(self, involved: Any) -> tuple[Floats, Floats]:
        """Return the rows a year that columns share, and each state's part of them."""
        density, months = self.years.shared(involved)
        weights = months @ self.states.months.T
        total = weights.sum(axis=-1)
        if not total.all():
            raise ValueError(
                f"The record of {name_columns(range(len(self.names)), self.names)} "
                "does not cover the months in question."
            )
        return density * total, weights / total[..., None]

    def chances(self, event: Event) -> Floats:
        """Return each event's chance in a row, or in a window."""
        return np.concatenate(
            [self._answer(part, False) for part in self._split(event)]
        )

    def rates(self, event: Event) -> Floats:
        """Return how often each event comes in a year; NaN if episodes run together."""
        return np.concatenate([self._answer(part, True) for part in self._split(event)])

    def _split(self, event: Event) -> list[Event]:
        width = self.states.location.size
        return [event.take(rows) for rows in blocks(len(event.above), width)]

    def _answer(self, event: Event, yearly: bool) -> Floats:
        bounds, episodes = self.bounds(event), yearly and self.gap is not None
        rows, weights = self.exposure(bounds.involved.any(axis=1))
        share, answer = self._mean(bounds, weights, episodes)
        if episodes:
            if len(self.names) > 1:
                most = self._rarest_part(bounds, weights)
                answer = np.where(
                    np.isinf(bounds.high).all(axis=(1, 2)),
                    np.minimum(answer, most),
                    answer,
                )
            answer[share > MERGED] = np.nan
        if not np.isnan(event.given).all():
            condition = self._mean(self.bounds(event.condition), weights, False)[0]
            check_condition(condition)
            answer = answer / condition
        return answer.clip(max=1) * (rows if yearly else 1)

    def _mean(
        self, bounds: Bounds, weights: Floats, episodes: bool
    ) -> tuple[Floats, Floats]:
        """Average over the states the chance that an event holds, and starts."""
        if weights.shape[1] > FEW and len(self.names) > 1:
            order = self.states.order()
            bounds, weights = condense(
                bounds.like(bounds.stacked[:, order]), weights[:, order]
            )
        shares = weights * np.exp(log_chances(self.copula, bounds))
        starts = shares / self.lengths(bounds) if episodes else shares
        return shares.sum(axis=1), starts.sum(axis=1)

    def _rarest_part(self, bounds: Bounds, weights: Floats) -> Floats:
        """Return the starts of the rarest single column: a joint event has no more."""
        least = np.full(len(weights), np.inf)
        for j, column in enumerate(self.singles):
            low = bounds.low[..., [j]]
            share, starts = column._mean(Bounds.above(low), weights, True)
            least = np.minimum(least, np.where(share < MERGED / 4, starts, np.inf))
        return least

    @cached_property
    def singles(self) -> list["Model"]:
        """The law of each column alone."""
        return [self.select(np.array([j])) for j in range(len(self.names))]

    def quantiles(self, shares: Floats) -> Floats:
        """Return the levels that one column exceeds in these shares of the rows."""
        if self.classes[0].values.size:
            return self.classes[0].snap(self.smooth.quantiles(shares))
        z = self.margins[0].inverse(-np.log(shares))
        each = self.states.to_units(
            np.tile(z, (len(self.states.scale), 1)), slice(None)
        )
        if not np.ptp(each, axis=0).any():
            return each[0]
        return solve(
            lambda x: self.chances(Event.of(x[:, None])),
            each.min(axis=0),
            each.max(axis=0),
            shares,
        )

    def return_levels(self, periods: Floats) -> Floats:
        """Return the levels that one column exceeds once in these numbers of years."""
        if self.classes[0].values.size:
            return self.classes[0].snap(self.smooth.return_levels(periods))
        rows = self.exposure(np.ones(1, dtype=bool))[0]
        if (periods * rows <= 1).any():
            raise ValueError(
                f"years must be more than the {1 / rows:.3g} of one row; got "
                f"{periods.min():g}."
            )
        levels = self.quantiles(1 / (periods * rows))
        if self.gap is None:
            return levels

        def rate(x: Floats) -> Floats:
            return self.rates(Event.of(x[:, None]))

        lowest = self.quantiles(np.array([0.9 * MERGED]))
        if ((most := rate(lowest)[0]) * periods < 1).any():
            raise ValueError(
                f"No level of {name_columns([0], self.names)} has an episode every "
                f"{periods.min():g} years: they run together beyond {most:.3g} a year. "
                "Ask for a longer period, or pass a shorter gap."
            )
        return solve(rate, lowest, levels, 1 / periods)

    def warn_if_far(self, values: Floats) -> None:
        """Warn about levels that the record cannot speak for."""
        bounds = self.to_bounds(np.fmax.reduce(values, keepdims=True), 0)[0].min(axis=0)
        bounds[[own.values.size > 0 and not own.step for own in self.classes]] = 0
        if (ended := np.flatnonzero(np.isinf(bounds))).size:
            end = self.singles[ended[0]].smooth.to_units(
                np.full((len(self.states.scale), 1), np.inf), slice(None)
            )
            warn(
                f"The level of {name_columns(ended, self.names)} lies beyond the end "
                f"of its fitted tail ({end.max():.6g}), so it is taken as never "
                "passed. That end is an estimate.",
                ExtrapolationWarning,
            )
        self.warn_if_rare(np.where(np.isinf(bounds), 0, bounds))

    def warn_if_long(self, periods: Floats) -> None:
        """Warn about return periods that the record cannot speak for."""
        self.warn_if_rare(np.log(periods.max() * self.years.rates / (self.gap or 1)))

    def warn_if_rare(self, bounds: Floats) -> None:
        """Warn about exponential margins that the record cannot speak for."""
        far = np.flatnonzero(bounds > np.log(_FAR_BEYOND * self.n_observed))
        if far.size:
            warn(
                f"The level of {name_columns(far, self.names)} is far beyond the "
                f"record: one over {_FAR_BEYOND} times as long would hardly reach it. "
                "The answer rests on the fitted tail alone.",
                ExtrapolationWarning,
            )


def check_condition(chances: Any) -> None:
    """Refuse a condition that cannot be met."""
    if not np.all(chances):
        raise ValueError(
            "The condition never holds in the fit: a level is beyond the end of a "
            "bounded tail, or a value is below the record or below its own level."
        )
