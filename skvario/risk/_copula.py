"""The fitted dependence: independent groups of columns, each a mixture of laws.

A mixture of copulas is a copula, so the margins stay standard exponential. An event is
a box, low < margins ≤ high, in which a free column has the bounds 0 and ∞.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from skvario._utils.typing import Floats, Ints
from skvario.risk._boxes import Box
from skvario.risk._laws import GRID, Law, pair_table


class Part(NamedTuple):
    """One law of a mixture."""

    law: Law
    weight: float
    correlation: Floats


class Group(NamedTuple):
    """Columns that are independent of all others."""

    columns: Ints
    parts: list[Part]


def log_probability(groups: list[Group], low: Floats, high: Floats) -> float:
    """Return the logarithm of a box's probability."""
    if (low >= high).any():
        return -np.inf
    return sum(
        logsumexp(log_shares(parts, low[columns], high[columns]))
        for columns, parts in groups
    )


def log_shares(parts: list[Part], low: Floats, high: Floats) -> Floats:
    """Return the logarithm of what each law adds to a box's probability."""
    own = np.log(-np.expm1(low - high)) - low
    bounded = np.flatnonzero((low > 0) | (high < np.inf))
    log_weights = np.log([part.weight for part in parts])
    if len(bounded) < 2:
        return log_weights + own.sum()
    block = np.ix_(bounded, bounded)
    joint = [
        Box(law, correlation[block], low[bounded], high[bounded]).log_probability()
        for law, _, correlation in parts
    ]
    return log_weights + np.minimum(joint, own.min())


def draw(
    groups: list[Group], low: Floats, high: Floats, n: int, rng: np.random.Generator
) -> Floats:
    """Return `n` rows of margins from a box, which must not be impossible."""
    rows = np.empty((n, len(low)), order="F")
    for columns, parts in groups:
        bounds = low[columns], high[columns]
        chosen = rng.choice(len(parts), n, p=softmax(log_shares(parts, *bounds)))
        for k in np.unique(chosen):
            box = Box(parts[k].law, parts[k].correlation, *bounds)
            own = np.flatnonzero(chosen == k)
            rows[np.ix_(own, columns)] = box.sample(len(own), rng)
    return rows.clip(low, high, out=rows)


def pair_chances(groups: list[Group], share: float) -> Floats:
    """Return for each pair the chance that both columns are in their top `share`."""
    d = sum(len(group.columns) for group in groups)
    chances = np.full((d, d), share)
    for columns, parts in groups:
        chances[np.ix_(columns, columns)] = sum(
            weight * np.interp(correlation, np.tanh(GRID), pair_table(law, share))
            for law, weight, correlation in parts
        )
    return share * chances
