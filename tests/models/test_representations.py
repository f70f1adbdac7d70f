"""The paper's section on stochastic representations, by simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skvario import VVariogramEstimator
from skvario.geometry import projection
from skvario.models import Dirichlet, HuslerReiss, Logistic
from tests.helpers import assert_mean, assert_variogram

N = 100_000


def features(w):
    """Bounded functions whose means tell distributions apart."""
    return np.hstack([np.sin(w), np.cos(w), np.cos(w - np.roll(w, 1, axis=1))])


def assert_same_law(a, b):
    n = min(len(a), len(b))
    assert_mean(features(a[:n]) - features(b[:n]), 0)


def test_half_spaces_of_y_have_the_closed_forms(model, v):
    Y = model.sample(N, random_state=0)
    assert (Y.max(axis=1) > 0).all()
    inside = Y @ v > 0
    assert_mean(inside, model.half_space_mass(v) / model.extremal_coefficient())
    assert_variogram(Y[inside], model.v_variogram(v))
    assert_allclose(
        VVariogramEstimator(v).fit(Y).variogram_, model.v_variogram(v), rtol=0.1
    )


def test_y_v_is_an_extremal_function_plus_an_independent_exponential(model, v):
    Y = model.sample(N, random_state=1)
    Y = Y[Y @ v > 0]
    E, W = Y @ v, Y @ projection(v).T
    assert stats.kstest(E, "expon").pvalue > 1e-4
    assert_mean((np.exp(-E) - 0.5)[:, None] * features(W), 0)
    assert_same_law(W, model.sample_extremal_function(N, v, 2))
    assert_same_law(Y, model.sample(N, v, 3))


def test_the_extremal_function_is_the_tilted_generator(model, v):
    U, W = model.sample_generator(N, 0), model.sample_extremal_function(N, v, 1)
    assert_allclose(W @ v, 0, atol=1e-12)
    assert_mean(np.exp(U), 1)
    assert_mean(np.exp(U @ v), model.half_space_mass(v))
    weights = np.exp(U @ v)[:, None] / model.half_space_mass(v)
    assert_mean(weights * features(U @ projection(v).T) - features(W), 0)
    assert_variogram(W, model.v_variogram(v))


def test_tilting_one_extremal_function_gives_another(model, v):
    u = np.full(4, 0.25)
    W_u, W_v = (model.sample_extremal_function(N, x, s) for s, x in enumerate((u, v)))
    weights = (
        np.exp(W_u @ v)[:, None] * model.half_space_mass(u) / model.half_space_mass(v)
    )
    assert_mean(weights, 1)
    assert_mean(weights * features(W_u @ projection(v).T) - features(W_v), 0)


def test_the_shifted_extremal_function_is_a_generator(make_model):
    model, v = make_model(4), [0.1, 0.2, 0.3, 0.4]
    U = model.sample_extremal_function(N, v, 0) + np.log(model.half_space_mass(v))
    assert_mean(np.exp(U), 1)
    assert_mean(np.exp(U.max(axis=1)), model.extremal_coefficient())
    assert_mean(np.exp(np.minimum(U[:, :, None], U[:, None])), model.chi())


HARD = [
    Logistic(0.05, 3),
    Logistic(0.95, 3),
    Dirichlet([0.05] * 3),
    Dirichlet([0.05, 1, 500]),
    HuslerReiss([[0, 1e-4, 1e3], [1e-4, 0, 1e3], [1e3, 1e3, 0]]),
]


def check_max_stable(model):
    Z = model.sample_max_stable(N, random_state=0)
    assert min(stats.kstest(Z, "gumbel_r").pvalue) > 1e-4
    # exp(−max Z) is exponential, with the extremal coefficient as its rate.
    assert_mean(np.exp(-Z.max(axis=1)), 1 / model.extremal_coefficient())
    assert_mean(np.exp(-np.maximum(Z[:, :, None], Z[:, None])), 1 / (2 - model.chi()))


def test_max_stable_draws(model):
    check_max_stable(model)


@pytest.mark.parametrize("model", HARD, ids=repr)
def test_samplers_at_hard_parameters(model):
    check_max_stable(model)
    Y = model.sample(N, random_state=0)
    assert np.isfinite(model.logpdf(Y)).all()
    assert_mean(Y > 0, 1 / model.extremal_coefficient())
    assert_variogram(Y[Y[:, 0] > 0], model.v_variogram(0))
    assert_variogram(model.sample(N, "barycenter", 1), model.v_variogram("barycenter"))


def test_small_samples_of_y_have_the_right_law(model):
    rng = np.random.default_rng(0)
    firsts = np.vstack([model.sample(1, random_state=rng) for _ in range(1500)])
    assert_mean(firsts > 0, 1 / model.extremal_coefficient())


def test_strong_dependence_in_200_dimensions():
    model = HuslerReiss(0.01 * (1 - np.eye(200)))
    Y = model.sample(4000, random_state=0)
    assert_mean(Y[:, [0, 100, 199]] > 0, 1 / model.extremal_coefficient())
    assert_variogram(Y[Y[:, 7] > 0][:, ::50], 0.01 * (1 - np.eye(4)))


def test_draws_are_repeatable(model):
    for sample in (model.sample, model.sample_generator, model.sample_max_stable):
        assert_array_equal(sample(9, random_state=4), sample(9, random_state=4))
        assert sample(0).shape == (0, 4)
