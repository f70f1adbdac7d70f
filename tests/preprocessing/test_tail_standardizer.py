import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline

from skvario import EnsembleVVariogram, RankStandardizer, Thresholder
from skvario.preprocessing import TailStandardizer
from tests.helpers import estimate, ignore_data_warnings, true_variogram, with_gaps

HARD = {
    "short": lambda rng: rng.gumbel(size=12),
    "rounded": lambda rng: rng.gamma(4, size=2000).round(),
    "bounded": lambda rng: rng.random(2000),
    "mostly zero": lambda rng: rng.gamma(0.7, size=2000) * (rng.random(2000) < 0.02),
    "heavy": lambda rng: rng.pareto(0.7, 2000),
    "three values": lambda rng: rng.integers(3, size=200).astype(float),
    "tiny units": lambda rng: rng.normal(size=500) * 1e-12,
    "far from zero": lambda rng: rng.normal(size=500) + 1e9,
}


@pytest.mark.parametrize("shape", [-0.3, 0, 0.4])
def test_a_given_quantile_gives_maximum_likelihood(shape):
    x = stats.genpareto(shape).rvs(3000, random_state=0)
    fit = TailStandardizer(0.9).fit(x[:, None])
    excess = x[x > fit.threshold_] - fit.threshold_
    expected, _, scale = stats.genpareto.fit(excess, floc=0)
    assert len(excess) == 300
    assert_allclose([fit.shape_[0], fit.scale_[0]], [expected, scale], atol=1e-3)


@ignore_data_warnings
@pytest.mark.parametrize("kind", HARD)
def test_the_map_is_increasing_and_comes_back(kind):
    x = np.sort(HARD[kind](np.random.default_rng(0)))[:, None]
    fit = TailStandardizer().fit(x)
    margins = fit.transform(x)
    assert margins.max() < 30
    assert_array_equal(np.sign(np.diff(margins.T)), np.sign(np.diff(x.T)))
    assert_allclose(fit.inverse_transform(margins), x, atol=1e-6 * np.ptp(x))
    near = fit.threshold_ + fit.scale_ * np.array([[-1e-5], [1e-5]])
    assert np.ptp(fit.transform(near)) < 1e-2


def test_the_body_has_the_ranks(raw):
    X = with_gaps(raw, 0.1)
    fit, ranks = TailStandardizer().fit(X), RankStandardizer().fit_transform(X)
    body = ~(fit.threshold_ < X)
    assert_allclose(fit.transform(X)[body], ranks[body])


def test_it_stands_in_for_the_ranks(raw):
    steps = TailStandardizer(), Thresholder(0.9), EnsembleVVariogram()
    truth = true_variogram("uneven")[:5, :5]
    error = np.linalg.norm(make_pipeline(*steps).fit(raw)[-1].variogram_ - truth)
    assert error < 1.05 * np.linalg.norm(estimate(raw) - truth)


@pytest.mark.parametrize("law", [stats.norm(), stats.t(4), stats.beta(2, 4)])
def test_it_reaches_beyond_the_record_better_than_a_plain_fit(law):
    X, q = law.rvs((500, 100), random_state=0), 1 - 1 / 5000
    far = np.full((1, 100), -np.log1p(-q))
    auto, plain = (
        np.mean((TailStandardizer(t).fit(X).inverse_transform(far) - law.ppf(q)) ** 2)
        for t in ("auto", 0.9)
    )
    assert auto < min(plain, np.mean((X.max(axis=0) - law.ppf(q)) ** 2))


def far_levels(X, share):
    far = np.full((1, X.shape[1]), -np.log(share))
    return TailStandardizer().fit(X).inverse_transform(far)


@ignore_data_warnings
def test_a_mostly_dry_column_is_fitted_to_its_wettest_days():
    rng = np.random.default_rng(0)
    X = rng.gamma(0.6, size=(15_000, 30)) * (rng.random((15_000, 30)) < 0.08)
    ratios = far_levels(X, 1 / 36525) / stats.gamma(0.6).isf(1 / 36525 / 0.08)
    assert np.median(ratios) == pytest.approx(1, abs=0.1)
    assert ratios.max() < 1.5


def test_rare_storms_on_a_calm_body_are_fitted_alone():
    rng, shape = np.random.default_rng(0), (15_000, 30)
    X = rng.beta(2, 2, shape) + (rng.random(shape) < 0.02) * rng.exponential(1, shape)
    truth = np.log(0.02 * stats.beta(2, 2).expect(np.exp) / 1e-5)
    assert np.sqrt(np.mean(np.log(far_levels(X, 1e-5) / truth) ** 2)) < 0.2


def test_a_bad_quantile_is_named(raw):
    with pytest.raises(ValueError, match="tail_quantile"):
        TailStandardizer(95).fit(raw)


def test_a_hard_limit_is_found():
    X = np.random.default_rng(0).random((2000, 20))
    for share in 0.01, 1e-5:  # the first has a standard error of 0.002
        assert_allclose(far_levels(X, share), 1 - share, atol=0.01)
