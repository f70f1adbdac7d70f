import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvario.model_selection._weights import candidate_weights, weighted_mean


def test_like_candidates_are_averaged_as_if_their_rows_were_pooled():
    """Means of 10, 40 and 950 rows: only weights by rows give the mean of all 1000."""
    rows = np.array([10, 40, 950])
    values = np.random.default_rng(0).normal(2, 0.5, (1000, 3))
    entries = np.array([part.mean(axis=0) for part in np.split(values, [10, 50])])
    no_anchor, pair_rows = np.full(3, np.nan), np.full(3, 1000)
    weights = candidate_weights(entries, np.zeros(3), rows, no_anchor, pair_rows)
    assert_allclose(weighted_mean(entries, weights), values.mean(axis=0))


def test_a_candidate_loses_weight_by_its_distance_from_the_anchor():
    """A tenth off, with 1000^(2/3) = 100 rows behind the anchor, costs a factor e."""
    anchor, like = np.array([1.0, 2.0, 3.0]), np.ones(2)
    entries = np.array([anchor, 1.1 * anchor])
    near, far = candidate_weights(entries, like, like, anchor, np.full(3, 1000))
    assert near / far == pytest.approx(np.e)
