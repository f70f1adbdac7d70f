import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skvario.geometry import projection, sample_directions
from tests.helpers import assert_mean


def test_sizes_are_shared_evenly():
    directions = sample_directions(10, 900, random_state=0)
    assert_allclose(directions.sum(axis=1), 1)
    assert np.bincount((directions > 0).sum(axis=1)).tolist() == [0, 0] + [100] * 9
    sizes = (sample_directions(1000, 10, random_state=0) > 0).sum(axis=1)
    assert sizes.min() < 100
    assert sizes.max() > 900


def test_draws_are_uniform_on_uniform_faces():
    directions = sample_directions(6, 20_000, n_nonzero=3, random_state=0)
    assert_mean(directions > 0, 0.5)
    first = directions[directions[:, 0] > 0, 0]
    assert stats.kstest(first, stats.beta(1, 2).cdf).pvalue > 1e-4


@pytest.mark.parametrize("n_nonzero", [0, 7, 2.5, [], [2, 9]])
def test_bad_sparsity(n_nonzero):
    with pytest.raises(ValueError, match="n_nonzero"):
        sample_directions(6, 10, n_nonzero)


def test_an_index_needs_the_dimension():
    with pytest.raises(ValueError, match="n_features"):
        projection(0)
