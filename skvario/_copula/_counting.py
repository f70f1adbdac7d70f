"""The probability that at least so many columns exceed their levels.

It is a sum of boxes, while those are few. Otherwise it is simulated, with the shocks
drawn as for a box. The normal part is not: a box's tilt aims at one set of columns, and
here any set will do. Drawn from a mixture of boxes, it is slower and less precise.
"""

from itertools import combinations
from math import comb
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from skvario._copula._boxes import draw_shocks, log_shock_density, shock_nodes
from skvario._copula._copula import Copula
from skvario._copula._families import Family
from skvario._stats import Bounds
from skvario._utils.messages import warn
from skvario._utils.typing import Floats, Ints

# Boxes are summed while they have this many bounds in all, which takes under a second;
# and up to the second number, or some seconds, where simulation proves coarse.
_FEW_BOUNDS, _MOST_BOUNDS = 120, 1000
# The spread between batches of simulated points shows their relative error.
_BATCHES, _COARSE = 8, 0.1


def log_probabilities(copula: Copula, events: Bounds) -> Floats:
    """Return the logarithm of each event's probability, with `at_least` or without."""
    shape, stacked = events.low.shape[:-1], events.stacked
    low, high, levels, k = events.like(stacked.reshape(-1, stacked.shape[-1]))
    if not k:
        return copula.log_probabilities(low, high).reshape(shape)
    counted = np.flatnonzero((levels < high).any(axis=0))
    total, summed = np.full(len(low), -np.inf), np.ones(len(low), dtype=bool)
    n_bounds = comb(len(counted), k) * len(counted)
    if k < len(counted) and n_bounds > _FEW_BOUNDS:
        rows = zip(low, high, levels.clip(low, high), strict=True)
        total, errors = np.transpose([_simulate(copula, *row, k) for row in rows])
        summed = (errors >= _COARSE) & (n_bounds <= _MOST_BOUNDS)
        if (worst := errors[~summed].max(initial=0)) >= _COARSE:
            warn(
                "at_least is simulated for so many columns, and for so rare an event "
                f"the result has a standard error of {worst:.0%}."
            )
    if summed.any():
        rest = Bounds(low[summed], high[summed], levels[summed], k)
        total[summed] = _sum_boxes(copula, rest, counted)
    return total.reshape(shape)


def _sum_boxes(copula: Copula, events: Bounds, counted: Ints) -> Floats:
    """Add up a box for each way to choose the first columns that exceed."""
    total = np.full(len(events.low), -np.inf)
    for first in map(list, combinations(counted, events.at_least)):
        passed = np.setdiff1d(counted[counted < first[-1]], first)
        low, high = events.low.copy(), events.high.copy()
        low[:, first] = np.maximum(low, events.levels)[:, first]
        high[:, passed] = np.minimum(high, events.levels)[:, passed]
        total = np.logaddexp(total, copula.log_probabilities(low, high))
    return total


def _simulate(
    copula: Copula, low: Floats, high: Floats, levels: Floats, k: int
) -> tuple[float, float]:
    """Add up the groups' counts within the box; return the relative error too."""
    if (log_box := copula.log_probabilities(low[None], high[None])[0]) == -np.inf:
        return log_box, 0.0
    masses = np.eye(k + 1, 1).repeat(_BATCHES, axis=1)
    for group in copula.groups:
        if not (levels < high)[group.columns].any():
            continue
        involved = (low > 0) | (levels < np.inf)
        columns, parts, rays, weight = group.select(involved[group.columns])
        bounds = np.array([low, levels, high])[:, columns]
        each = (p.weight * _count(p.family, p.correlation, bounds, k) for p in parts)
        counts: Any = (1 - weight) * sum(each)
        if rays:
            box = low[columns], high[columns], levels[columns]
            counts += weight * rays.at_least(*box, len(counts) - 1)[:, None]
        masses = _add(masses, counts / counts.sum(axis=0).mean())
    if not (mean := masses[k].mean()) > 0:
        return -np.inf, 1.0
    error = np.std(masses[k] / mean, ddof=1) / np.sqrt(_BATCHES)
    return log_box + np.log(min(mean, 1)), error


