"""The questions about events and their losses."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm.auto import tqdm

from skvario._clusters import find_episodes, find_sets, row_years
from skvario._joint import (
    CURVES,
    MAX_EPISODE_SHARE,
    MAX_PART,
    N_FITS,
    Catalogue,
    EventSource,
    JointDistribution,
    Loss,
    YearlyLosses,
    apply_loss,
    draw_fits,
    draw_losses,
    estimate_losses,
    warn_if_cut_off,
    warn_if_heavy,
)
from skvario._tables import check_years, labelled, read_levels, without
from skvario._utils.extras import data_frame, require
from skvario._utils.floats import count_values
from skvario._utils.memory import check_memory
from skvario._utils.messages import columns_where, warn
from skvario._utils.params import (
    DEFAULT_CONFIDENCE,
    check_confidence,
    check_count,
    check_option,
    check_rng,
)
from skvario._utils.typing import Floats, Ints, Seed, Table
from skvario.risk._base import BaseQuestions, rows_now

#: The simulated years reach no further than this.
MAX_PERIOD = 1e6
#: A default mark is passed in one of this many windows at most, lest episodes merge.
MIN_WINDOWS = 8
#: A year of a record is compared if it has this share of the fullest one's values.
MIN_COVER = 0.8


class EventQuestions(BaseQuestions):
    """Event sets, and the return periods of any loss."""

    def sample_years(
        self,
        n_years: int,
        above: Any = None,
        predictive: bool = False,
        random_state: Seed = None,
        *,
        verbose: int = 0,
    ) -> Any:
        """Draw an event set: the peaks of all events in `n_years` simulated years.

        An event is an episode in which some column passes its mark; without a `gap`, a
        row. Each column's levels are passed as often as `return_period` says. The
        number of events varies from year to year by chance, and by more if it clearly
        does in the record.

        Parameters
        ----------
        n_years : int
            The number of years.
        above : mapping, default=None
            The marks; a column that it does not name starts no event. By default they
            are ``return_level(1)``, and of annual maxima every year is an event.
        predictive : bool, default=False
            Take each year from one of the fit's draws, and so allow for its error.
        random_state : int, Generator, RandomState or None, default=None
            Seeds the draws.
        verbose : int, default=0
            Above 0, show a progress bar.

        Returns
        -------
        DataFrame of shape (n_events, n_features)
            Indexed by "year" and, within it, "event", both from 0; and by "month" if
            the margins move within the year. A year without an event has no row.
        """
        n_years, rng = check_count(n_years, "n_years"), check_rng(random_state)
        source, pilot = self._read_source(above)
        joint, rate = source.joint, pilot.rates.sum()
        check_memory(
            n_years * (2 + int(3 * rate * (joint.n_columns + 12))),
            f"{n_years:,} years of {rate:.3g} events each",
            "Draw fewer years at a time, or raise the marks. loss_table needs no set.",
        )
        fits = draw_fits(joint, N_FITS, rng) if predictive else [joint]
        parts = []
        with tqdm(desc="Years", total=n_years, disable=not verbose) as bar:
            for k, fit in enumerate(fits):
                own_years = len(range(k, n_years, len(fits)))
                for part in source._replace(joint=fit).fill(own_years, rng):
                    parts.append(part)
                    bar.update(len(part[0]))
        counts, states, peaks = map(np.concatenate, zip(*parts, strict=True))
        del parts
        years = rng.permutation(n_years).repeat(counts)
        order, index = _index_events(years, source.months(states, rng))
        return labelled(peaks[order], joint.names).set_axis(index)

    def find_events(self, X: Table, above: Any = None) -> Any:
        """Return the events of a record, as `sample_years` would have them.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows like those of the fit.
        above : mapping, default=None
            As for `sample_years`.

        Returns
        -------
        DataFrame of shape (n_events, n_features)
            Each column's peak, or NaN if it was not observed. An event has the index of
            its first row, or else that row's number.
        """
        joint, marks = self._read_marks(above)
        X, table, calendar, *_ = self._in_years()._observe(X)
        rows, peaks = find_episodes(table.values, calendar, marks, joint.run_length)
        index = X.index[rows] if hasattr(X, "iloc") else rows
        return labelled(peaks, joint.names).set_axis(index)

    def loss_table(
        self,
        loss: Loss,
        years: float | ArrayLike = (2, 10, 50, 100),
        above: Any = None,
        *,
        confidence: float | None = DEFAULT_CONFIDENCE,
        confidence_level: float | None = None,
        verbose: int = 0,
    ) -> Any:
        """Return the losses that a year exceeds with the probability 1 / `years`.

        They are those of an endless `sample_years`, simulated from a fixed seed to
        within a few percent. The intervals come from draws of the fit.

        Parameters
        ----------
        loss : callable
            Takes a table of peaks, with a row for each event, and returns a number for
            each row. The table is a DataFrame. If the columns have no labels, a
            function that needs an ndarray will do too.
        years : float or sequence of float, default=(2, 10, 50, 100)
            Return periods, above 1.
        above : mapping, default=None
            The marks of `sample_years`. The best are the levels where the loss starts.
        confidence, confidence_level : float, default=0.95
            That of the intervals, by either name. ``confidence=None`` leaves them out,
            which is much quicker.
        verbose : int, default=0
            Above 0, show a progress bar.

        Returns
        -------
        DataFrame
            A row for each period. The columns are "occurrence" for a year's greatest
            loss, "aggregate" for its sum, and "mean" for the mean annual loss, which is
            the same in each row. Each has a "level", a "low" and a "high".

        Warns
        -----
        DataWarning
            If events under the marks would have mattered.
        """
        periods = check_years(years)
        miss = _read_miss(confidence, confidence_level)
        if periods.min() <= 1 or periods.max() > MAX_PERIOD:
            raise ValueError(
                f"years must be above 1, and {MAX_PERIOD:,.0f} at most: a year has "
                f"such a loss with the probability 1 / years. Got {years!r:.60}."
            )

        def levels(yearly: YearlyLosses) -> Any:
            curves = [tail.measure(1 / periods, False) for tail in yearly[:2]]
            return [*curves, np.full_like(periods, yearly.events.mean)]

        source, _ = self._read_source(above)
        source.joint.warn_if_rare(np.log(periods.max() * source.windows))
        found, kept, under = _ask(source, loss, levels, miss, verbose)
        warn_if_cut_off(kept, under, found[0, 0], periods, sums=True)
        warn_if_heavy(kept)
        pandas = require("pandas", "datasets")
        ends = ["level", "low", "high"][: len(found)]
        heads = pandas.MultiIndex.from_product([[*CURVES, "mean"], ends])
        index = pandas.Index(np.ravel(years), name="years")
        return data_frame(found.T.reshape(periods.size, -1), index, heads)

    def loss_period(
        self,
        loss: Loss,
        values: Any,
        above: Any = None,
        *,
        curve: str = "occurrence",
        confidence: float | None = DEFAULT_CONFIDENCE,
        confidence_level: float | None = None,
        verbose: int = 0,
    ) -> Any:
        """Return how rare losses are: one year in so many has as much, or more.

        It is the inverse of `loss_table`, and takes its other arguments. For how rare
        the floods of a record were, pass ``loss(risk.find_events(X))``.

        Parameters
        ----------
        values : float or sequence of float
            Losses. A NaN gets NaN.
        curve : {"occurrence", "aggregate"}, default="occurrence"
            Whether they are of single events, or the sums of years.

        Returns
        -------
        DataFrame
            A row for each value, with its "loss", its "period" in years, and the "low"
            and "high" ends of that. It has the index of a Series. A period is infinite
            if no simulated year reaches the loss.
        """
        check_option(curve, "curve", CURVES)
        miss = _read_miss(confidence, confidence_level)
        losses = np.atleast_1d(values)
        if losses.ndim > 1 or losses.dtype.kind not in "biuf" or not losses.size:
            raise ValueError(
                "values must be one loss or a sequence of them. For a table of peaks, "
                f"pass loss(peaks). Got {values!r:.60}."
            )
        losses = losses.astype(float)

        def probabilities(yearly: YearlyLosses) -> Floats:
            return getattr(yearly, curve).reaching(losses)

        source, _ = self._read_source(above)
        found, kept, under = _ask(source, loss, probabilities, miss, verbose)
        with np.errstate(divide="ignore"):
            period, *ends = np.where(np.isnan(losses), np.nan, 1 / found)
        bounded = np.fmin(np.fmax(period, 1), MAX_PERIOD)
        source.joint.warn_if_rare(np.log(bounded.max() * source.windows))
        warn_if_cut_off(kept, under, losses, bounded, sums=curve == "aggregate")
        heads = "loss", "period", "low", "high"
        columns = dict(zip(heads, [losses, period, *ends[::-1]], strict=False))
        return data_frame(columns, values.index if hasattr(values, "iloc") else None)

    def _read_marks(self, above: Any) -> tuple[JointDistribution, Floats]:
        """Return the distribution that answers in years, and each column's mark."""
        joint, names, covariates = self._answering()
        d = joint.n_columns
        joint.time_base.check(joint.names)
        if above is None:
            return joint, _default_marks(joint)
        levels = read_levels(names, d, above=without(above, covariates))
        if levels.shape or not levels.columns.size:
            raise ValueError("above must give one mark each to one column or more.")
        marks = np.full(d, np.nan)
        marks[levels.columns] = levels.values[0]
        return joint, marks

    def _read_source(self, above: Any) -> tuple[EventSource, Catalogue]:
        """Return what makes the events, and a few of them. Check the marks."""
        joint, marks = self._read_marks(above)
        joint.warn_if_far(marks[None])
        rows, weights = joint.exposure()
        time_base, months = joint.time_base, joint.margins.states.months.sum(axis=0)
        own = time_base.densities * (time_base.months @ months)
        longer = columns_where(own > (1 + MAX_PART) * rows, joint.names)
        if longer:
            warn(
                f"Events are drawn for the {rows:.4g} rows a year that all columns "
                f"cover, so {longer} will have too few. Fit columns that cover the "
                "same seasons, at one step."
            )
        sets = find_sets(joint.clusters) if joint.clusters else None
        source = EventSource(joint, marks, sets)
        floors = source.floors
        pilot = source.catalogue(floors, source.tries, np.random.default_rng(0))
        if joint.clusters and pilot.windows.sum() > MAX_EPISODE_SHARE * rows:
            cause = (
                f"passes its mark for over {MAX_EPISODE_SHARE:.0%} of the time, so the "
                "episodes run together. Raise the marks, or pass a shorter gap."
            )
            busy = columns_where(
                weights @ np.exp(-floors) > MAX_EPISODE_SHARE, joint.names
            )
            if busy:
                raise ValueError(f"In the fit, {busy} {cause}")
            warn(f"Some column or other {cause}")
        return source, pilot


