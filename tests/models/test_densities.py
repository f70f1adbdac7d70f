import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats
from scipy.special import gammaln

from skvario.datasets import make_variogram
from skvario.geometry import projection
from skvario.models import Dirichlet, HuslerReiss, Logistic

POINTS = np.random.default_rng(0).normal(0.5, 1, (30, 4))


def plane(v, step):
    """Return a grid on the hyperplane of v, and the area of a cell."""
    axes = np.meshgrid(*[np.arange(-24, 24, step)] * (len(v) - 1))
    grid = np.stack([axis.ravel() for axis in axes], axis=1)
    return grid @ linalg.null_space([v]).T, step ** (len(v) - 1)


@pytest.mark.parametrize("v", [[1, 0], [0.3, 0.7], [0, 1, 0], [0.2, 0.3, 0.5]])
def test_densities_integrate_to_one(make_model, v):
    model = make_model(len(v))
    w, area = plane(v, 0.002 if len(v) == 2 else 0.1)
    assert np.exp(model.extremal_function_logpdf(w, v)).sum() * area == pytest.approx(
        1, abs=1e-6
    )
    # Y and Y^v, by Gauss–Laguerre along 1 from the boundary of their supports.
    heights, weights = np.polynomial.laguerre.laggauss(2)
    for direction, boundary, tolerance in [
        (v, w, 1e-6),
        (None, w - w.max(axis=1, keepdims=True), 1e-3),
    ]:
        values = [
            np.exp(model.logpdf(boundary + t, direction) + t).sum() for t in heights
        ]
        assert weights @ values * area / np.linalg.norm(v) == pytest.approx(
            1, abs=tolerance
        )


def test_exponent_density_is_homogeneous(model):
    log_lambda = model.log_exponent_density
    assert_allclose(log_lambda(POINTS + 2.5), log_lambda(POINTS) - 2.5)
    assert log_lambda(POINTS[0]) == pytest.approx(log_lambda(POINTS)[0])


@pytest.mark.parametrize(
    ("model", "generator"),
    [
        (Logistic(0.4, 4), stats.gumbel_r(-gammaln(0.6), 0.4)),
        (
            Dirichlet([1.5, 0.8, 3, 2]),
            stats.loggamma([1.5, 0.8, 3, 2], -np.log([1.5, 0.8, 3, 2])),
        ),
    ],
)
def test_exponent_density_integrates_the_generators(model, generator):
    for y in POINTS[:4]:
        x = np.linspace(-15, 25, 4001)
        integrand = np.exp(generator.logpdf(y - x[:, None]).sum(axis=1) - x)
        assert model.log_exponent_density(y) == pytest.approx(
            np.log(integrate.trapezoid(integrand, x))
        )


def test_densities_of_half_spaces_and_hyperplanes_are_related(model, v):
    u, norm = np.full(4, 0.25), np.linalg.norm
    y = POINTS[(POINTS @ v > 0) & (POINTS @ u > 0)]
    ratio = np.log(model.half_space_mass(u) / model.half_space_mass(v))
    assert_allclose(model.logpdf(y, v), model.logpdf(y, u) + ratio)
    w = y @ projection(v).T
    on_v = model.extremal_function_logpdf(w, v)
    assert_allclose(model.logpdf(y, v), on_v + np.log(norm(v)) - y @ v)
    on_u = model.extremal_function_logpdf(w @ projection(u).T, u)
    assert_allclose(on_v, np.log(norm(u) / norm(v)) + ratio - w @ u + on_u)


def test_off_the_support(model):
    assert model.logpdf([-1, 0, -1, -1]) == -np.inf
    assert model.logpdf([1, -2, 0, 0], "barycenter") == -np.inf
    assert model.extremal_function_logpdf([1, 0, 0, 0], 0) == -np.inf


def test_densities_are_finite_in_500_dimensions():
    y = np.random.default_rng(0).normal(1, 3, (5, 500))
    gamma = make_variogram(500, random_state=0)
    scales = (1e-4 / gamma[gamma > 0].min(), 1e3 / gamma.max())
    for model in (
        *(HuslerReiss(s * gamma) for s in scales),
        Logistic(0.05, 500),
        Dirichlet([0.05] * 500),
    ):
        assert np.isfinite([model.logpdf(y), model.logpdf(y, "barycenter")]).all()


def test_dirichlet_extremal_coefficient():
    assert Dirichlet([1] * 50).extremal_coefficient() == pytest.approx(
        sum(1 / np.arange(1, 51)), rel=1e-8
    )
    for alpha in ([0.001, 0.002], [0.05, 2], [0.01, 1e4], [1e5, 3e5]):
        model = Dirichlet(alpha)
        assert model.extremal_coefficient() == pytest.approx(
            2 - model.chi()[0, 1], rel=1e-8
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: HuslerReiss([[0, 1], [2, 0]]), "not symmetric"),
        (
            lambda: HuslerReiss([[0, 1, 9], [1, 0, 1], [9, 1, 0]]),
            "negative definite.*nearest_variogram",
        ),
        (lambda: Logistic(1, 3), "theta.*between 0 and 1"),
        (lambda: Logistic(0.5, 1), "n_features"),
        (lambda: Dirichlet([1, 0]), "alpha"),
        (lambda: Logistic(0.5, 3).sample(-1), "n must"),
        (lambda: Logistic(0.5, 3).logpdf([1, 2]), "3 entries"),
        (lambda: Logistic(0.5, 2).logpdf([1, np.nan]), "finite"),
        (lambda: Logistic(0.5, 2).half_space_mass([2, -1]), "negative"),
        (
            lambda: HuslerReiss(1 - np.eye(2), ["a", "b"]).logpdf(
                pd.DataFrame({"b": [1], "a": [2]})
            ),
            "order",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