def _add(counts: Floats, more: Floats) -> Floats:
    """Convolve two families of counts; the last count stands for all greater ones."""
    total = np.zeros((len(counts) + len(more) - 1, counts.shape[1]))
    for c, p in enumerate(more):
        total[c : c + len(counts)] += counts * p
    total[len(counts) - 1] = total[len(counts) - 1 :].sum(axis=0)
    return total[: len(counts)]


def _count(family: Family, correlation: Floats, bounds: Floats, k: int) -> Floats:
    """Return P(the box holds, and c columns exceed) for each c and batch.

    N is split into a common part and independent noise. Given the common part and the
    shock, the count's family is exact. Those two are drawn wide, and weighted back.
    """
    m = len(correlation)
    n = _BATCHES * (4096 if m <= 16 else 1024)  # few columns leave time for more
    alone = 1 / np.diag(np.linalg.inv(correlation))
    values, vectors = np.linalg.eigh(correlation / np.sqrt(np.outer(alone, alone)))
    noise = np.sqrt(alone * values[0])
    loadings = np.fliplr(np.sqrt(alone[:, None] * (values - values[0])) * vectors)

    uniforms = qmc.Sobol(m + 3, rng=0).random(n).T.clip(1e-16)
    ends = family.from_margins(bounds)
    reach = bounds[np.isfinite(bounds)].max()
    # Under asymptotic dependence, half the shocks lie evenly up to past the highest
    # bound.
    nodes = shock_nodes(top := 8 * np.ceil(reach / 8) + 8)
    dependent = family.asymptotically_dependent
    even = dependent * ((nodes >= 0) & (nodes <= top)) / top
    heights = np.log(np.exp(log_shock_density(nodes.clip(max=700))) + even)
    odds, log_weights = draw_shocks(nodes, heights, uniforms[0])
    far = 6 if dependent else min(8 * np.ceil(np.sqrt(reach) / 2), 38)
    directions = _directions(correlation, bounds[0] > 0) @ loadings
    common, weights = _widen_normal(uniforms[1:], directions, far)
    scale, shift = family.scale_and_shift(np.logaddexp(0, odds))
    masses = np.zeros((min(k, m) + 1, n))
    masses[0] = np.exp(log_weights) * weights
    for j, mean in enumerate(loadings @ common):
        least, level, most = ((ends[:, j, None] - shift) / scale - mean) / noise[j]
        exceeding = masses[: j + 1] * _between(level, most)
        masses[: j + 1] *= _between(least, level)
        masses[1 : j + 2] += exceeding[: len(masses) - 1]
        masses[-1] += exceeding[len(masses) - 1 :].sum(axis=0)
    return masses.reshape(len(masses), _BATCHES, -1).mean(axis=2)


def _between(low: Floats, high: Floats) -> Floats:
    return ndtr(np.minimum(high, -low)) - ndtr(np.minimum(low, -high))


def _directions(correlation: Floats, always: Floats) -> Floats:
    """Mark each column with its 0, 1, 3, 7, … nearest, and with those `always` high."""
    m = len(correlation)
    nearness = np.argsort(np.argsort(-correlation, axis=1), axis=1)
    sizes = 2 ** np.arange(np.ceil(np.log2(m)) + 1)
    return np.vstack([(nearness < size) | always for size in sizes])


def _widen_normal(
    uniforms: Floats, directions: Floats, far: float
) -> tuple[Floats, Floats]:
    """Return normal vectors, half spread evenly along some direction, and weights."""
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    x = ndtri(uniforms[2:])
    if not (directions := (directions / lengths.clip(1e-9))[lengths[:, 0] > 1e-9]).size:
        return x, np.ones(x.shape[1])
    wide, within = np.divmod(2 * uniforms[0], 1)
    chosen = directions[(uniforms[1] * len(directions)).astype(int)].T
    x += wide * chosen * (far * within - np.sum(chosen * x, axis=0))
    t = directions @ x
    ratios = np.exp(np.minimum(t**2 / 2, 690)) * ((t >= 0) & (t < far))
    return x, 2 / (1 + ratios.mean(axis=0) * np.sqrt(2 * np.pi) / far)
