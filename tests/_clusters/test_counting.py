"""Counting by words, against the definition."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skvario._clusters import find_clusters
from skvario._clusters._counting import count_events, fold
from skvario._stats import Bounds


def slow_count(codes, low, high, levels, k):
    seen = (codes > low.clip(max=0)).all(axis=1)
    holds = ((codes > low) & (codes <= high)).all(axis=1)
    holds &= np.sum(codes > levels, axis=1) >= k
    following = holds[1:] & seen[:-1]
    return holds.sum(), following.sum(), np.sum(following & ~holds[:-1])


@pytest.mark.parametrize("n", [1, 63, 64, 65, 1000])
@pytest.mark.parametrize("k", [0, 1, 3])
def test_words_count_as_rows_do(n, k):
    rng = np.random.default_rng(0)
    codes = rng.integers(0, 10, (n, 4), dtype=np.uint8)
    low, high, levels = rng.integers([-1, 7, 2], [3, 10, 7], (200, 4, 3)).transpose(
        2, 0, 1
    )
    low[:, 0] = low[:, 0].clip(0)  # an event has some column
    found = count_events(fold(codes.T), Bounds(low, high, levels, k))
    expected = [slow_count(codes, *e, k) for e in zip(low, high, levels, strict=True)]
    assert_array_equal(np.transpose(found), expected)


def test_rare_episodes_of_any_column_are_not_joined_by_coincidence():
    clusters = find_clusters(np.random.default_rng(0).random((6000, 64)), 10)
    free = np.zeros((1, 64))
    (length,) = clusters.lengths(Bounds(free, free + np.inf, free + 12, 1))
    assert length == pytest.approx(10, rel=0.15)  # as counted, it is about 15
