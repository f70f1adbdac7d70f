"""Mean variograms of one table at many thresholds, with gaps at little extra cost.

The definition gives each pair its own rows in each half-space, and so needs d × d
products for every direction. Here the half-spaces are pooled, as in an analysis of
variance. A pair's weighted squares are summed over exactly the rows that it has, and
their part between the half-spaces comes from the means of single columns.
"""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Floats, Ints
from skvario._variance._gap_terms import (
    GappyRows,
    HalfSpaces,
    RowSums,
    estimate_gappy_pairs,
)
from skvario._variance._gram import effective_rows, gram, scatter_within
from skvario._variance._linked_means import LinkedMeans
from skvario._variance._mean_variogram import MeanVariogram
from skvario._variance._nested import NestedSums, sum_nested
from skvario.preprocessing import threshold_at, to_scale


def iter_pooled_variograms(
    margins: Floats,
    scales: Sequence[str],
    direction_sets: Collection[Floats],
    quantiles: Sequence[float],
    min_rows: int,
) -> Iterator[MeanVariogram]:
    """Yield an estimate for each combination, from data on exponential margins.

    Without gaps, or with two columns, it is that of `mean_variogram`.
    """
    ascending, places = np.unique(quantiles, return_inverse=True)
    paired = np.isfinite(margins).sum(axis=1) > 1
    extreme = np.fmax.reduce(margins, axis=1) > threshold_at(ascending[0])
    margins = margins[paired & extreme]
    gappy = np.isnan(margins).any(axis=0)
    order, k = np.argsort(~gappy, kind="stable"), int(gappy.sum())
    margins = margins.take(order, axis=1)
    links = LinkedMeans(margins, k) if k else None
    for scale in scales:
        X = to_scale(margins, scale)
        thresholds = np.array([threshold_at(q, scale) for q in ascending])
        terms = [X] if links is None else links.terms(X)
        gaps = (
            None if links is None else (links, GappyRows(terms[0], np.isnan(X[:, :k])))
        )
        for directions in direction_sets:
            nested = sum_nested(X, directions[:, order], thresholds, terms, min_rows)
            if gaps is None:
                variograms = _pool_complete(X, nested)
            else:
                variograms = _pool_with_gaps(*gaps, nested, min_rows)
            variograms = _restore(variograms.clip(0), order)
            for t in places:
                worth = effective_rows(nested.weights[t])
                yield MeanVariogram(variograms[t], nested.counts[t], worth)


def _pool_complete(Y: Floats, nested: NestedSums) -> Floats:
    means = nested.sums[0] / np.maximum(nested.counts, 1)[..., None]
    return _scatter(Y, nested, means) / _count_used(nested)


def _pool_with_gaps(
    links: LinkedMeans, rows: GappyRows, nested: NestedSums, min_rows: int
) -> Floats:
    """Estimate as if the zeros in the gaps were data, then take them out."""
    k, means = links.k, links.means(nested.sums, nested.counts)
    variograms = _scatter(rows.Y, nested, means)
    variograms[:, k:, k:] /= _count_used(nested)
    sums = rows.sum(nested.weights)
    half_spaces = HalfSpaces(
        nested.counts.astype(float), nested.shares, means, nested.sums[2]
    )
    for t in blocks(len(variograms), 4 * variograms[0, :k].size):
        entries = estimate_gappy_pairs(
            variograms[t, :k],
            RowSums(*(part[t] for part in sums)),
            HalfSpaces(*(part[t] for part in half_spaces)),
            min_rows,
        )
        variograms[t, :k], variograms[t, :, :k] = entries, entries.swapaxes(1, 2)
    return variograms


def _scatter(Y: Floats, nested: NestedSums, means: Floats) -> Floats:
    scatter = np.zeros((len(means), Y.shape[1], Y.shape[1]))
    for t in np.flatnonzero(nested.shares.any(axis=1)):
        between = gram(means[t], nested.shares[t] * nested.counts[t])
        scatter[t] = scatter_within(gram(Y, nested.weights[t]), between)
    return scatter


def _count_used(nested: NestedSums) -> Floats:
    n_used = np.count_nonzero(nested.shares, axis=1)
    return np.where(n_used > 0, n_used, np.nan)[:, None, None]


def _restore(variograms: Floats, order: Ints) -> Floats:
    """Undo an ordering of the columns."""
    back = np.argsort(order)
    if (back == np.arange(len(order))).all():
        return variograms
    return variograms.take(back, axis=1).take(back, axis=2)
