"""The regressions of a tail, against known coefficients and an exact solver."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import QuantileRegressor
from sklearn.metrics import mean_pinball_loss

from skvario._stats import _regression, fit_quantile, fit_scale

N = 2000
DESIGN = np.c_[np.ones(N), np.linspace(-1, 1, N)]


def shifted(rng):
    return 3 * DESIGN[:, 1] + rng.gumbel(size=N)


def scaled(rng, shape):
    excesses = stats.genpareto.rvs(shape, size=N, random_state=rng)
    return np.exp(3 * DESIGN[:, 1]) * excesses


def test_the_smoothed_quantile_has_the_slope_of_the_exact_one():
    y = shifted(np.random.default_rng(0))
    exact = QuantileRegressor(quantile=0.9, alpha=0, fit_intercept=False).fit(DESIGN, y)
    fit = fit_quantile(DESIGN, y, 0.1)
    error = fit.information[1, 1] ** -0.5
    assert fit.coefficients[1] == pytest.approx(exact.coef_[1], abs=error)
    assert np.mean(y > DESIGN @ fit.coefficients) == pytest.approx(0.1, abs=0.02)


def test_a_quantile_that_touches_the_dry_days_has_about_the_true_loss():
    # A third of the days are wet on average, and a tenth in the driest season.
    angles = np.linspace(0, 100 * np.pi, 20_000)
    design, wet = np.cos(np.outer(angles, range(4))), 0.3 + 0.2 * np.cos(angles)
    y = np.maximum(np.log(wet) + np.random.default_rng(0).exponential(size=len(wet)), 0)
    fitted = design @ fit_quantile(design, y, 0.1).coefficients
    loss = partial(mean_pinball_loss, y, alpha=0.9)
    assert loss(fitted) == pytest.approx(loss(np.log(wet / 0.1)), rel=0.005)


@pytest.mark.parametrize(
    ("regress", "draw"),
    [
        (partial(fit_quantile, share=0.1), shifted),
        *[(fit_scale, partial(scaled, shape=shape)) for shape in (-0.3, 0, 0.5)],
    ],
)
def test_a_slope_is_off_by_its_standard_error(regress, draw):
    rng = np.random.default_rng(0)
    fits = [regress(DESIGN, draw(rng)) for _ in range(100)]
    z = [(fit.coefficients[1] - 3) * fit.information[1, 1] ** 0.5 for fit in fits]
    assert_allclose([np.mean(z), np.std(z)], [0, 1], atol=0.3)


def test_a_fit_that_runs_out_of_steps_warns(monkeypatch):
    monkeypatch.setattr(_regression, "MAX_EVALUATIONS", 1)
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        fit_scale(DESIGN, scaled(np.random.default_rng(0), 0))
