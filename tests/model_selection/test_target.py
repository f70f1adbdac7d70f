"""χ at a stated level, against distributions whose χ(q) is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform
from scipy.stats import multivariate_normal, norm, rankdata

from skvario import VVariogramCV
from skvario._stats import rank_columns
from skvario.geometry import to_pairs
from skvario.model_selection._counted_chi import CountedChi
from skvario.model_selection._target import _growth_rate, pool_pairs
from skvario.models import HuslerReiss
from skvario.preprocessing import RankStandardizer
from skvario.risk import JointTail
from tests.helpers import shared, with_gaps

RHO = 0.7
SMALL = {"quantiles": (0.7, 0.85, 0.95), "n_directions": 10}


def gaussian(n, d, seed=0):
    rng = np.random.default_rng(seed)
    return rng.multivariate_normal(np.zeros(d), RHO + (1 - RHO) * np.eye(d), n)


def gaussian_chi(q):
    below = multivariate_normal(cov=[[1, RHO], [RHO, 1]]).cdf([norm.ppf(q)] * 2)
    return 2 - np.log(below) / np.log(q)


def mean_chi(X, **params):
    return to_pairs(VVariogramCV(**SMALL, **params).fit(X).chi_).mean()


@pytest.mark.parametrize("q", [0.5, 0.9, 0.99, 0.999])
def test_a_falling_chi_is_found_at_each_level(q):
    found = [mean_chi(gaussian(5000, 5, seed), target_quantile=q) for seed in range(3)]
    assert np.mean(found) == pytest.approx(gaussian_chi(q), abs=0.05)


UNTIDY = {
    "two columns": lambda X: X[:, :2],
    "gaps": lambda X: with_gaps(X, 0.2),
    "late starts": lambda X: np.where(
        np.arange(5000)[:, None] < [0, 0, 2000, 3000], np.nan, X
    ),
    "ties": lambda X: X.round(1),
    "dry days": lambda X: X.clip(0.5),
    "one desert": lambda X: X.clip([-9, -9, -9, 1.3]),
}


@pytest.mark.parametrize("spoil", UNTIDY)
def test_untidy_records(spoil):
    found = [mean_chi(UNTIDY[spoil](gaussian(5000, 4, seed))) for seed in range(3)]
    assert np.mean(found) == pytest.approx(gaussian_chi(0.99), abs=0.05)


def test_the_level_does_not_matter_for_maxima(weak):
    X = HuslerReiss(weak).sample_max_stable(2000, random_state=0)
    low, high = (VVariogramCV(**SMALL, target_quantile=q).fit(X) for q in (0.8, 0.9999))
    assert_allclose(low.chi_, high.chi_, atol=0.01)
    assert_allclose(high.chi_, HuslerReiss(weak).chi(), atol=0.06)


def test_without_a_correction_there_is_no_level():
    X = gaussian(500, 3)
    low, high = (
        VVariogramCV(**SMALL, correction=None, target_quantile=q).fit(X)
        for q in (0.8, 0.99)
    )
    assert_array_equal(low.variogram_, high.variogram_)
    assert high.target_quantile_ is None


def test_pooling_cuts_noise_and_keeps_a_pair_that_is_unlike_the_others():
    n, d = 4000, 10
    margins = RankStandardizer().fit_transform(gaussian(n, d))
    noisy = np.random.default_rng(0).normal(0.3, 0.02, d * (d - 1) // 2)
    counts, known = CountedChi(margins), np.full(len(noisy), True)
    assert pool_pairs(noisy, margins, counts, known).std() < 0.7 * noisy.std()
    noisy[0] = 0.8
    assert pool_pairs(noisy, margins, counts, known)[0] > 0.78


@pytest.mark.parametrize("q", [0.8, 0.999])
def test_joint_risk_knows_the_level_of_its_variogram(q):
    risk, found = JointTail(VVariogramCV(**SMALL, target_quantile=q)), []
    for seed in range(3):
        X = gaussian(2000, 3, seed)
        levels = np.quantile(X, 0.98, axis=0)
        found.append(risk.fit(X).probability({0: levels[0], 1: levels[1]}))
    truth = multivariate_normal(cov=[[1, RHO], [RHO, 1]]).cdf([norm.ppf(0.02)] * 2)
    assert np.mean(found) == pytest.approx(truth, rel=0.2)


def counted(X, q):
    below = 1.0 * (rankdata(X, axis=0) <= q * (len(X) + 1))
    return 2 - np.log(to_pairs(below.T @ below) / len(X)) / np.log(below.mean())


@pytest.mark.parametrize("name", ["danube_flow_daily", "irish_wind_daily"])
def test_real_records_beside_counting(name):
    table = pd.read_csv(shared(f"data/{name}.csv.xz"), index_col="date")
    rng, errors = np.random.default_rng(0), []
    for _ in range(4):
        seen, unseen = np.split(rng.permutation(table.iloc[:, :8].dropna()), [1500])
        ours = to_pairs(VVariogramCV().fit(seen).chi_)
        rivals = [counted(seen, q) for q in (0.8, 0.9, 0.95, 0.99)]
        errors.append([ours, *rivals] - counted(unseen, 0.99))
    error, *others = np.mean(np.square(errors), axis=(0, 2))
    assert error < min(others)


@pytest.mark.parametrize("d", [2, 10, 30])
def test_the_growth_rate_of_maxima_is_zero_within_its_standard_error(d):
    """Close sites share their noise, so many pairs are no surer than a few."""
    rng, z = np.random.default_rng(0), []
    model = HuslerReiss(2 * squareform(pdist(rng.random((d, 2)))) ** 1.5)
    for _ in range(100):
        counts = CountedChi(rank_columns(model.sample_max_stable(200, rng))[0])
        window = counts.around(0.3, 2)
        centre = np.sum(window * np.log(counts.levels), axis=0)
        rate, error = _growth_rate(counts, window, centre, counts.mean(window))
        z.append(rate / error)
    assert np.sqrt(np.mean(np.square(z))) == pytest.approx(1, abs=0.3)
