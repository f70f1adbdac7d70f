"""The questions that a fit answers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skvario._joint import (
    JointDistribution,
    draw_fits,
    draw_predictive,
    draw_scenarios,
    tail_of_sum,
)
from skvario._tables import (
    by_column,
    labelled,
    read_levels,
)
from skvario._utils.memory import check_memory
from skvario._utils.params import (
    check_count,
    check_fraction,
    check_fractions,
    check_rng,
)
from skvario._utils.typing import Floats, Seed, Table
from skvario._utils.wrappers import reach
from skvario.risk._curve_questions import CurveQuestions
from skvario.risk._event_questions import EventQuestions
from skvario.risk._probability_questions import ProbabilityQuestions

#: More draws than this would only take time and memory.
MAX_DRAWS = 100_000


class Questions(ProbabilityQuestions, CurveQuestions, EventQuestions):
    """Probabilities, levels, periods and scenarios, in the data's units."""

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
