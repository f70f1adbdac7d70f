"""Exact samplers for Y and for the max-stable law, from extremal functions.

Both credit a point of Λ to the first column in which it matters, so they reject a
point proposed for one column if it passes a ceiling in an earlier one.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Floats, Ints

#: ``propose(column, heights, ceilings, rng)`` draws ``height + W^column`` for each
#: height, and returns the indices of the heights and the points. It may leave out
#: points that pass `ceilings`, which has a row for each height and the earlier columns.
Proposer: TypeAlias = Callable[
    [int, Floats, Floats, np.random.Generator], tuple[Ints, Floats]
]


def _accepted(
    propose: Proposer,
    column: int,
    heights: Floats,
    ceilings: Floats,
    rng: np.random.Generator,
) -> tuple[Ints, Floats]:
    rows, points = propose(column, heights, ceilings, rng)
    under = (points[:, :column] < ceilings[rows]).all(axis=1)
    return rows[under], points[under]


def sample_pareto(
    propose: Proposer, n: int, d: int, rng: np.random.Generator
) -> Floats:
    """Draw Y: pick a column, draw Y given that it exceeds, keep it if it is first."""
    sample = np.empty((n, d))
    filled = n_proposed = 0
    while filled < n:
        # At first assume that all are accepted, then use the rate so far.
        wanted = (n - filled) * (n_proposed + 1) / (filled + 1)
        batch = min(int(1.05 * wanted) + 16, 2**20)
        found = []
        for column, count in enumerate(rng.multinomial(batch, np.full(d, 1 / d))):
            for part in blocks(count, d):
                heights = rng.standard_exponential(part.stop - part.start)
                zeros = np.broadcast_to(0.0, (len(heights), column))
                found.append(_accepted(propose, column, heights, zeros, rng)[1])
        points = np.concatenate(found)
        chosen = rng.permutation(len(points))[: n - filled]
        sample[filled : filled + len(chosen)] = points[chosen]
        filled, n_proposed = filled + len(chosen), n_proposed + batch
    return sample


def sample_max_stable(
    propose: Proposer, n: int, d: int, rng: np.random.Generator
) -> Floats:
    """Draw maxima by the extremal-functions method of Dombry, Engelke and Oesting.

    For each column, go down its Poisson points until they no longer pass the running
    maximum. The first that leaves the earlier columns alone sets this one.
    """
    sample = np.full((n, d), -np.inf)
    for part in blocks(n, d, at_least=4096):
        maxima = sample[part]
        for column in range(d):
            rows, arrivals = np.arange(len(maxima)), np.zeros(len(maxima))
            while True:
                arrivals += rng.standard_exponential(len(rows))
                heights = -np.log(arrivals)
                alive = np.flatnonzero(heights > maxima[rows, column])
                if not alive.size:
                    break
                rows, arrivals = rows[alive], arrivals[alive]
                ceilings = maxima[rows, :column]
                hit, points = _accepted(propose, column, heights[alive], ceilings, rng)
                maxima[rows[hit]] = np.maximum(maxima[rows[hit]], points)
    return sample
