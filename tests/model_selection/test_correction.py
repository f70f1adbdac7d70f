"""The search is right where dependence is weak, and where columns are untidy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag
from sklearn.metrics.pairwise import haversine_distances

from skvario import VVariogramCV
from skvario.datasets import make_variogram
from skvario.exceptions import DataWarning, FadingDependenceWarning
from skvario.geometry import is_variogram, to_pairs, variogram_to_chi
from skvario.graph import ExtremalTree
from skvario.models import HuslerReiss
from tests.helpers import real_data

CHAIN = HuslerReiss(
    [[0, 0.5, 1.5, 3.5], [0.5, 0, 1, 3], [1.5, 1, 0, 2], [3.5, 3, 2, 0]]
)
pytestmark = pytest.mark.filterwarnings(
    "ignore::skvario.exceptions.FadingDependenceWarning"
)


def chain(seed, n=5000):
    return pd.DataFrame(np.exp(CHAIN.sample_max_stable(n, seed)), columns=list("abcd"))


@pytest.mark.parametrize("d", [2, 8])
@pytest.mark.parametrize(("n", "most"), [(100, 0.10), (2000, 0.05)])
def test_independent_columns(n, d, most):
    rng = np.random.default_rng(0)
    fits = [VVariogramCV().fit(rng.random((n, d))) for _ in range(5)]
    assert np.mean([to_pairs(fit.chi_) for fit in fits]) <= most
    assert all(is_variogram(fit.variogram_) for fit in fits)


def test_independent_blocks_under_noise():
    rng = np.random.default_rng(0)
    X = np.c_[chain(1, 3000), chain(2, 3000)] + rng.exponential(size=(3000, 8)) ** -0.5
    truth, fit = block_diag(CHAIN.chi(), CHAIN.chi()), VVariogramCV().fit(X)
    assert fit.chi_[truth == 0].mean() < 0.03
    assert_allclose(fit.chi_, truth, atol=0.1)


def test_the_uncorrected_mean_is_kept(raw):
    fit, plain = (VVariogramCV(correction=c).fit(raw) for c in ("auto", None))
    assert_array_equal(fit.uncorrected_variogram_, plain.variogram_)
    assert_array_equal(plain.uncorrected_variogram_, plain.variogram_)


def test_weak_dependence_with_few_rows_is_valid_and_better():
    model = HuslerReiss(10 * make_variogram(40, random_state=0))
    fit = VVariogramCV().fit(model.sample_max_stable(50, random_state=0))
    ours, plain = fit.chi_, variogram_to_chi(fit.uncorrected_variogram_)
    assert is_variogram(fit.variogram_)
    assert np.mean((ours - model.chi()) ** 2) < np.mean((plain - model.chi()) ** 2) / 2


def test_far_and_near_stations_of_the_united_states():
    X = real_data("ushcn_summer_maxima").iloc[:, ::3]
    sites = real_data("ushcn_stations").set_index("station").loc[X.columns]
    km = to_pairs(6371 * haversine_distances(np.radians(sites[["lat", "lon"]])))
    chi = to_pairs(VVariogramCV().fit(X).chi_)
    assert chi[km > 2000].mean() <= 0.08
    assert chi[km < 100].mean() >= 0.55


@pytest.mark.parametrize("together", [False, True])
def test_rare_events(together):
    X = np.zeros((2000, 2))
    X[:20, 0] = np.arange(1, 21)
    X[:20, 1] = np.arange(20).reshape(10, 2)[:, ::-1].ravel() + 1
    X[:, 1] = np.roll(X[:, 1], 0 if together else 20)
    chi = VVariogramCV().fit(X).chi_[0, 1]
    assert chi > 0.8 if together else chi < 0.02


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("zeros", [0.8, 0.97])
def test_zeros_are_values_below_a_limit(zeros, seed):
    X = chain(seed)
    whole = VVariogramCV().fit(X).chi_
    tree = ExtremalTree().fit(X.assign(c=X.c * (X.c > X.c.quantile(zeros))))
    assert_allclose(tree.estimator_.chi_, whole, atol=0.1)
    assert tree.edges_.tolist() == [[0, 1], [1, 2], [2, 3]]


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("rows", [1, 5, 60])
@pytest.mark.slow
def test_a_short_overlap_is_filled_in_and_spoils_nothing(rows, noise):
    X = chain(0) + noise * np.random.default_rng(1).exponential(size=(5000, 4)) ** -0.5
    X.loc[2500 + rows :, "a"] = X.loc[:2499, "d"] = np.nan
    with pytest.warns(DataWarning, match=f"'a' and 'd'.* {rows} rows.*filled in"):
        fit = VVariogramCV().fit(X)
    assert fit.precision_[0, 3] == pytest.approx(0, abs=1e-4)
    assert fit.chi_[0, 3] == pytest.approx(CHAIN.chi()[0, 3], abs=0.07)
    alone = VVariogramCV().fit(X[["a", "b", "c"]])
    assert_allclose(fit.chi_[:3, :3], alone.chi_, atol=0.03)


def test_a_short_column_is_named_and_spoils_nothing():
    X = chain(0)
    X.loc[40:, "d"] = np.nan
    with pytest.warns(DataWarning, match="'a' and 'd'.*40 rows.*rough"):
        fit = VVariogramCV().fit(X)
    assert_allclose(fit.chi_[:3, :3], CHAIN.chi()[:3, :3], atol=0.03)


def test_fading_dependence_gets_one_warning_of_its_own():
    with pytest.warns(
        FadingDependenceWarning, match=r"promises \d+.*holds \d+"
    ) as heard:
        VVariogramCV(target_quantile=0.9).fit(real_data("french_wind_daily"))
    assert len(heard) == 1
    assert not issubclass(FadingDependenceWarning, DataWarning)


@pytest.mark.parametrize(
    "name", ["danube_events", "eurostoxx_weekly_losses", "french_wind_daily"]
)
def test_a_chi_that_the_top_bears_out_gets_none(name, recwarn):
    VVariogramCV().fit(real_data(name))
    assert not recwarn


def test_inverted_maxima_fade():
    with pytest.warns(FadingDependenceWarning):
        VVariogramCV(correction=None).fit(-chain(0, 30_000))
