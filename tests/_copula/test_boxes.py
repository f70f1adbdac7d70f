"""The integrator and the sampler, against the families' own definitions."""

import numpy as np
import pytest
from scipy import special, stats
from sklearn.exceptions import ConvergenceWarning

from skvario._copula._boxes import Box
from skvario._copula._copula import Component, Copula, Group
from skvario._copula._counting import log_probabilities
from skvario._copula._families import FAMILIES, FISHER_Z, pair_table
from skvario._stats._bounds import Bounds
from tests.helpers import assert_mean

CORRELATION = np.array([[1, 0.7, -0.3], [0.7, 1, 0.1], [-0.3, 0.1, 1]])
every_family = pytest.mark.parametrize("family", FAMILIES, ids=str)


def plain_draws(family, n=400_000):
    rng = np.random.default_rng(0)
    scale, shift = family.scale_and_shift(rng.exponential(size=(n, 1)))
    normal = rng.multivariate_normal(np.zeros(3), CORRELATION, n)
    return family.to_margins(scale * normal + shift)


def log_probability(groups, low, high):
    """Integrate, also where the copula would take a pair's closed form."""
    ((family, _, correlation),) = groups[0].components
    return Box(family, correlation, low, high).log_probability()


def log_at_least(groups, *bounds):
    return log_probabilities(Copula(groups), Bounds(*bounds))


def alike(family, rho, m):
    return [Group(np.arange(m), [Component(family, 1, rho + (1 - rho) * np.eye(m))])]


def exact_at_least(family, rho, m, k, level):
    """With one correlation, the count is binomial given one factor and the shock."""
    odds, t = np.arange(-14, level + 30, 0.25)[:, None], np.arange(-8, 30, 0.05)
    scale, shift = family.scale_and_shift(np.logaddexp(0, odds))
    bound = (family.from_margins(np.array(level)) - shift) / scale
    each = special.ndtr((np.sqrt(rho) * t - bound) / np.sqrt(1 - rho))
    density = stats.norm.pdf(t) * stats.logistic.pdf(odds)
    return np.sum(special.betainc(k, m - k + 1, each) * density) * 0.25 * 0.05


@every_family
def test_a_box_matches_plain_draws(family):
    rows = plain_draws(family)
    assert_mean(rows > 3, np.exp(-3))
    low, high = np.array([2.0, 1, 0]), np.array([np.inf, 4, 1])
    box = Box(family, CORRELATION, low, high)
    inside = ((rows > low) & (rows <= high)).all(1)
    assert_mean(inside, np.exp(box.log_probability()))
    drawn = box.sample(20_000, np.random.default_rng(1))
    assert stats.ks_2samp(drawn, rows[inside]).pvalue.min() > 1e-4


@every_family
def test_the_table_of_pairs_matches_the_integrator(family):
    low, high = np.full(2, -np.log(0.01)), np.full(2, np.inf)
    expected = np.exp(
        log_probability(alike(family, np.tanh(FISHER_Z[55]), 2), low, high)
    )
    assert 0.01 * pair_table(family, 0.01)[55] == pytest.approx(expected, rel=0.01)


@every_family
@pytest.mark.parametrize("rho", [-0.5, 0.3, 0.99])
def test_the_closed_form_of_a_pair_matches_the_integrator(family, rho):
    low = np.array([[0.1, 3], [5, 5], [2, 9], [20, 18], [4, 0], [1, 2]])
    high = np.full(low.shape, np.inf)
    high[4:] = [[np.inf, 3], [2, 4]]
    groups = alike(family, rho, 2)
    expected = [log_probability(groups, *box) for box in zip(low, high, strict=True)]
    assert Copula(groups).log_probabilities(low, high) == pytest.approx(
        expected, abs=0.01
    )


@every_family
def test_relative_accuracy_holds_at_1e_minus_30(family):
    expected = exact_at_least(family, 0.6, 8, 8, 69.0)
    found = log_probability(alike(family, 0.6, 8), np.full(8, 69.0), np.full(8, np.inf))
    assert expected < 1e-30
    assert found == pytest.approx(np.log(expected), abs=0.01)


@pytest.mark.parametrize("family", FAMILIES[:6:2] + FAMILIES[1::4], ids=str)
@pytest.mark.parametrize(
    ("m", "k", "level"), [(4, 2, 5.0), (30, 12, 4.0), (30, 3, 40.0)]
)
def test_at_least(family, m, k, level):
    box = np.zeros(m), np.full(m, np.inf)
    found = log_at_least(alike(family, 0.5, m), *box, np.full(m, level), k)
    assert found == pytest.approx(
        np.log(exact_at_least(family, 0.5, m, k, level)), abs=0.05
    )


@every_family
def test_at_least_of_a_dozen_columns_is_good_to_a_quarter_percent(family):
    box = np.zeros(12), np.full(12, np.inf)
    found = log_at_least(alike(family, 0.5, 12), *box, np.full(12, 12.0), 4)
    expected = exact_at_least(family, 0.5, 12, 4, 12.0)
    assert np.exp(found) == pytest.approx(expected, rel=0.0025)


def test_at_least_adds_up_independent_groups():
    groups = [
        Group(np.array([j]), [Component(FAMILIES[1], 1, np.eye(1))]) for j in range(20)
    ]
    found = log_at_least(groups, np.zeros(20), np.full(20, np.inf), np.full(20, 9.0), 8)
    assert found == pytest.approx(stats.binom.logsf(7, 20, np.exp(-9)), abs=1e-3)


def test_tilts_that_have_not_converged_are_reported(monkeypatch):
    box = FAMILIES[0], CORRELATION, np.full(3, 9.0), np.full(3, np.inf)
    monkeypatch.setattr("skvario._copula._boxes.MAX_NEWTON_STEPS", 2)
    with pytest.warns(ConvergenceWarning, match="may be imprecise"):
        Box(*box)


@pytest.mark.filterwarnings("error")
@every_family
def test_the_tilts_converge_for_nearly_singular_correlations(family):
    loadings = np.random.default_rng(0).normal(1, 1, (15, 2))
    covariance = loadings @ loadings.T + 1e-3 * np.eye(15)
    deviations = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(deviations, deviations)
    box = Box(family, correlation, np.full(15, 7.0), np.full(15, np.inf))
    assert -np.inf < box.log_probability() < -7
