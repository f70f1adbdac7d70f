"""Event sets and their losses: the episodes in which some column passes its mark.

A `Catalogue` is a sample of such events, each with its rate. A year has m trials, its
rows or its separate windows, and each holds an event with one probability. That
probability is the same in all years, unless the record's are clearly uneven.

Loss curves need no long event set. The loss is worked out for a catalogue that is rich
in rare events, and each event is then made the greatest of some weighted years.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from skvario._clusters import EpisodeSets
from skvario._joint._distribution import JointDistribution
from skvario._joint._sums import SumTail
from skvario._tables import labelled
from skvario._utils.floats import NEAR_ZERO
from skvario._utils.memory import check_memory
from skvario._utils.messages import warn
from skvario._utils.typing import Floats, Ints, Names
from skvario.exceptions import ExtrapolationWarning

# The last band starts this far beyond the level of one window a year, on exponential
# margins: at about 10,000 years. No first band starts beyond the second number.
DEPTH, MAX_START = 10, 50
# The smallest catalogue takes this many tries, times the root of the number of columns.
MIN_TRIES = 1000
#: A catalogue has at most this many values, which bounds the memory.
MAX_VALUES = 2**22
# An event set is chosen from at most about this many values, or else from this factor
# more events than it holds. Only then may an event with a high rate be repeated.
MAX_SPARE_VALUES, MIN_SURPLUS = 1e7, 1.2
# A year's trials are a whole number, which may fall short of its rows by this part.
TRIALS_TOLERANCE = 0.02
# With this many trials for each row, a list of events comes as a Poisson process.
LIST_TRIALS = 100

#: The curves, in the order of `YearlyLosses`.
CURVES = "occurrence", "aggregate"
# This power of their probabilities deals the tries almost evenly to common and to rare
# events.
RICH_POWER = 0.2
# The estimate takes this many times the tries of a draw. With these numbers of years,
# the simulation adds about 1% to the error of the one, and 5% to that of the other.
ESTIMATE_TRIES, ESTIMATE_YEARS, DRAW_YEARS = 32, 50_000, 2000
# A figure gets a warning if over this part of it is left out, or rests on rare events.
MAX_PART = 0.1
# Those rare events come once in this many years, or more seldom.
RARE_PERIOD = 100_000

Loss = Callable[[Any], Any]


class Catalogue(NamedTuple):
    """A weighted sample of events."""

    #: The peaks on exponential margins, of shape (n_events, d), and each one's state.
    margins: Floats
    states: Ints
    #: How many such events, and how many such windows, come in a year.
    rates: Floats
    windows: Floats

    def take(self, index: Any) -> "Catalogue":
        """Return some of the events."""
        return Catalogue._make(part[index] for part in self)

    def passing(self, floors: Floats) -> Any:
        """Tell in which events some column passes its floor in that state."""
        return (self.margins > floors[self.states]).any(axis=1)


class EventSource(NamedTuple):
    """A fit, and the marks that make an event."""

    joint: JointDistribution
    #: In the data's units; NaN for a column that has none.
    marks: Floats
    #: With a run length.
    sets: EpisodeSets | None

    @property
    def floors(self) -> Floats:
        """The marks on exponential margins, of shape (n_states, d)."""
        return self.joint.margins.to_exponential(self.marks[None], np.inf)[0]

    @property
    def windows(self) -> float:
        """The rows of a year, or its windows end to end."""
        rows, _ = self.joint.exposure()
        return float(rows) / (self.joint.run_length or 1)

    @property
    def trials(self) -> int:
        """The most events that a year can hold."""
        windows = self.windows * (LIST_TRIALS if self.joint.time_base.irregular else 1)
        return max(round(windows), ceil(windows * (1 - TRIALS_TOLERANCE)))

    @property
    def tries(self) -> int:
        """Those of a small catalogue. Among more columns, fewer tries succeed."""
        d = self.joint.n_columns
        return min(int(MIN_TRIES * d**0.5), MAX_VALUES // d)

    def probabilities(
        self, rate: float, n_years: int, rng: np.random.Generator
    ) -> Floats:
        """Return each year's probability of an event in one trial.

        With the mean p and the unevenness φ, it is Beta(1 / φ, (1 − p) / (p φ)). So a
        year has a negative binomial number of rare events, with the variance
        rate + φ rate², and never more events than trials.
        """
        p, unevenness = min(rate / self.trials, 1), self.joint.time_base.unevenness
        if unevenness and 0 < p < 1:
            return rng.beta(1 / unevenness, (1 / p - 1) / unevenness, n_years)
        return np.full(n_years, p)

    def peaks(self, events: Catalogue) -> Floats:
        """Return the events in the data's units."""
        return self.joint.margins.levels(events.margins.copy("F"), events.states)

    def catalogue(
        self, floors: Floats, n: int, rng: np.random.Generator, power: float = 1
    ) -> Catalogue:
        """Return events that pass `floors`, from `n` tries; see `draw_windows`.

        A window gets one of the states whose lowest floor it passes, and its rate has
        their share of the year as a factor.
        """
        rows, weights = self.joint.exposure()
        lowest = floors.min(axis=1).clip(max=MAX_START)
        order = np.argsort(lowest)
        lowest, shares = lowest[order], np.r_[0, weights[order].cumsum()]

        def share_of_year(margins: Floats) -> Floats:
            """Return the weight of the states whose lowest floor these pass."""
            return shares[lowest.searchsorted(margins)]

        start = lowest[0]
        edges = start + np.arange(max(np.log(rows) - start, 0) + DEPTH)
        needed = share_of_year(edges + 1)
        margins, masses = draw_windows(self.joint, edges, needed, n, power, rng)
        starts = self.sets.rake(margins, masses, start) if self.sets else masses
        share = share_of_year(margins.max(axis=1))
        states = order[shares[1:-1].searchsorted(share * rng.random(share.size))]
        rates, windows = rows * share * [starts, masses]
        events = Catalogue(margins, states, rates, windows)
        return events.take(events.passing(floors))

    def fill(
        self, n_years: int, rng: np.random.Generator
    ) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield, for some years at a time, their counts; and the states and the peaks.

        Events are picked at even steps along a catalogue's summed rates, and then
        shuffled. No event is taken twice if the step is the greatest rate, so the
        catalogue supplies 1 / step years. The next one is made large enough for the
        years that are left.
        """
        floors, n, left, d = self.floors, self.tries, n_years, self.joint.n_columns
        while left:
            events = self.catalogue(floors, n, rng)
            ends, rate = events.rates.cumsum(), events.rates.sum()
            # A large set takes a shorter step, of only `surplus` times the mean rate.
            surplus = max(MAX_SPARE_VALUES / (n_years * rate * d + 1), MIN_SURPLUS)
            step = min(events.rates.max(initial=0), surplus * rate / max(ends.size, 1))
            supply = 1 / max(step, 1 / left / 2)  # in years

            probabilities = self.probabilities(rate, min(int(supply) + 1, left), rng)
            counts = rng.binomial(self.trials, probabilities)
            # The first year is kept, and the others while the supply of events lasts.
            n_more = counts.cumsum()[1:].searchsorted(rate * supply, "right")
            counts = counts[: 1 + n_more]

            n_events = counts.sum()
            places = (rng.permutation(n_events) + rng.random()) / n_events
            chosen = events.take(ends[:-1].searchsorted(places * rate))
            yield counts, chosen.states, self.peaks(chosen)
            left -= counts.size
            n = min(self.tries + int(MIN_SURPLUS * n * left / supply), MAX_VALUES // d)

    def months(self, states: Ints, rng: np.random.Generator) -> Ints | None:
        """Return a month for each event in these states; None without seasons."""
        shares = self.joint.margins.states.months
        if shares.all():
            return None
        _, covered = self.joint.time_base.shared(np.array([True]))
        ends = np.cumsum(shares * covered, axis=1)[states].T
        return 1 + np.sum(ends < ends[-1] * rng.random(states.size), axis=0)


def draw_windows(
    joint: JointDistribution,
    edges: Floats,
    needed: Floats,
    n: int,
    power: float,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Return windows whose greatest margin passes `edges[0]`, and their probabilities.

    The edges cut bands. A try puts one column, its lead, in a band, and succeeds if no
    column is greater: so each window can come in just one way. The bands that start
    below log d are cheaper to reach by plain draws, and are taken as one.

    A band's share of the `n` tries is (its probability × `needed`)^`power`. With a
    `power` below 1, the sample is rich in rare events, and is dealt evenly to the bands
    and the leads. With 1 the tries are independent, as the events of a set must be.
    """
    d = joint.n_columns
    # Band 0 is that of the plain draws, and has no bounds. Each other band has d leads,
    # so its tries stand for the probability d (e^−low − e^−high).
    n_plain = edges.searchsorted(np.log(d), "right")
    low = np.r_[0, edges[n_plain:]]
    high = np.r_[np.inf, low[2:], np.inf]
    probabilities = np.r_[n_plain > 0, -d * np.diff(np.exp(-low[1:]), append=0)]
    shares = (probabilities * np.r_[0, needed][n_plain:]) ** power
    shares /= shares.sum()

    tries = np.arange(n)
    places, leads = (tries + rng.random()) / n, (tries + rng.integers(d)) % d
    if power == 1:
        places, leads = rng.random(n), rng.integers(d, size=n)
    bands = shares.cumsum()[:-1].searchsorted(places, "right")
    margins = joint.copula.draw_led(leads, low[bands], high[bands], rng, on_top=True)

    # A plain draw succeeds if it lies under all the other bands.
    greatest = margins.max(axis=1)
    kept = np.where(bands, margins[tries, leads] == greatest, greatest < low[1])
    kept &= greatest > 0  # `on_top` leaves failures at 0
    bands = bands[kept]
    masses, plain = probabilities[bands] / shares[bands] / n, bands == 0
    masses[plain] = (1 - masses[~plain].sum()) / max(plain.sum(), 1)
    return margins[kept], masses


