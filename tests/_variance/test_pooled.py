"""The search's estimator against the pairwise definition."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skvario._utils import memory
from skvario._variance import iter_pooled_variograms, mean_variogram
from skvario.geometry import sample_directions, to_pairs
from skvario.models import HuslerReiss
from skvario.preprocessing import SCALES, rank_columns, subtract_threshold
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
    """Yield each pooled estimate beside the definition's."""
    margins = rank_columns(X)[0]
    pooled = iter_pooled_variograms(margins, scales, sets, quantiles, min_rows)
    for ours, (s, v, q) in zip(pooled, product(scales, sets, quantiles), strict=True):
        yield ours, mean_variogram(subtract_threshold(margins, q, s), v, min_rows)


@pytest.mark.parametrize("min_rows", [2, 60])
@pytest.mark.parametrize("decimals", [0, 9])
def test_without_gaps_it_is_the_definition(raw, decimals, min_rows):
    X = raw[:999].round(decimals)  # some ranks lie on a threshold
    for ours, exact in both(X, direction_sets(5), min_rows=min_rows):
        assert_allclose(ours.variogram, exact.variogram, rtol=1e-11)
        assert_array_equal(ours.counts, exact.counts)
        assert ours.effective_rows == pytest.approx(exact.effective_rows)


@pytest.mark.parametrize("gaps", GAPS.values(), ids=GAPS)
def test_with_two_columns_or_one_direction_it_is_the_definition(raw, gaps):
    singles = [np.eye(5)[[0]], np.eye(5)[[4]], np.full((1, 5), 0.2)]
    for X, sets in [(raw[:, :2], direction_sets(2)), (raw, singles)]:
        for ours, exact in both(gaps(X), sets):
            assert_allclose(to_pairs(ours.variogram), to_pairs(exact.variogram), 1e-9)


@pytest.mark.parametrize("gaps", GAPS.values(), ids=GAPS)
def test_it_finds_the_truth_where_the_limit_holds(weak, gaps):
    # Far above the lower end of the scale, every half-space has the same variogram.
    Y = HuslerReiss(weak).sample(100_000, random_state=0)
    shift = 30
    (ours,) = iter_pooled_variograms(
        gaps(Y + shift), ["exponential"], [np.eye(10)], [1 - np.exp(-shift)], 2
    )
    assert_allclose(ours.variogram, weak, rtol=0.04)
    assert ours.variogram.mean() == pytest.approx(weak.mean(), rel=0.01)


@pytest.mark.parametrize("gaps", GAPS.values(), ids=GAPS)
def test_near_twins_keep_their_small_entry(raw, gaps):
    twin = raw[:, 1] + np.random.default_rng(0).normal(0, 0.05, len(raw))
    X = gaps(np.insert(raw, 4, twin, axis=1))
    for ours, exact in both(X, direction_sets(6), ["gumbel"], [0.6, 0.9]):
        assert ours.variogram[1, 4] == pytest.approx(exact.variogram[1, 4], rel=0.1)


def test_twins_are_zero_and_strangers_unknown(raw):
    X = with_gaps(raw, 0.1)[:, [0, 0, 1, 2, 3]]
    X[:500, 2] = X[500:, 3] = np.nan
    for ours, _ in both(X, direction_sets(5), quantiles=[0.5, 0.9]):
        assert ours.variogram[0, 1] == 0
        assert np.argwhere(np.isnan(ours.variogram)).tolist() == [[2, 3], [3, 2]]


@pytest.mark.parametrize("gaps", GAPS.values(), ids=GAPS)
def test_order_and_blocks_do_not_matter(monkeypatch, raw, gaps):
    X, sets, order = gaps(raw), direction_sets(5), [3, 0, 4, 2, 1]
    expected = [ours.variogram for ours, _ in both(X, sets, ["gumbel"])]
    monkeypatch.setattr(memory, "BLOCK_SIZE", 64)
    moved = both(X[::-1, order], [v[:, order] for v in sets], ["gumbel"])
    for (ours, _), variogram in zip(moved, expected, strict=True):
        assert_allclose(ours.variogram, variogram[np.ix_(order, order)], rtol=1e-9)
        assert_array_equal(ours.variogram, ours.variogram.T)
