"""Γ̂^V at many thresholds, from all rows and from all but each fold, in one pass.

Every sum is kept by fold, so those of a training set are the other folds' added up. Its
half-spaces are pooled, as in an analysis of variance, with the shares that they have in
all rows. For all rows, if they are complete, that is the definition.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from skvario._utils.typing import Floats, Ints
from skvario._variance._complete import effective_rows, gram, scatter_within
from skvario._variance._half_spaces import HalfSpaceSums, sum_half_spaces
from skvario._variance._pooled_gaps import IncompleteRows


def pooled_variograms(
    X: Floats,
    direction_sets: Sequence[Floats],
    thresholds: Sequence[float],
    min_rows: int,
    folds: Ints | None = None,
) -> tuple[Floats, Floats]:
    """Estimate from `X` less each threshold, with each set of directions.

    Returns
    -------
    entries : ndarray of shape (1 + n_folds, n_thresholds, n_sets, n_pairs)
        From all rows, and then without each of `folds`, which numbers the rows from 0.
    effective_rows : ndarray of shape (n_thresholds, n_sets)
        What the estimates from all rows are worth.
    """
    X, starts, order, k = _arrange(X, min(thresholds), folds)
    parts = [slice(a, b) for a, b in pairwise([*starts, len(X)])]
    # A row for each training set, which is 1 for the folds that it holds.
    training = 1 - np.eye(1 if folds is None else 1 + len(parts), len(parts), k=-1)
    gaps = IncompleteRows(X, k) if k else None
    terms = gaps.terms if gaps else X
    Y = np.ascontiguousarray(terms[:, : len(order)])

    def add_folds(by_fold: ArrayLike) -> Floats:
        by_fold = np.asarray(by_fold)
        added = training @ by_fold.reshape(len(by_fold), -1)
        return added.reshape(-1, *by_fold.shape[1:])

    def estimate(sums: HalfSpaceSums, t: int) -> Floats:
        """Return each training set's variogram at threshold t.

        That is Σ share · scatter / Σ share · (count − 1), over the half-spaces.
        """
        counts, totals = add_folds(sums.counts[t]), add_folds(sums.totals[t])
        shares, w = sums.shares[t] * (counts > 0), sums.weights[t]
        if gaps:
            means = gaps.means(totals, counts)
        else:
            means = totals / np.maximum(counts, 1)[..., None]
        weighted_means = means * np.sqrt(shares * counts)[..., None]
        of_rows = add_folds([gram(Y[part], w[part]) for part in parts])
        scatter = scatter_within(of_rows, weighted_means.mT @ weighted_means)
        freedom = np.vecdot(shares, counts - 1)
        freedom[counts.max(axis=1) < min_rows] = np.nan
        variograms = scatter / freedom[:, None, None]
        if gaps:
            by_fold = zip(*(gaps.sum(part, w) for part in parts), strict=True)
            lost, held = list(map(add_folds, by_fold)), [counts, shares, totals, means]
            variograms[:, :k] = gaps.estimate(scatter[:, :k], lost, held, min_rows)
        return variograms

    # Where each pair's columns stand in `order`. The earlier is the incomplete one.
    pairs = np.array(np.triu_indices(len(order), 1))
    i, j = np.sort(np.argsort(order)[pairs], axis=0)
    ascending, places = np.unique(thresholds, return_inverse=True)
    entries = np.empty((len(training), len(places), len(direction_sets), len(i)))
    worth = np.empty(entries.shape[1:3])
    for s, directions in enumerate(direction_sets):
        if s and np.array_equal(directions, direction_sets[s - 1]):
            entries[:, :, s], worth[:, s] = entries[:, :, s - 1], worth[:, s - 1]
            continue  # with up to three columns, sparse directions are the dense ones
        V = directions[:, order]
        sums = sum_half_spaces(X, terms, V, min_rows, ascending.tolist(), starts)
        for place, t in enumerate(places):
            entries[:, place, s] = estimate(sums, t)[:, i, j].clip(0)
            w = sums.weights[t]
            worth[place, s] = effective_rows(w.sum(), w @ w)
    return entries, worth


def _arrange(
    X: Floats, lowest: float, folds: Ints | None
) -> tuple[Floats, list[int], Ints, int]:
    """Keep the rows that count, fold after fold, and put k incomplete columns first.

    Return them, where each fold starts, the order of the columns, and k.
    """
    counts = (np.isfinite(X).sum(axis=1) > 1) & (lowest < X).any(axis=1)
    members = [True] if folds is None else [folds == f for f in range(folds.max() + 1)]
    rows = [np.flatnonzero(counts & member) for member in members]
    X = X[np.concatenate(rows)]
    incomplete = np.isnan(X).any(axis=0)
    order = np.argsort(~incomplete, kind="stable")
    starts = np.cumsum([0, *map(len, rows[:-1])]).tolist()
    return X.take(order, axis=1), starts, order, int(incomplete.sum())
