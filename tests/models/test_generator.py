import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvario.exceptions import DataWarning
from skvario.models import Dirichlet, GeneratorModel
from tests.helpers import assert_mean, assert_variogram

EXACT = Dirichlet([1.5, 0.8, 3, 2])


@pytest.fixture(scope="module")
def model():
    return GeneratorModel(EXACT.sample_generator, 4)


def test_monte_carlo_values_agree_with_closed_forms(model, v):
    assert "Monte Carlo" in repr(model)
    assert_allclose(model.v_variogram(v), EXACT.v_variogram(v), rtol=0.02)
    assert model.half_space_mass(v) == pytest.approx(EXACT.half_space_mass(v), rel=0.01)
    assert_variogram(model.sample(10_000, v, 0), EXACT.v_variogram(v))


def test_dependence_summaries_and_draws(model):
    theta = EXACT.extremal_coefficient()
    assert_allclose(model.chi(), EXACT.chi(), rtol=0.01)
    assert model.extremal_coefficient() == pytest.approx(theta, rel=0.01)
    assert_mean(model.sample(10_000, random_state=0) > 0, 1 / theta)
    assert_mean(np.exp(-model.sample_max_stable(4000, 0).max(axis=1)), 1 / theta)


def test_no_density(model):
    with pytest.raises(NotImplementedError, match="no density"):
        model.logpdf([1, 1, 1, 1])


def test_a_generator_that_is_not_normalised():
    with pytest.warns(DataWarning, match=r"E exp\(U_i\) must be 1.*column 1"):
        GeneratorModel(lambda n, rng: rng.normal([-0.5, 0], 1, (n, 2)), 2)


def test_degenerate_weights():
    model = GeneratorModel(lambda n, rng: rng.normal(-4.5, 3, (n, 2)), 2)
    with pytest.warns(DataWarning, match="degenerated"):
        model.v_variogram(0)


def test_a_sampler_of_the_wrong_shape():
    with pytest.raises(ValueError, match=r"must return shape \(500000, 3\)"):
        GeneratorModel(EXACT.sample_generator, 3)
