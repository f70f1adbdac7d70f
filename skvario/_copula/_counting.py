"""The probability that at least k columns exceed their levels.

It is a sum of boxes, while those are few. Otherwise it is simulated, with the shocks
drawn as for a box. The normal part is not: a box's tilt aims at one set of columns, and
here any set will do. Drawn from a mixture of boxes, it is slower and less precise.
"""

from itertools import combinations
from math import comb
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import logistic, sem
from sklearn.preprocessing import normalize

from skvario._copula._boxes import (
    MAX_NORMAL,
    ROOT_2PI,
    draw_shocks,
    shock_nodes,
    sobol_points,
)
from skvario._copula._copula import Component, Copula
from skvario._copula._families import MAX_LOG_ODDS
from skvario._stats import Bounds
from skvario._utils.messages import warn
from skvario._utils.typing import Bools, Floats, Ints

#: Boxes are summed while they have this many bounds in all, which takes under a second;
#: and up to the second number, or some seconds, where simulation proves coarse.
FEW_BOUNDS, MAX_BOUNDS = 120, 1000
#: The spread between this many batches of simulated points shows their error.
N_BATCHES = 8
#: A simulation with this relative error is coarse.
COARSE_ERROR = 0.1


def log_probabilities(copula: Copula, events: Bounds) -> Floats:
    """Return the logarithm of each event's probability, with `at_least` or without."""
    *shape, d = events.low.shape
    low, high, levels = (each.reshape(-1, d) for each in events[:3])
    k = events.at_least
    if not k:
        return copula.log_probabilities(low, high).reshape(shape)
    levels = levels.clip(low, high)
    counted = np.flatnonzero((levels < high).any(axis=0))
    total, summed = np.empty(len(low)), np.ones(len(low), dtype=bool)
    n_bounds = comb(counted.size, k) * counted.size
    if k < counted.size and n_bounds > FEW_BOUNDS:
        rows = zip(low, high, levels, strict=True)
        total, errors = np.transpose([_simulate(copula, *row, k) for row in rows])
        summed = (errors >= COARSE_ERROR) & (n_bounds <= MAX_BOUNDS)
        worst = errors[~summed].max(initial=0)
        if worst >= COARSE_ERROR:
            warn(
                "at_least is simulated for so many columns, and for so rare an event "
                f"the result has a standard error of {worst:.0%}."
            )
    if summed.any():
        rest = Bounds(low[summed], high[summed], levels[summed], k)
        total[summed] = _sum_boxes(copula, rest, counted)
    return total.reshape(shape)


def _sum_boxes(copula: Copula, events: Bounds, counted: Ints) -> Floats:
    """Add up a box for each way to choose the first k columns that exceed.

    In it those exceed, and the others before the last of them do not.
    """
    total: Any = -np.inf
    for first in map(list, combinations(counted, events.at_least)):
        passed = np.setdiff1d(counted[counted < first[-1]], first)
        low, high = events.low.copy(), events.high.copy()
        low[:, first] = events.levels[:, first]
        high[:, passed] = events.levels[:, passed]
        total = np.logaddexp(total, copula.log_probabilities(low, high))
    return total


def _simulate(
    copula: Copula, low: Floats, high: Floats, levels: Floats, k: int
) -> tuple[float, float]:
    """Return log P(one box holds, and k or more columns exceed), and its error.

    Given the box the groups are independent, so the distribution of the whole count is
    the convolution of theirs. Each batch has its own.
    """
    (log_box,) = copula.log_probabilities(low[None], high[None])
    if log_box == -np.inf:
        return log_box, 0.0
    bounds = np.array([low, levels, high])
    counted, involved = levels < high, (low > 0) | (levels < np.inf)
    batches: Any = np.ones((N_BATCHES, 1))
    for group in copula.groups:
        if not counted[group.columns].any():
            continue
        columns, parts, empirical, weight = group.select(involved[group.columns])
        least, level, most = own = bounds[:, columns]
        counts: Any = (1 - weight) * sum(p.weight * _count(p, own, k) for p in parts)
        if empirical:
            exact = empirical.count_probabilities(least, most, level)
            counts += weight * np.add.reduceat(exact, range(counts.shape[1]))
        batches = list(map(np.convolve, batches, counts / counts.sum(axis=1).mean()))
    enough = np.array(batches)[:, k:].sum(axis=1)
    mean = enough.mean()
    if not mean > 0:
        return -np.inf, 1.0
    return log_box + np.log(min(mean, 1)), sem(enough / mean)


