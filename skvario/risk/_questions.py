"""The questions that a fit answers."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skvario._tables import (
    by_column,
    check_years,
    find_columns,
    labelled,
    load_frame,
    read_levels,
    validate_table,
    without,
)
from skvario._time import TimeBase, read_calendar
from skvario._utils.extras import require
from skvario._utils.memory import check_memory
from skvario._utils.params import (
    DEFAULT_CONFIDENCE,
    as_list,
    check_confidence,
    check_count,
    check_fraction,
    check_fractions,
    check_option,
    check_rng,
)
from skvario._utils.typing import Floats, Seed, Table
from skvario._utils.wrappers import reach
from skvario.margins import Answering, Comparison, Observed
from skvario.risk._asked import Asked
from skvario.risk._curves import (
    KINDS,
    N_POINTS,
    find_bands,
    find_curves,
    find_design_events,
)
from skvario.risk._distribution import Event, JointDistribution
from skvario.risk._draws import draw_fits
from skvario.risk._event_questions import EventQuestions
from skvario.risk._misfit import check_levels, check_points
from skvario.risk._record import rows_now
from skvario.risk._scenarios import draw_predictive, draw_scenarios
from skvario.risk._sums import tail_of_sum

#: More draws would only take time: with these, an interval's ends are good to 1%.
MAX_DRAWS = 100_000


class Questions(EventQuestions):
    """Probabilities, levels, periods and scenarios, in the data's units."""

    distribution_: JointDistribution

    def _joint(self) -> JointDistribution:
        if not hasattr(self, "distribution_"):
            check_is_fitted(self)
        return self.distribution_

    def _source(self) -> tuple[Any, dict[str, Any]]:
        """Return the fitted estimator, and the arguments of any `under`."""
        return self, {}

    def _in_years(self) -> "Questions":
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
        return Observed(X, table, read_calendar(X, table.values), model, conditions)

    def _compare(self, X: Table) -> Comparison:
        joint, (values, calendar) = self._in_years()._joint(), rows_now(self, X)
        series, _ = calendar.spread(values, joint.run_length)
        unit = "years"
        if np.isnan(joint.time_base.rates).any():
            d = joint.n_columns
            one_a_year = TimeBase(np.ones(d), np.ones((d, 12)), [""] * d)
            joint, unit = replace(joint, time_base=one_a_year), "rows"
        return Comparison(joint, joint.labels, series, bool(joint.margins.model), unit)

    def _check_levels(self, fit: Any, levels: Floats) -> None:
        check_levels(fit, levels)

    def quantile(self, q: float | ArrayLike) -> Any:
        """Return each column's `q` quantile: the level that 1 − q of the rows exceed.

        Several `q` give a row each. With labelled columns the result is of pandas.
        """
        joint, shares = self._joint(), 1 - np.array(check_fractions(q, "q"))
        joint.warn_if_rare(-np.log(shares.min()))
        return by_column(joint.quantiles(shares), joint.labels, q, "q")

    def chi(self, q: float = 0.99) -> Any:
        """Return χ(q): how likely a column is above its `q` quantile, if another is.

        It comes from the fitted copula, so `q` may lie beyond the record. Independent
        columns have 1 − q, where `VVariogramCV` gives 0; the two differ by no more than
        that. With a `gap` it is of windows, and where the margins move, of the
        quantiles under each row's own conditions.

        Returns
        -------
        DataFrame, or ndarray if the columns have no labels, of shape (d, d)
        """
        joint, share = self._joint(), 1 - check_fraction(q, "q", 0.99)
        chi = joint.copula.pair_probabilities(share) / share
        np.fill_diagonal(chi, 1)
        return by_column(chi.clip(max=1), joint.labels, joint.names, None)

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

    def draws(self, n: int = 200, random_state: Seed = 0) -> list["PlausibleRisk"]:
        """Return equally plausible fits, for the uncertainty of any other answer.

        Nothing is refitted. Each has margins from their posteriors, errors in a
        scaler's terms, and one family of the copula with an error in its strength. The
        quantiles of an answer over them are its interval, and its mean is predictive.

        Parameters
        ----------
        n : int, default=200
            How many. A 95% interval needs about 200.
        random_state : int, Generator, RandomState or None, default=0
            Seeds the draws.

        Returns
        -------
        list of PlausibleRisk
        """
        n, seed = check_count(n, "n", most=MAX_DRAWS), check_rng(random_state)
        fits = yearly = draw_fits(self._joint(), n, seed)
        if self._in_years() is not self:
            yearly = draw_fits(self._in_years()._joint(), n, seed)
        return list(map(PlausibleRisk, fits, yearly))

    def return_curve(
        self,
        x: Hashable,
        y: Hashable,
        years: float | ArrayLike,
        kind: str = "and",
        n_points: int = N_POINTS,
    ) -> Any:
        """Return the combinations of two columns that come once in `years`.

        Parameters
        ----------
        x, y : label or int
            The two columns.
        years : float or sequence of float
            Several give a curve each.
        kind : {"and", "or", "contour"}, default="and"
            Both levels are exceeded once in that time; or either is; or, for the convex
            environmental contour, the half-plane beyond each tangent is entered.
        n_points : int, default=81
            About so many are traced, except on a contour. Fewer are quicker.

        Returns
        -------
        DataFrame, or ndarray if the columns have no labels, of shape (n_points, 2)
            `x` rises along the curve. A contour is closed, and runs anticlockwise.
            Several curves are indexed by "years" and "point", or are a list of arrays.
            Counts and classes are rounded up, except on a contour.

        References
        ----------
        Murphy-Barltrop, Wadsworth and Eastoe (2023), "New estimation methods for
        extremal bivariate return curves", Environmetrics 34.

        Huseby, Vanem and Natvig (2013), "A new approach to environmental contours for
        ocean engineering applications based on direct Monte Carlo simulations", Ocean
        Engineering 60.
        """
        pair, periods, way, names = self._read_pair(x, y, years, kind)
        n_points = check_count(n_points, "n_points", 3, 10_000)
        found = find_curves(pair, periods, kind, n_points)
        check_points(pair, np.vstack(found), kind)
        return _label_curves([points[way, way] for points in found], names, years)

    def curve_interval(
        self,
        x: Hashable,
        y: Hashable,
        years: float | ArrayLike,
        kind: str = "and",
        *,
        confidence_level: float = 0.95,
    ) -> tuple[Any, Any]:
        """Return a band around each `return_curve`, which holds point by point.

        It has the levels whose `period_interval` includes `years`. For a contour, it
        joins the ends of the intervals of its tangents. Nothing is refitted.

        Returns
        -------
        inner, outer : each shaped as the result of `return_curve`
        """
        bands, names = trace_bands(self, x, y, years, kind, confidence_level)
        inner, _, outer = zip(*bands, strict=True)
        return _label_curves(inner, names, years), _label_curves(outer, names, years)

    def design_event(
        self, x: Hashable, y: Hashable, years: float | ArrayLike, kind: str = "and"
    ) -> Any:
        """Return the most likely point of `return_curve`: that of greatest density.

        On a contour it is sought between the greatest `x` and the greatest `y`. A
        column with dry days is held to its top tenth. Where the columns are nearly
        independent, much of a curve is about as likely.

        Returns
        -------
        Series, or ndarray if the columns have no labels; a row each for several `years`
        """
        pair, periods, way, names = self._read_pair(x, y, years, kind)
        events = find_design_events(pair, periods, kind)
        check_points(pair, events, kind)
        return by_column(events[:, way], names, years)

    def sample(
        self,
        n: int,
        *,
        given: Any = None,
        at: Any = None,
        predictive: bool = False,
        random_state: Seed = None,
    ) -> Any:
        """Draw scenarios in the data's units.

        Parameters
        ----------
        n : int
            The number of rows.
        given : mapping, default=None
            Levels that every row exceeds.
        at : mapping, default=None
            One column and its exact value.
        predictive : bool, default=False
            Deal the rows out to the fit's `draws`, so that they hold its uncertainty.
        random_state : int, Generator, RandomState or None, default=None
            Seeds the draws.

        Returns
        -------
        ndarray, or DataFrame if the columns have labels, of shape (n, n_features)
        """
        joint, n = self._joint(), check_count(n, "n")
        check_memory(3 * n * joint.n_columns, f"{n:,} rows", "Draw fewer at a time.")
        least, exact = read_numbers(joint, given=given, at=at)
        levels = np.array([least, exact])
        named = ~np.isnan(levels)
        n_fixed = named[1].sum()
        if n_fixed > 1:
            raise ValueError(f"at fixes one column; got {n_fixed}. Use given.")
        joint.warn_if_far(levels)
        joint.warn_if_seasons_differ(named.any(axis=0))
        draw = draw_predictive if predictive else draw_scenarios
        rows = draw(joint, least, exact, n, check_rng(random_state))
        return labelled(rows, joint.labels)

    def value_at_risk(
        self, weights: Any, q: float | ArrayLike = 0.99, *, given: Any = None
    ) -> Any:
        """Return the `q` quantile of the weighted sum of a row.

        It is the mean of the fitted distribution's, simulated from a fixed seed, and
        that of a tail fitted to the record's sums. Where the record contradicts the
        fit, the record counts for more. So it may differ from the quantile of the sums
        that `sample` draws, and is the better estimate, above all for a hedge.

        Parameters
        ----------
        weights : mapping
            Columns that it does not name have none.
        q : float or sequence of float, default=0.99
            One level, or several.
        given : mapping, default=None
            A stress test: levels that are known to be exceeded.

        Returns
        -------
        float, or an ndarray for several `q`
        """
        return self._tail_of_sum(weights, q, given, shortfall=False)

    def expected_shortfall(
        self, weights: Any, q: float | ArrayLike = 0.99, *, given: Any = None
    ) -> Any:
        """Return the mean of the weighted sum beyond its `value_at_risk`.

        The two share one simulation. It is infinite if the sum, or a column with a
        positive weight, has a tail with a shape of 1 or more.
        """
        return self._tail_of_sum(weights, q, given, shortfall=True)

    def _read_pair(
        self, x: Hashable, y: Hashable, years: Any, kind: str
    ) -> tuple[JointDistribution, Floats, slice, Any]:
        """Return a pair in the fit's order, and the periods.

        Return too the slice that gives the caller's order, and any labels in it.
        """
        joint, periods = self._in_years()._joint(), check_years(years)
        check_option(kind, "kind", KINDS)
        names, d = joint.labels, joint.n_columns
        (i,), (j,) = find_columns([x], names, d, "x"), find_columns([y], names, d, "y")
        if i == j:
            raise ValueError(f"x and y must be two columns; both are {x!r}.")
        pair = joint.select(np.sort([i, j]))
        pair.check_periods(periods, any_of=kind == "or")
        way = slice(None, None, 1 if i < j else -1)
        return pair, periods, way, names and pair.names[way]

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

    def _tail_of_sum(self, weights: Any, q: Any, given: Any, shortfall: bool) -> Any:
        joint, shares = self._joint(), 1 - np.array(check_fractions(q, "q"))
        weights, given = read_numbers(joint, weights=weights, given=given)
        found = tail_of_sum(joint, np.nan_to_num(weights), given, shares, shortfall)
        return found if np.ndim(q) else float(found[0])


