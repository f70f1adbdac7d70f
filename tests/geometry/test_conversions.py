import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skvario import geometry as g
from tests.helpers import r_case


def test_conversions_match_r():
    model = r_case("simulated")[1]["model"]
    gamma = model["variogram"]
    for key, forth, back in [
        ("covariance", g.variogram_to_covariance, g.covariance_to_variogram),
        (
            "covariance_direction0",
            lambda x: g.variogram_to_covariance(x, 0),
            g.covariance_to_variogram,
        ),
        ("precision", g.variogram_to_precision, g.precision_to_variogram),
        ("chi", g.variogram_to_chi, g.chi_to_variogram),
    ]:
        assert_allclose(forth(gamma), model[key], rtol=0, atol=1e-9)
        assert_allclose(back(model[key]), gamma, rtol=0, atol=1e-9)


def test_covariance_is_the_projected_variogram(weak):
    for v in g.sample_directions(10, 5, random_state=0):
        P = g.projection(v)
        assert_allclose(P @ P, P, atol=1e-14)
        assert_allclose(P @ g.projection(3, 10), P, atol=1e-14)
        assert_allclose(
            g.variogram_to_covariance(weak, v), P @ (-weak / 2) @ P.T, atol=1e-13
        )


def test_a_column_name_is_a_direction(weak):
    named = pd.DataFrame(weak, columns=list("abcdefghij"))
    assert_allclose(
        g.variogram_to_covariance(named, "c"), g.variogram_to_covariance(weak, 2)
    )
    assert_allclose(g.point_cloud(named, "c")[2], 0, atol=1e-14)


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_precision_at_any_scale(weak, scale):
    expected = np.linalg.pinv(g.variogram_to_covariance(weak), rcond=1e-10)
    assert_allclose(scale * g.variogram_to_precision(scale * weak), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("function", "matrix", "message"),
    [
        (g.variogram_to_precision, [[0, 1], [2, 0]], "not symmetric"),
        (g.variogram_to_precision, [[1, 1], [1, 1]], "zero diagonal"),
        (g.variogram_to_precision, [[0, 1, 4], [1, 0, 1], [4, 1, 0]], "singular"),
        (g.variogram_to_covariance, [[0, np.nan], [np.nan, 0]], "finite"),
        (g.variogram_to_covariance, [[0, 1, 2]], "square"),
        (g.precision_to_variogram, np.eye(3), "sum to zero"),
        (g.precision_to_variogram, np.kron(np.eye(2), [[1, -1], [-1, 1]]), "connected"),
        (g.variogram_to_chi, [-1], "non-negative"),
        (g.chi_to_variogram, [1.5], "between 0 and 1"),
    ],
)
def test_bad_matrices(function, matrix, message):
    with pytest.raises(ValueError, match=message):
        function(matrix)