def _count(part: Component, bounds: Floats, k: int) -> Floats:
    """Return a family's P(the box holds, and c columns exceed), for each batch and c.

    `bounds` has the lower bounds, the levels and the upper bounds of m columns. c runs
    up to min(k, m), which stands for all greater counts too.

    N is split into a common part and as much independent noise as its correlation
    allows. Given the common part and the shock the columns are independent, so the
    count's distribution is exact. Those two are drawn wide, and weighted back.
    """
    family, _, correlation = part
    m = len(correlation)
    n = N_BATCHES * (4096 if m <= 16 else 1024)  # few columns leave time for more
    loadings, noise = _split_normal(correlation)
    uniforms = sobol_points(m + 3, n)
    # The shock is drawn up to `top`, and the common part up to `far`. Both are rounded,
    # so that like events share their points.
    reach = bounds[np.isfinite(bounds)].max()
    top = 8 * np.ceil(reach / 8) + 8
    nodes = shock_nodes(top)
    density = logistic.pdf(nodes.clip(max=MAX_LOG_ODDS))
    far = min(8 * np.ceil(np.sqrt(reach) / 2), MAX_NORMAL)
    if family.asymptotically_dependent:
        # The shock makes the extremes, so half lie evenly up to past the highest bound.
        density += ((nodes >= 0) & (nodes <= top)) / top
        far = 6
    odds, log_weights = draw_shocks(nodes, np.log(density), uniforms[0])
    directions = _directions(correlation, bounds[0] > 0) @ loadings
    common, weights = _widen_normal(uniforms[1:], directions, far)
    scale, shift = family.scale_and_shift(np.logaddexp(0, odds))

    masses = np.zeros((min(k, m) + 1, n))
    masses[0] = np.exp(log_weights) * weights
    columns = family.from_margins(bounds.T)[..., None], loadings @ common, noise
    for ends, mean, deviation in zip(*columns, strict=True):
        least, level, most = ((ends - shift) / scale - mean) / deviation
        add_column(masses, _between(least, level), _between(level, most))
    return masses.reshape(len(masses), N_BATCHES, -1).mean(axis=2).T


def _split_normal(correlation: Floats) -> tuple[Floats, Floats]:
    """Return L and s with correlation = L Lᵀ + diag(s²), for as much noise s as can be.

    s is proportional to each column's deviation given all the others. The columns of L
    come in order of size, so that the most even of Sobol's points go to the first.
    """
    alone = np.diag(np.linalg.inv(correlation)) ** -0.5
    values, vectors = np.linalg.eigh(correlation / np.outer(alone, alone))
    least = values[0]
    loadings = np.outer(alone, np.sqrt(values - least)) * vectors
    return np.fliplr(loadings), alone * np.sqrt(least)


def add_column(masses: Floats, staying: Floats, exceeding: Floats) -> None:
    """Add an independent column to the distribution of a count, in place.

    Row c of `masses` is the probability that c columns exceed their levels, and the
    last row stands for all greater counts too. Within its bounds, the new column is
    under its level or above it with the probabilities `staying` and `exceeding`.
    """
    raised = masses * exceeding
    masses *= staying
    masses[1:] += raised[:-1]
    masses[-1] += raised[-1]


def _between(low: Floats, high: Floats) -> Floats:
    """Return a standard normal's probability of intervals, from their smaller tails."""
    return ndtr(np.minimum(high, -low)) - ndtr(np.minimum(low, -high))


def _directions(correlation: Floats, always: Bools) -> Bools:
    """Mark each column with its 0, 1, 3, 7, … nearest, and with those `always` high."""
    nearness = np.argsort(-correlation).argsort()
    sizes = 2 ** np.arange(np.log2(len(correlation)) + 1)
    return np.vstack([(nearness < size) | always for size in sizes])


def _widen_normal(
    uniforms: Floats, directions: Floats, far: float
) -> tuple[Floats, Floats]:
    """Return vectors of shape (m, n), and the weights that make them standard normal.

    Half are so already. In the others, the component t along one of the `directions` is
    uniform from 0 to `far`. The weight is 2 / (1 + r), where r is the mean over the
    directions of that uniform density over φ(t).
    """
    x = ndtri(uniforms[2:])
    directions = directions[np.linalg.norm(directions, axis=1) > 1e-9]
    if not directions.size:
        return x, np.ones(1)
    directions = normalize(directions)
    wide, within = np.divmod(2 * uniforms[0], 1)
    chosen = directions[(uniforms[1] * len(directions)).astype(int)].T
    x += wide * chosen * (far * within - np.vecdot(chosen.T, x.T))
    t = directions @ x
    ratios = np.exp(np.minimum(t**2 / 2, 690)) * ((t >= 0) & (t < far))
    return x, 2 / (1 + ratios.mean(axis=0) * ROOT_2PI / far)