class EventLosses(NamedTuple):
    """The losses of a sample of events, from the greatest down, and their rates."""

    losses: Floats
    rates: Floats

    @property
    def mean(self) -> Any:
        """The mean annual loss."""
        return self.losses @ self.rates


class YearlyLosses(NamedTuple):
    """The distributions of a year's greatest loss and of its sum, and their events."""

    occurrence: SumTail
    aggregate: SumTail
    events: EventLosses


def apply_loss(loss: Loss, peaks: Floats, labels: Names) -> Floats:
    """Return a finite loss for each row of `peaks`."""
    if not callable(loss):
        raise ValueError(
            "loss must be a function from a table of peaks to a number for each row; "
            f"got {loss!r:.60}."
        )
    n, d = peaks.shape
    if not n:
        return np.zeros(0)
    try:
        result = loss(labelled(peaks.copy(), labels or list(range(d))))
    except Exception:
        if labels:
            raise
        result = loss(peaks.copy())  # it may be written for an array, as X was
    losses = np.asarray(result)
    if losses.shape not in [(n,), (n, 1)] or losses.dtype.kind not in "biuf":
        raise ValueError(
            f"loss must return one number for each row. For a table of shape "
            f"{peaks.shape} it returned the shape {losses.shape}, of type "
            f"{losses.dtype}. Does a sum over the columns lack axis=1?"
        )
    if hasattr(result, "iloc") and not result.index.is_monotonic_increasing:
        losses = np.asarray(result.sort_index())
    bad = peaks[~np.isfinite(losses.ravel())]
    if bad.size:
        raise ValueError(
            f"loss is NaN or infinite for {len(bad):,} of {n:,} events, as for the "
            f"peaks {np.array2string(bad[0], precision=4, threshold=8)}. It must be a "
            "number also where a column is low, or beyond its record."
        )
    return losses.ravel().astype(float)


