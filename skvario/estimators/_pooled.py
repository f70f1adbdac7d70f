"""Mean variograms of one table at many thresholds, with gaps at little extra cost.

The definition gives each pair its own rows in each half-space, and so needs d × d
products for every direction. Here the half-spaces are pooled, as in an analysis of
variance. A pair's weighted squares are summed over exactly the rows that it has, and
their part between the half-spaces comes from the means of single columns.
"""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from skvario._utils.typing import Floats, Ints
from skvario.estimators._gap_terms import Gaps, estimate_gappy_pairs
from skvario.estimators._gram import effective_rows, gram, scatter_within
from skvario.estimators._linked_means import LinkedMeans
from skvario.estimators._mean_variogram import MeanVariogram
from skvario.estimators._nested import NestedSums, sum_nested
from skvario.preprocessing import threshold_at, to_scale


def iter_pooled_variograms(
    margins: Floats,
    scales: Sequence[str],
    quantiles: Sequence[float],
    direction_sets: Collection[Floats],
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
        terms = X if links is None else links.terms(X)
        Y = terms[:, : len(order)]
        gaps = Gaps(Y, np.isnan(X[:, :k])) if k else None
        by_set = []
        for directions in direction_sets:
            nested = sum_nested(X, directions[:, order], thresholds, terms, min_rows)
            if links is None:
                means = nested.sums / np.maximum(nested.counts, 1)[..., None]
            else:
                means = links.means(nested.sums, nested.counts)
            variograms = _restore(_pool(Y, gaps, nested, means, min_rows), order)
            worth = map(effective_rows, nested.weights)
            by_set.append(list(map(MeanVariogram, variograms, nested.counts, worth)))
        yield from (estimates[place] for place in places for estimates in by_set)


def _pool(
    Y: Floats, gaps: Gaps | None, nested: NestedSums, means: Floats, min_rows: int
) -> Floats:
    """Estimate as if the zeros in the gaps of `Y` were data, then take them out."""
    counts, shares, _, weights = nested
    variograms = np.zeros((len(counts), Y.shape[1], Y.shape[1]))
    n_used = np.count_nonzero(shares, axis=1)
    for t in np.flatnonzero(n_used):
        between = gram(means[t], shares[t] * counts[t])
        variograms[t] = scatter_within(gram(Y, weights[t]), between)

    k = 0 if gaps is None else gaps.k
    if gaps is not None:
        entries = estimate_gappy_pairs(variograms[:, :k], gaps, nested, means, min_rows)
        variograms[:, :k], variograms[..., :k] = entries, entries.swapaxes(1, 2)
    variograms[:, k:, k:] /= np.where(n_used > 0, n_used, np.nan)[:, None, None]
    return np.maximum(variograms, 0, out=variograms)


def _restore(variograms: Floats, order: Ints) -> Floats:
    """Undo an ordering of the columns."""
    back = np.argsort(order)
    if (back == np.arange(len(order))).all():
        return variograms
    return variograms.take(back, axis=1).take(back, axis=2)
