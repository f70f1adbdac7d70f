"""The draws of a margin, against known sampling errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skvario.margins import Warp, draw_tails, fit_rows, join, resample_draws

N = 5000


@pytest.fixture(scope="module", params=[None, 0.9])
def drawn(request):
    margin = join(*fit_rows(np.random.default_rng(0).gamma(2, size=N), request.param))
    margins = np.array([1.0, 9])
    return margin, *draw_tails(margin, Warp(margins, margins - np.log(N)), 1)


def test_transform_inverts_inverse_and_both_rise(drawn):
    _, draws, _ = drawn
    margins = np.linspace(0.5, 12, 200)[:, None]
    levels = draws.inverse(margins)
    assert (np.diff(levels, axis=0) >= -1e-9).all()
    assert np.mean(np.isclose(draws.transform(levels), margins, rtol=1e-4)) > 0.95


@pytest.mark.parametrize("p", [0.5, 0.2])
def test_the_body_has_the_binomial_error(drawn, p):
    margin, draws, weights = drawn
    shares = np.exp(-draws.transform(margin.inverse(-np.log([p]))))
    assert weights @ shares == pytest.approx(p, rel=0.01)
    assert weights @ (shares - p) ** 2 == pytest.approx(p * (1 - p) / N, rel=0.2)


def test_the_estimate_is_the_median_in_the_tail(drawn):
    margin, draws, _ = drawn
    margins = np.log(N / np.array([5, 1, 0.1]))
    medians = draws.posterior.median(draws.inverse(margins[:, None]))
    assert_allclose(medians, margin.inverse(margins), rtol=0.003)


def test_a_resample_follows_both_orders(drawn):
    _, draws, weights = drawn
    rng = np.random.default_rng(0)
    far, near = rng.permutation(1000), rng.permutation(1000)
    lower, upper = resample_draws(draws, weights, N, far, near).inverse(
        np.log([[N / 300], [N]])
    )
    assert stats.spearmanr(upper, far).statistic > 0.99
    assert stats.spearmanr(lower, near).statistic > 0.7
    assert weights @ (draws.inverse(np.log([N])) < np.quantile(upper, 0.9)) == (
        pytest.approx(0.9, abs=0.01)
    )
