"""The paper's section on the Hüsler–Reiss density."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from skvario.datasets import make_variogram
from skvario.geometry import sample_directions
from skvario.models import HuslerReiss
from tests.helpers import assert_mean, r_case

POINTS = np.random.default_rng(0).normal(0.5, 1, (20, 10))
SIGNED = np.array([1.5, -0.8, 0, 0.2, 0.3, -0.2, 0, 0, 0, 0])
SOME = [np.eye(10)[3], np.full(10, 0.1), sample_directions(10, 1, 4, 0)[0]]


@pytest.fixture
def model(weak):
    return HuslerReiss(weak)


def pseudo_determinant(matrix):
    return np.linalg.eigvalsh(matrix)[1:].prod()


def test_matches_r():
    r = r_case("simulated")[1]["model"]
    for model in (
        HuslerReiss(r["variogram"]),
        HuslerReiss.from_precision(r["precision"]),
    ):
        assert_allclose(
            model.log_exponent_density(r["points"]),
            r["log_exponent_density"],
            atol=1e-9,
            rtol=0,
        )
        assert model.extremal_coefficient() == pytest.approx(
            r["extremal_coefficient"], abs=1e-3
        )


@pytest.mark.parametrize("v", SOME)
def test_the_extremal_function_is_gaussian(model, v):
    W = model.sample_extremal_function(50_000, v, 0)
    mean = model.mean(v)
    covariance = model.covariance(v)
    assert_mean(W, mean)
    assert_mean((W - mean)[:, :, None] * (W - mean)[:, None], covariance)
    gaussian = stats.multivariate_normal(mean, covariance, allow_singular=True)
    assert_allclose(model.extremal_function_logpdf(W[:20], v), gaussian.logpdf(W[:20]))


@pytest.mark.parametrize("v", [*SOME, SIGNED])
def test_every_direction_gives_the_same_exponent_density(model, weak, v):
    residual, theta = POINTS + weak @ v / 2, model.precision
    constant = np.log(pseudo_determinant(theta) / 10 / (2 * np.pi) ** 9) / 2
    expected = (
        constant
        - v @ weak @ v / 4
        - np.sum(residual @ theta * residual, axis=1) / 2
        - POINTS @ v
    )
    assert_allclose(model.log_exponent_density(POINTS), expected)
    assert_allclose(model.log_exponent_density(POINTS, v), expected)
    sigma = pseudo_determinant(model.covariance())
    assert pseudo_determinant(model.covariance(v)) / sigma == pytest.approx(10 * v @ v)


def test_the_unit_direction_form(model, weak):
    gaussian = stats.multivariate_normal(-weak[0, 1:] / 2, model.covariance(0)[1:, 1:])
    expected = gaussian.logpdf(POINTS[:, 1:] - POINTS[:, :1]) - POINTS[:, 0]
    assert_allclose(model.log_exponent_density(POINTS), expected)


def test_the_v0_form(model):
    theta, t0, v0 = model.precision, model.resistance_radius, model.resistance_curvature
    constant = np.log(pseudo_determinant(theta) / 10 / (2 * np.pi) ** 9) / 2 - t0 / 2
    expected = constant - np.sum(POINTS @ theta * POINTS, axis=1) / 2 - POINTS @ v0
    assert_allclose(model.log_exponent_density(POINTS), expected)


def test_w_v0_is_centred():
    model = HuslerReiss([[0, 1, 1.2], [1, 0, 1.5], [1.2, 1.5, 0]])
    v0 = model.resistance_curvature
    W = model.sample_extremal_function(100_000, v0, 0)
    assert_mean(W, 0)
    assert_mean(
        W[:, :, None] * W[:, None], model.resistance_radius - model.variogram / 2
    )


def test_mass_of_a_direction_with_negative_entries(weak):
    model = HuslerReiss(weak / 10)
    assert_mean(
        np.exp(model.sample_generator(100_000, 0) @ SIGNED),
        model.half_space_mass(SIGNED),
    )


def test_v0_has_the_least_mass(model):
    least = model.half_space_mass(model.resistance_curvature)
    assert least == pytest.approx(np.exp(-model.resistance_radius / 2))
    masses = [
        model.half_space_mass(v) for v in sample_directions(10, 300, random_state=0)
    ]
    assert least < model.half_space_mass(model.least_mass_direction) < min(masses)
    assert least < model.half_space_mass(SIGNED)
    assert max(masses) < model.half_space_mass(4) == 1


@pytest.mark.parametrize(
    ("d", "gamma"), [*product([2, 3, 10, 60], [0.05, 2, 20]), (500, 20)]
)
@pytest.mark.slow
def test_stated_accuracy_of_the_extremal_coefficient(d, gamma):
    tolerance = {2: 1e-9, 3: 1e-4, 10: 1e-3}.get(d, 1e-2)

    # With equal entries the generator's are independent, and one integral is enough.
    def integrand(z):
        return d * stats.norm.pdf(z) * stats.norm.cdf(z + np.sqrt(gamma / 2)) ** (d - 1)

    found = HuslerReiss(gamma * (1 - np.eye(d))).extremal_coefficient()
    assert found == pytest.approx(integrate.quad(integrand, -10, 10)[0], rel=tolerance)


def test_the_extremal_coefficient_is_repeatable(model, weak):
    assert model.extremal_coefficient() == HuslerReiss(weak).extremal_coefficient()


@pytest.mark.parametrize("method", ["sample", "sample_max_stable"])
def test_trying_the_neighbours_first_changes_no_draw(monkeypatch, method):
    model = HuslerReiss(make_variogram(40, random_state=0))
    expected = getattr(model, method)(50, random_state=0)
    monkeypatch.setattr("skvario.models._husler_reiss._NEIGHBOURS", 3)
    assert_allclose(getattr(model, method)(50, random_state=0), expected, atol=1e-12)
