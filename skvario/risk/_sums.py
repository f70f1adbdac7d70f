"""The upper tail of a weighted sum of the columns.

The joint distribution gives one estimate, which is tied to the record where that is
long enough. Tails fitted to the record's sums give another. The answer is their mean,
or nearer the record's where that contradicts the simulation.
"""

from typing import NamedTuple

import numpy as np

from skvario._stats import FEW
from skvario._utils.messages import name_columns, warn
from skvario._utils.typing import Floats
from skvario.exceptions import ExtrapolationWarning
from skvario.margins import Margin, fit_rows, join
from skvario.risk._distribution import JointDistribution
from skvario.risk._scenarios import draw_outer, draw_scenarios

# A simulation has about so many values, in rows within these bounds.
_VALUES, _ROWS = 2_000_000, (20_000, 200_000)
# A tail is fitted to so many quantiles of the record's sums at most.
_MOST = 30_000

#: Tails fitted to the record's sums (43%) need so many rows.
SUMS_FEWEST = 50
#: The usual tail varies little, and one with this part of its values is less biased
#: where the tail is heavy. Their mean is taken (4%).
HIGHER = 1 / 3
#: The simulation's weight is halved where the record's counts are off by this many
#: standard errors, squared (15%).
CONTRADICTED = 3
#: So many excesses give their scale to a tenth, and the simulation is then tied to it
#: (6%).
TIED = 100


class SumTail(NamedTuple):
    """The two estimates of a sum's tail."""

    #: Simulated sums from the greatest down, and the probability of each or a greater
    #: one.
    sums: Floats
    beyond: Floats
    observed: list[Margin]
    #: That of the simulation.
    weight: float

    def quantiles(self, shares: Floats) -> Floats:
        """Return the levels that these shares of the sums exceed."""
        simulated = self.sums[self.beyond[:-1].searchsorted(shares)]
        return self._blend(
            simulated, [m.inverse(-np.log(shares)) for m in self.observed]
        )

    def shortfalls(self, shares: Floats) -> Floats:
        """Return the means of these top shares of the sums."""
        last = self.beyond[:-1].searchsorted(shares)
        totals = np.cumsum(self.sums * np.diff(self.beyond, prepend=0))
        totals = totals[last] - self.sums[last] * (self.beyond[last] - shares)
        means = [tail.mean_beyond(-np.log(shares)) for tail in self.observed]
        return self._blend(totals / shares, means)

    def _blend(self, simulated: Floats, observed: list[Floats]) -> Floats:
        if not observed:
            return simulated
        return self.weight * simulated + (1 - self.weight) * np.mean(observed, axis=0)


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
    joint.warn_if_rare(np.where(weights > 0, -np.log(shares.min()), 0))
    joint.warn_if_far(given[None])
    if (
        short := np.flatnonzero(
            (weights < 0) & (shares.min() * joint.margins.n_observed < 1)
        )
    ).size:
        warn(
            f"With a negative weight on {name_columns(short, joint.names)}, low "
            "values matter, and those never pass the record: the result may be too "
            "small. Change the sign of such a column before the fit.",
            ExtrapolationWarning,
        )
    cache, key = joint.sums, weights.tobytes() + given.tobytes()
    used = np.flatnonzero((weights != 0) | ~np.isnan(given))
    joint, weights, given = joint.select(used), weights[used], given[used]
    if shortfall and any(
        m.shape >= 1 and w > 0
        for m, w in zip(joint.margins.stationary, weights, strict=True)
    ):
        return np.full(len(shares), np.inf)
    if not shortfall and len(used) == 1 and weights[0] > 0 and np.isnan(given[0]):
        return weights[0] * joint.quantiles(shares)[:, 0]
    # One simulation serves the value at risk and the shortfall, at any level.
    if (tail := cache.get(key)) is None:
        cache.clear()
        tail = cache[key] = _find_tail(joint, weights, given)
    return tail.shortfalls(shares) if shortfall else tail.quantiles(shares)


def _find_tail(joint: JointDistribution, weights: Floats, given: Floats) -> SumTail:
    n, rng = int(np.clip(_VALUES // len(weights), *_ROWS)), np.random.default_rng(0)
    if np.isnan(given).all():
        rows, masses = draw_outer(joint, np.sign(weights), n, rng)
    else:
        rows, masses = draw_scenarios(joint, given, given + np.nan, n, rng), np.ones(n)
    sums, beyond = _rank(rows @ weights, masses)
    # One column's margin is the record's already.
    if not (joint.record or joint.clusters) or np.count_nonzero(weights) == 1:
        return SumTail(sums, beyond, [], 1)

    rows, masses = record_rows(joint)
    masses = masses * ~(rows <= given).any(axis=1)
    if (size := masses.sum()) < SUMS_FEWEST:
        return SumTail(sums, beyond, [], 1)
    ordered = even_sample(rows @ weights, masses)
    counts = np.geomspace(3, size / 10, 6).clip(1)
    levels = ordered[-np.ceil(counts * len(ordered) / size).astype(int)]
    expected = size * np.interp(-levels, -sums, beyond)
    squares = 4 * (np.sqrt(expected) - np.sqrt(counts)) ** 2
    misfit = squares.mean() / joint.sample.inflation.mean()
    weight = 0.5 / (1 + (misfit / CONTRADICTED) ** 2)
    observed = [join(*fit_rows(ordered, None, part)) for part in (1, HIGHER)]
    return SumTail(_tie(sums, beyond, ordered, observed[0]), beyond, observed, weight)


def _tie(sums: Floats, beyond: Floats, ordered: Floats, fitted: Margin) -> Floats:
    """Give simulated sums the record's body, threshold and scale; keep their shape."""
    threshold, share = fitted.knots[-1], np.exp(-fitted.images[-1])
    excess = ordered[ordered > threshold] - threshold
    if len(excess) < TIED:
        return sums
    shares = share * (np.arange(len(excess)) + 0.5) / len(excess)
    start = np.interp(share, beyond, sums)
    # Roots keep the one greatest excess from setting the scale.
    simulated = np.interp(shares, beyond, sums) - start + 1e-300
    ratio = np.sqrt(excess).sum() / np.sqrt(simulated).sum()
    body = fitted.inverse(-np.log(beyond))
    return np.where(beyond < share, threshold + ratio**2 * (sums - start), body)


def record_rows(joint: JointDistribution) -> tuple[Floats, Floats]:
    """Return the kept rows in the data's units, and how many of the record each is.

    With several states, each row comes in several of them.
    """
    shares, states = joint.exposure()[1], joint.margins.states
    copies = min(len(shares), 2 * FEW)
    z = np.repeat(joint.sample.rows + joint.sample.centre, copies, axis=0)
    rows = joint.margins.snap(states.to_units(z, states.deal(shares, len(z))))
    return rows, np.repeat(joint.sample.weights / copies, copies)


def even_sample(values: Floats, masses: Floats) -> Floats:
    """Return sorted values of equal weight, about one for each unit of mass."""
    ranked, beyond = _rank(values, masses)
    n = int(min(round(masses.sum()), _MOST))
    return ranked[beyond[:-1].searchsorted((np.arange(n) + 0.5) / n)][::-1]


def _rank(values: Floats, masses: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(-values)
    return values[order], np.cumsum(masses[order]) / masses.sum()
