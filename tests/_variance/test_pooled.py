"""The search's estimator against the pairwise definition."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import squareform

from skvario._stats import rank_columns
from skvario._utils import memory
from skvario._variance import (
    _half_spaces,
    _pooled_gaps,
    mean_variogram,
    pooled_variograms,
    v_variogram,
)
from skvario.geometry import sample_directions, to_pairs
from skvario.models import HuslerReiss
from skvario.preprocessing import SCALES, subtract_threshold, threshold_at, to_scale
from tests.helpers import with_gaps

QUANTILES = [0.9, 0.5, 0.9999, 0.8, 0.9]


def staggered(X):
    time = np.linspace(0, 1, len(X))[:, None]
    return np.where(time < np.linspace(0.7, 0, X.shape[1]), np.nan, X)


def windows(X):
    time, starts = np.linspace(0, 1, len(X))[:, None], np.linspace(0, 0.4, X.shape[1])
    return np.where((time < starts) | (time > starts + 0.6), np.nan, X)


GAPS = {
    "2%": lambda X: with_gaps(X, 0.02),
    "20%": lambda X: with_gaps(X, 0.2),
    "one column": lambda X: np.c_[X[:, :-1], with_gaps(X[:, -1], 0.3)],
    "staggered": staggered,
    "windows": windows,
}


def direction_sets(d):
    return [np.eye(d), sample_directions(d, 30, None, 0), np.full((1, d), 1 / d)]


def both(X, sets, scales=SCALES, quantiles=QUANTILES, min_rows=2):
    """Yield each pooled estimate and its effective rows, beside the pairwise fit."""
    margins = rank_columns(X)[0]
    for scale in scales:
        levels = [threshold_at(q, scale) for q in quantiles]
        (entries,), rows = pooled_variograms(
            to_scale(margins, scale), sets, levels, min_rows
        )
        for (t, q), (s, v) in product(enumerate(quantiles), enumerate(sets)):
            exact = mean_variogram(subtract_threshold(margins, q, scale), v, min_rows)
            yield squareform(entries[t, s]), rows[t, s], exact


@pytest.mark.parametrize("min_rows", [2, 60])
@pytest.mark.parametrize("decimals", [0, 9])
def test_without_gaps_it_is_the_definition(raw, decimals, min_rows):
    X = raw[:999].round(decimals)  # some ranks lie on a threshold
    for ours, rows, exact in both(X, direction_sets(5), min_rows=min_rows):
        assert_allclose(to_pairs(ours), to_pairs(exact.variogram), rtol=1e-11)
        assert rows == pytest.approx(exact.effective_rows)


@pytest.mark.parametrize("gaps", GAPS.values(), ids=GAPS)
def test_with_two_columns_or_one_direction_it_is_the_definition(raw, gaps):
    singles = [np.eye(5)[[0]], np.eye(5)[[4]], np.full((1, 5), 0.2)]
    for X, sets in [(raw[:, :2], direction_sets(2)), (raw, singles)]:
        for ours, _, exact in both(gaps(X), sets):
            assert_allclose(to_pairs(ours), to_pairs(exact.variogram), 1e-9)


def test_a_training_set_pools_its_variances_with_the_shares_of_all_rows(raw):
    V, folds = direction_sets(5)[1], np.arange(1000) % 3
    entries = pooled_variograms(raw, [V], [1.0, 4.5], 2, folds)[0]
    for (t, level), fold in product(enumerate([1.0, 4.5]), range(3)):
        Y, train = raw - level, raw[folds != fold] - level
        n_all, n_train = ((rows @ V.T > 0).sum(axis=0) for rows in (Y, train))
        used = n_train > 1
        expected = np.average(
            [v_variogram(train, v) for v in V[used]],
            weights=(n_train[used] - 1) / (n_all[used] - 1),
            axis=0,
        )
        assert_allclose(entries[1 + fold, t, 0], to_pairs(expected), rtol=1e-10)


@pytest.mark.parametrize("gaps", GAPS.values(), ids=GAPS)
def test_a_training_set_with_gaps_is_nearly_a_table_of_its_own(monkeypatch, raw, gaps):
    monkeypatch.setattr(_pooled_gaps, "_find_parents", lambda X, k: np.full(k, 4))
    X, sets, folds = gaps(raw), direction_sets(5), np.arange(1000) % 4
    entries = pooled_variograms(X, sets, [0.5, 1.5], 2, folds)[0]
    assert_allclose(entries[:1], pooled_variograms(X, sets, [0.5, 1.5], 2)[0])
    for fold in range(4):
        (alone,), _ = pooled_variograms(X[folds != fold], sets, [0.5, 1.5], 2)
        assert_allclose(entries[1 + fold], alone, rtol=0.03)
        assert_allclose(entries[1 + fold, :, 2], alone[:, 2])  # one direction


@pytest.mark.parametrize("gaps", GAPS.values(), ids=GAPS)
def test_it_finds_the_truth_where_the_limit_holds(weak, gaps):
    Y = HuslerReiss(weak).sample(100_000, random_state=0)
    ours = pooled_variograms(gaps(Y), [np.eye(10)], [0], 2)[0].ravel()
    assert_allclose(ours, to_pairs(weak), rtol=0.04)
    assert ours.mean() == pytest.approx(to_pairs(weak).mean(), rel=0.01)


@pytest.mark.parametrize("gaps", GAPS.values(), ids=GAPS)
def test_near_twins_keep_their_small_entry(raw, gaps):
    twin = raw[:, 1] + np.random.default_rng(0).normal(0, 0.05, len(raw))
    X = gaps(np.insert(raw, 4, twin, axis=1))
    for ours, _, exact in both(X, direction_sets(6), ["gumbel"], [0.6, 0.9]):
        assert ours[1, 4] == pytest.approx(exact.variogram[1, 4], rel=0.1)


def test_twins_are_zero_and_strangers_unknown(raw):
    X = with_gaps(raw, 0.1)[:, [0, 0, 1, 2, 3]]
    X[:500, 2] = X[500:, 3] = np.nan
    for ours, *_ in both(X, direction_sets(5), quantiles=[0.5, 0.9]):
        assert ours[0, 1] == 0
        assert np.argwhere(np.isnan(ours)).tolist() == [[2, 3], [3, 2]]


@pytest.mark.parametrize("gaps", GAPS.values(), ids=GAPS)
def test_order_and_blocks_do_not_matter(monkeypatch, raw, gaps):
    X, sets, order = gaps(raw), direction_sets(5), [3, 0, 4, 2, 1]
    expected = [ours for ours, *_ in both(X, sets, ["gumbel"])]
    monkeypatch.setattr(memory, "BLOCK_SIZE", 64)
    monkeypatch.setattr(_half_spaces, "BLOCK_SIZE", 64)
    moved = both(X[::-1, order], [v[:, order] for v in sets], ["gumbel"])
    for (ours, *_), variogram in zip(moved, expected, strict=True):
        assert_allclose(ours, variogram[np.ix_(order, order)], rtol=1e-9)
