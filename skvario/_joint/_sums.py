"""The upper tail of a weighted sum of the columns.

A sum depends on the whole joint distribution, its body and its lower tails too, and a
hedge on small differences between the margins. The fit is made for none of these. So
its simulated sums are only one estimate, which is tied to the record where that is long
enough. A Pareto tail fitted to the record's sums gives another. A value at risk is

    w · simulated + (1 − w) · fitted to the record,  with w = ½ / (1 + (X² / 3)²),

and so is a shortfall. X² says how far the record's counts contradict the simulation.
"""

from typing import NamedTuple

import numpy as np

from skvario._joint._distribution import JointDistribution
from skvario._joint._scenarios import draw_outer, draw_scenarios
from skvario._stats import FEW, midpoints
from skvario._utils.floats import NEAR_ZERO
from skvario._utils.messages import columns_where, warn
from skvario._utils.typing import Floats
from skvario.exceptions import ExtrapolationWarning
from skvario.margins import Margin, fit_rows, join

#: A simulation has about this many values, in a number of rows within these bounds.
SIMULATED_VALUES, SIMULATED_ROWS = 2_000_000, (20_000, 200_000)
#: A tail is fitted to this many quantiles of the record's sums at most.
MAX_QUANTILES = 30_000
#: With fewer rows in the record, the simulation answers alone.
MIN_SUMS = 50
#: At this X², the simulation's weight is halved.
HALVING_MISFIT = 3
#: This many excesses give their scale to a tenth; the simulation is then tied to it.
MIN_EXCESSES_TO_TIE = 100


class SumTail(NamedTuple):
    """The two estimates of a sum's tail."""

    #: Simulated sums from the greatest down, and the probability of each or a greater
    #: one.
    sums: Floats
    beyond: Floats
    #: The distribution that is fitted to the record's sums.
    observed: Margin | None = None
    #: That of the simulation.
    weight: float = 1

    @classmethod
    def of(cls, sums: Floats, masses: Floats) -> "SumTail":
        """Return the tail of a weighted sample alone."""
        order = np.argsort(-sums)
        return cls(sums[order], masses[order].cumsum() / masses.sum())

    def reaching(self, levels: Floats) -> Floats:
        """Return the share of the simulated sums that are at each level, or above."""
        return np.r_[0, self.beyond][np.searchsorted(-self.sums, -levels, "right")]

    def measure(self, shares: Floats, shortfall: bool) -> Floats:
        """Return the levels x that shares p of the sums exceed, or else the shortfalls.

        A shortfall is x + E[max(sum − x, 0)] / p.
        """
        simulated = self.sums[self.beyond[:-1].searchsorted(shares)]
        if shortfall:
            masses = np.diff(self.beyond, prepend=0)
            excesses = [np.maximum(self.sums - x, 0) @ masses for x in simulated]
            simulated += excesses / shares
        if self.observed is None:
            return simulated
        ask = self.observed.mean_beyond if shortfall else self.observed.inverse
        observed = ask(-np.log(shares))
        return self.weight * simulated + (1 - self.weight) * observed


def tail_of_sum(
    joint: JointDistribution,
    weights: Floats,
    given: Floats,
    shares: Floats,
    shortfall: bool,
) -> Floats:
    """Return the levels that shares of the sums exceed, or else their means beyond."""
    if not weights.any():
        raise ValueError("weights must not all be 0.")
    rarest = shares.min()
    joint.warn_if_rare(np.where(weights > 0, -np.log(rarest), 0))
    joint.warn_if_far(given[None])
    beyond_record = rarest * joint.margins.n_observed < 1
    short = columns_where((weights < 0) & beyond_record, joint.names)
    if short:
        warn(
            f"With a negative weight on {short}, low "
            "values matter, and those never pass the record: the result may be too "
            "small. Change the sign of such a column before the fit.",
            ExtrapolationWarning,
        )
    cache, key = joint.sums, weights.tobytes() + given.tobytes()
    used = np.flatnonzero((weights != 0) | ~np.isnan(given))
    joint, weights, given = joint.select(used), weights[used], given[used]
    shapes = np.array([margin.shape for margin in joint.margins.stationary])
    positive = weights > 0
    if shortfall and np.any((shapes >= 1) & positive):
        return np.full_like(shares, np.inf)
    if not shortfall and used.size == 1 and positive and np.isnan(given):
        return joint.quantiles(shares) @ weights
    # One simulation serves the value at risk and the shortfall, at any level.
    if key not in cache:
        cache.clear()
        cache[key] = _find_tail(joint, weights, given)
    return cache[key].measure(shares, shortfall)