class PlausibleRisk(Questions):
    """One of `JointTail.draws`. It answers as the fit does, but has no uncertainty.

    See Also
    --------
    JointTail.draws : Makes them.
    """

    def __init__(self, joint: JointDistribution, yearly: JointDistribution) -> None:
        self.distribution_, self._yearly = joint, yearly

    def _in_years(self) -> Questions:
        return PlausibleRisk(self._yearly, self._yearly)


def trace_bands(
    risk: Questions, x: Hashable, y: Hashable, years: Any, kind: str, confidence: float
) -> tuple[list[Floats], Any]:
    """Return `find_bands` in the caller's order of the columns, and any labels."""
    pair, periods, way, names = risk._read_pair(x, y, years, kind)
    miss = 1 - check_fraction(confidence, "confidence_level")
    bands = find_bands(pair, periods, kind, miss)
    check_points(pair, np.hstack(bands)[1], kind)
    return [band[:, way, way] for band in bands], names


def _label_curves(found: Any, names: Any, years: Any) -> Any:
    """Return curves as `return_curve` gives them."""
    curves = [labelled(points, names) for points in found]
    if not np.ndim(years):
        return curves[0]
    if names is None:
        return curves
    pandas = require("pandas", "datasets")
    return pandas.concat(curves, keys=np.ravel(years), names=["years", "point"])


def read_numbers(joint: JointDistribution, **arguments: Any) -> list[Floats]:
    """Return one number for each of all columns, or NaN, for each argument."""
    levels = read_levels(joint.labels, joint.n_columns, **arguments)
    if levels.shape:
        raise ValueError(
            f"{' and '.join(arguments)} must have one finite number for a column; got "
            f"an array of shape {levels.shape}."
        )
    numbers = np.full((len(arguments), joint.n_columns), np.nan)
    numbers[:, levels.columns] = np.concatenate(levels.values)
    return list(numbers)


def risk_step(estimator: Any, X: Table) -> tuple[Any, Table]:
    """Return the fitted `JointTail` in any wrappers, and `X` as it sees it.

    The result of its `under` will do too.
    """
    wanted = (
        "risk must be a JointTail, as in JointTail(estimator).fit(X), or a pipeline or "
        "search that ends in one"
    )
    step, seen = reach(estimator, X, Questions, wanted)
    step._joint()  # which must be fitted
    return step, seen