def _index_events(years: Ints, months: Ints | None) -> tuple[Ints, Any]:
    """Return the order of events in time, and the index that they have in it."""
    order = np.lexsort([years] if months is None else [months, years])
    years = years[order]
    index = {"year": years, "event": np.arange(years.size) - years.searchsorted(years)}
    if months is not None:
        index["month"] = months[order]
    return order, require("pandas", "datasets").MultiIndex.from_frame(data_frame(index))


def _read_miss(confidence: float | None, confidence_level: float | None) -> float:
    """Return the share outside an interval; 0 if none is wanted."""
    if (confidence, confidence_level) == (None, None):
        return 0
    return check_confidence(confidence, confidence_level)


def _default_marks(joint: JointDistribution) -> Floats:
    """Return the levels that come once a year; none for annual rows."""
    rows, _ = joint.exposure()
    if not joint.clusters and rows < 2:
        return np.full(joint.n_columns, -np.inf)
    period = np.maximum([1], MIN_WINDOWS * joint.run_length / rows)
    return joint.return_levels(period)[0]


def _ask(
    source: EventSource,
    loss: Loss,
    question: Callable[[YearlyLosses], Any],
    miss: float,
    verbose: int,
) -> tuple[Floats, Any, Any]:
    """Return an answer and any limits, as a first axis; and the events behind it.

    Those are the `EventLosses` above the marks, and under them.
    """
    rng = np.random.default_rng(0)
    yearly, under = estimate_losses(source, loss, rng)
    estimate, limits = question(yearly), []
    if miss:
        fits = draw_fits(source.joint, N_FITS, np.random.default_rng(0))
        each = draw_losses(source, fits, loss, rng)
        draws = [*map(question, tqdm(each, "Draws", N_FITS, disable=not verbose))]
        low, high = np.quantile(draws, [miss / 2, 1 - miss / 2], 0, method="hazen")
        limits = [np.minimum(low, estimate), np.maximum(high, estimate)]
    return np.array([estimate, *limits]), yearly.events, under


def record_losses(risk: Any, X: Table, loss: Loss, above: Any) -> Floats:
    """Return the greatest loss and the sum in each full year of `X`, a row each.

    The rows are brought to the conditions of the fit. A missing peak counts as its
    column's median.
    """
    joint, marks = risk._read_marks(above)
    values, calendar = rows_now(risk._in_years(), X)
    times = row_years(calendar, len(values), joint.time_base.rates.max())
    years = times.astype(np.intp)
    rows, peaks = find_episodes(values, calendar, marks, joint.run_length)
    peaks = np.where(np.isnan(peaks), np.nanmedian(values, axis=0), peaks)
    losses = apply_loss(loss, peaks, joint.labels)
    cover = np.bincount(years, count_values(values, axis=1))
    greatest = np.full(cover.size, losses.min(initial=0))
    np.maximum.at(greatest, years[rows], losses)
    sums = np.bincount(years[rows], losses, cover.size)
    return np.array([greatest, sums])[:, cover >= MIN_COVER * cover.max()]
