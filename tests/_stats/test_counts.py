import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skvario._stats import count_given, count_joint
from skvario._utils import memory
from tests.helpers import with_gaps


def slow_counts(X, level):
    above, seen = 1 * (level < X), 1 * np.isfinite(X)
    return above.T @ above, above.T @ seen, seen.T @ seen


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_one_level(raw, gaps):
    X = with_gaps(raw, gaps)
    assert_array_equal(count_joint(X, 1), slow_counts(X, 1))
    assert not np.any(count_joint(X[:0], 1))


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize(
    "levels",
    [[2], [3, -9, 0.5, 99, 3, 5], np.random.default_rng(0).uniform(2, 6, (7, 5))],
    ids=["one", "in any order", "by column"],
)
def test_many_levels(monkeypatch, raw, gaps, levels):
    monkeypatch.setattr(memory, "BLOCK_SIZE", 500)
    X = with_gaps(raw.round(1), gaps)
    joint, own, rows = zip(*(slow_counts(X, level) for level in levels), strict=True)
    found = count_joint(X, levels)
    assert_array_equal(found.joint, joint)
    assert_array_equal(found.own, own)
    assert_array_equal(found.rows, rows[0])


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_each_column_of_a_pair_at_its_own_level(raw, gaps):
    X, others = with_gaps(raw.round(1), gaps), [-np.inf, 0.5, 3]
    expected = [(1 * (X > 2)).T @ (other < X) for other in others]
    assert_array_equal(count_given(X, 2, others), expected)
