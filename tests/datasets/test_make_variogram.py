import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skvario.datasets import make_variogram
from skvario.geometry import is_variogram, variogram_to_precision


@pytest.mark.parametrize("kind", ["spatial", "random", "tree", "sparse"])
@pytest.mark.parametrize("d", [2, 3, 150])
def test_valid_and_repeatable(kind, d):
    gamma = make_variogram(d, kind, random_state=0)
    assert gamma.shape == (d, d)
    assert is_variogram(gamma)
    assert_array_equal(gamma, make_variogram(d, kind, random_state=0))


@pytest.mark.parametrize(("kind", "n_edges"), [("tree", 19), ("sparse", 37)])
def test_graphs(kind, n_edges):
    weights = -np.triu(variogram_to_precision(make_variogram(20, kind, 0)), 1).round(9)
    assert (
        np.count_nonzero(weights) == np.sum((weights >= 2) & (weights <= 5)) == n_edges
    )


def test_bad_kind():
    with pytest.raises(ValueError, match="kind must be one of"):
        make_variogram(3, "dense")