def _find_tail(joint: JointDistribution, weights: Floats, given: Floats) -> SumTail:
    """Simulate the sums, and fit the record's.

    X² is the mean of 4 (√expected − √observed)² at six levels, which from 3 of the
    record's sums to a tenth of them exceed. It is divided by the variance's inflation
    through runs.
    """
    n = np.clip(SIMULATED_VALUES // weights.size, *SIMULATED_ROWS)
    rng = np.random.default_rng(0)
    if np.isnan(given).all():
        rows, masses = draw_outer(joint, weights > 0, n, rng)
    else:
        rows, masses = draw_scenarios(joint, given, given + np.nan, n, rng), np.ones(n)
    sums, beyond, *_ = simulated = SumTail.of(rows @ weights, masses)
    # One column's margin is the record's already.
    if not joint.has_intervals or np.count_nonzero(weights) == 1:
        return simulated

    rows, masses = record_rows(joint)
    masses[(rows <= given).any(axis=1)] = 0
    size = masses.sum()
    if size < MIN_SUMS:
        return simulated
    ordered = even_sample(rows @ weights, masses)
    counts = np.geomspace(3, size / 10, 6)
    levels = ordered[-np.ceil(counts * ordered.size / size).astype(int)]
    expected = size * np.interp(-levels, -sums, beyond)
    squares = 4 * (np.sqrt(expected) - np.sqrt(counts)) ** 2
    misfit = squares.mean() / joint.sample.inflation.mean()
    weight = 0.5 / (1 + (misfit / HALVING_MISFIT) ** 2)
    fitted = join(*fit_rows(ordered, None))
    return SumTail(_tie(sums, beyond, ordered, fitted), beyond, fitted, weight)


def _tie(sums: Floats, beyond: Floats, ordered: Floats, fitted: Margin) -> Floats:
    """Give simulated sums the record's body, threshold and scale; keep their shape.

    The scale makes the mean root of the excesses that of the record. Roots keep the one
    greatest excess from setting it.
    """
    threshold, share = fitted.threshold, np.exp(-fitted.images[-1])
    excess = ordered[ordered > threshold] - threshold
    if excess.size < MIN_EXCESSES_TO_TIE:
        return sums
    over = sums - np.interp(share, beyond, sums)
    simulated = np.interp(share * midpoints(excess.size), beyond, over).clip(NEAR_ZERO)
    ratio = np.sqrt(excess).sum() / np.sqrt(simulated).sum()
    body = fitted.inverse(-np.log(beyond))
    return np.where(beyond < share, threshold + ratio**2 * over, body)


def record_rows(joint: JointDistribution) -> tuple[Floats, Floats]:
    """Return the kept rows in the data's units, and how many of the record each is.

    With several states, each row comes in several of them.
    """
    (_, shares), states = joint.exposure(), joint.margins.states
    copies = min(len(shares), 2 * FEW)
    z = np.repeat(joint.sample.rows + joint.sample.centre, copies, axis=0)
    rows = joint.margins.snap(states.to_units(z, states.deal(shares, len(z))))
    return rows, np.repeat(joint.sample.weights / copies, copies)


def even_sample(values: Floats, masses: Floats) -> Floats:
    """Return sorted values of equal weight, about one for each unit of mass."""
    n = min(round(masses.sum()), MAX_QUANTILES)
    return np.quantile(values, midpoints(n), weights=masses, method="inverted_cdf")