def estimate_losses(
    source: EventSource, loss: Loss, rng: np.random.Generator
) -> tuple[YearlyLosses, EventLosses]:
    """Return the fit's yearly losses, and those of some events under its marks.

    These pass a level that is e times as common as the mark, or as one window a year.
    """
    floors = source.floors
    lower = np.clip(np.minimum(floors, np.log(source.windows)) - 1, 0, None)
    n = min(ESTIMATE_TRIES * source.tries, 2 * MAX_VALUES // source.joint.n_columns)
    events = source.catalogue(lower, n, rng, RICH_POWER)
    passing = events.passing(floors)
    kept, under = (_losses(source, loss, events.take(k)) for k in (passing, ~passing))
    return _simulate_years(source, kept, ESTIMATE_YEARS, rng), under


def draw_losses(
    source: EventSource,
    fits: list[JointDistribution],
    loss: Loss,
    rng: np.random.Generator,
) -> Iterator[YearlyLosses]:
    """Yield the yearly losses of each fit. Those with one copula share a catalogue."""
    groups = defaultdict(list)
    for fit in fits:
        groups[id(fit.copula)].append(source._replace(joint=fit))
    for group in groups.values():
        floors = np.array([each.floors for each in group])
        lowest = np.floor(floors.min(axis=0))  # the samplers of equal bands are cached
        events = group[0].catalogue(lowest, source.tries, rng, RICH_POWER)
        for each, own in zip(group, floors, strict=True):
            losses = _losses(each, loss, events.take(events.passing(own)))
            yield _simulate_years(each, losses, DRAW_YEARS, rng)


def _losses(source: EventSource, loss: Loss, events: Catalogue) -> EventLosses:
    losses = apply_loss(loss, source.peaks(events), source.joint.labels)
    order = np.argsort(-losses)
    return EventLosses(losses[order], events.rates[order])


def _simulate_years(
    source: EventSource, events: EventLosses, n: int, rng: np.random.Generator
) -> YearlyLosses:
    """Simulate `n` common years, and one more for each event.

    Let a share sᵢ of all events rank before event i, and let each of a year's m trials
    hold an event with the probability p. Then i is the year's greatest with

        (1 − p sᵢ)^m − (1 − p sᵢ₊₁)^m

    and the other m − 1 trials hold lesser events, or none. A year with no event has no
    loss; as its greatest, it counts below any that is negative.
    """
    losses, rates = events
    rate, m = rates.sum(), source.trials
    check_memory(
        int(6 * (n + rates.size) * rate),
        f"{rate:,.0f} events a year",
        "Raise the marks.",
    )
    shares = np.r_[0, rates.cumsum() / rate].clip(max=1)
    # An event gets one year, and as many as it would be the greatest of, among `n`.
    copies = 1 + (n * -np.diff(np.exp(-rate * shares))).astype(np.intp)
    greatest = np.arange(rates.size).repeat(copies)
    n_years, top_losses = greatest.size, losses[greatest]
    before, through = shares[greatest], shares[greatest + 1]  # sᵢ and sᵢ₊₁
    p = source.probabilities(rate, n_years + 1, rng)  # never empty
    no_event, p = np.mean((1 - p) ** m), p[1:]
    lesser_or_none = 1 - p * through
    masses = ((1 - p * before) ** m - lesser_or_none**m) / copies[greatest]

    empty_trial = np.minimum((1 - p) / lesser_or_none.clip(NEAR_ZERO), 1)
    years = np.arange(n_years).repeat(rng.binomial(m - 1, 1 - empty_trial))
    others = shares[1:-1].searchsorted(rng.uniform(through[years], 1))
    sums = top_losses + np.bincount(years, losses[others], n_years)

    masses = np.r_[masses, no_event]
    occurrence = SumTail.of(np.r_[top_losses, losses.min(initial=0)], masses)
    return YearlyLosses(occurrence, SumTail.of(np.r_[sums, 0], masses), events)


def warn_if_cut_off(
    kept: EventLosses, under: EventLosses, levels: Floats, periods: Floats, sums: bool
) -> None:
    """Warn where the events `under` the marks would have changed an answer.

    `levels` and `periods` are points of the occurrence curve. `sums` says whether sums
    of losses were asked for too.
    """
    missed_rates = [under.rates[under.losses > level].sum() for level in levels]
    raised, effects = periods[periods * missed_rates > MAX_PART], []
    if raised.size:
        effects.append(f"raise the occurrence curve up to {raised.max():.3g} years")
    if sums and abs(under.mean) > MAX_PART / 2 * abs(kept.mean):
        effects.append(
            f"add {under.mean:.3g} or more to the mean annual loss of {kept.mean:.3g} "
            "and to the aggregate curve"
        )
    if effects:
        warn(
            "Events under the marks are left out, but they have losses. They would "
            f"{', and '.join(effects)}. Pass as above the levels where the loss starts."
        )


def warn_if_heavy(events: EventLosses) -> None:
    """Warn if the mean rests on the rarest events, as it does where it is infinite."""
    parts = np.abs(events.losses) * events.rates
    if parts[events.rates.cumsum() * RARE_PERIOD < 1].sum() > MAX_PART * parts.sum():
        warn(
            f"Over {MAX_PART:.0%} of the mean annual loss comes from events rarer than "
            f"once in {RARE_PERIOD:,} years, and it may be infinite. Cap the loss at "
            "what can be lost.",
            ExtrapolationWarning,
        )
