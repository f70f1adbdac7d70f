import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from scipy.spatial.distance import pdist, squareform
from sklearn.exceptions import ConvergenceWarning
from sklearn.frozen import FrozenEstimator
from sklearn.metrics.pairwise import haversine_distances
from sklearn.model_selection import GridSearchCV
from sklearn.utils import estimator_checks as checks

from skvario import VVariogramCV
from skvario._tables import read_table
from skvario.estimators import Madogram
from skvario.exceptions import DataWarning
from skvario.geometry import is_variogram, to_pairs, variogram_to_chi
from skvario.graph import EGLearn, ExtremalTree
from skvario.inspection import bootstrap, threshold_path
from skvario.models import HuslerReiss
from skvario.spatial import RegionalGEV, SpatialVariogram, pair_chi
from skvario.spatial._space import spacing
from tests.helpers import ignore_data_warnings, pipeline, real_data, shared

POINTS = np.random.default_rng(0).random((30, 2))


def brown_resnick(points, scale=0.3, smoothness=0.8, nugget=0, angle=0, ratio=1):
    turned = points @ [1, 1j] * np.exp(-1j * np.radians(angle))
    lengths = pdist(np.c_[turned.real, ratio * turned.imag])
    return squareform(2 * (lengths / scale) ** smoothness + nugget)


def fit_exactly(points, variogram, **options):
    """Fit to an estimator that has found just this variogram."""
    X = np.random.default_rng(0).random((50, len(points)))
    known = pipeline(0.5, "unit").fit(X)
    known[-1].variogram_ = variogram
    return SpatialVariogram(points, FrozenEstimator(known), **options).fit(X)


@pytest.mark.parametrize(
    "truth",
    [(0.3, 0.8, 0, 30, 2), (5, 1.7, 0.2, -70, 4), (0.05, 0.4, 1, 89, 1.2)],
)
@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e5, 5e6)])
def test_an_exact_variogram_gives_its_parameters(truth, unit, origin):
    gamma = brown_resnick(POINTS, *truth)
    fit = fit_exactly(POINTS * unit + origin, gamma, anisotropy=True, nugget=True)
    found = fit.range_ / unit, fit.smoothness_, fit.nugget_, fit.angle_, fit.ratio_
    assert_allclose(found, truth, rtol=5e-3, atol=1e-3)
    assert_allclose(fit.variogram_, gamma, rtol=5e-3)
    assert_allclose(fit.chi_at(to_pairs(fit.distances_)), to_pairs(fit.chi_))


def test_binning_changes_nothing():
    X = HuslerReiss(brown_resnick(POINTS)).sample_max_stable(60, 0)
    fit = SpatialVariogram(POINTS, Madogram()).fit(X)
    h, chi = pdist(POINTS), pair_chi(fit.estimator_)
    roots = (h + spacing(POINTS)) ** -0.5
    slow = least_squares(
        lambda p: roots * (variogram_to_chi(2 * (h / p[0]) ** p[1]) - chi), [0.3, 0.8]
    )
    assert_allclose([fit.range_, fit.smoothness_], slow.x, rtol=1e-3)
    assert (fit.nugget_, fit.angle_, fit.ratio_) == (0, 0, 1)


@pytest.mark.slow
def test_accuracy_on_sixty_maxima():
    errors = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        points = rng.random((40, 2))
        model = HuslerReiss(brown_resnick(points))
        fit = SpatialVariogram(points, Madogram()).fit(model.sample_max_stable(60, rng))
        errors.append(to_pairs(fit.chi_ - model.chi()))
    assert np.sqrt(np.mean(np.square(errors))) < 0.045


def test_the_default_beats_the_madogram_on_noisy_days():
    rng, model = np.random.default_rng(0), HuslerReiss(brown_resnick(POINTS[:15]))
    X = np.exp(model.sample_max_stable(2000, rng))
    X += rng.exponential(size=X.shape) ** -0.5
    default, madogram = (
        np.abs(SpatialVariogram(POINTS[:15], e).fit(X).chi_ - model.chi()).mean()
        for e in (None, Madogram())
    )
    assert default < madogram


def test_anisotropy_is_recovered():
    X = HuslerReiss(brown_resnick(POINTS, angle=30, ratio=2)).sample_max_stable(1000, 0)
    fit = SpatialVariogram(POINTS, Madogram(), anisotropy=True).fit(X)
    assert fit.angle_ == pytest.approx(30, abs=5)
    assert fit.ratio_ == pytest.approx(2, rel=0.15)


def test_swiss_rain_agrees_with_r():
    stations = pd.read_csv(shared("data/swiss_rain_stations.csv"))
    fit = SpatialVariogram(stations, Madogram()).fit(real_data("swiss_rain_maxima"))
    assert fit.range_ == pytest.approx(35.9, abs=2 * 5.1)
    assert fit.smoothness_ == pytest.approx(0.62, abs=2 * 0.05)


@pytest.mark.parametrize("middle", [(10, 60), (180, -40)])
def test_the_sphere_is_locally_a_plane_in_km(middle):
    km = 100 * (POINTS - POINTS.mean(axis=0))
    degrees = middle + km / 111.195 / [np.cos(np.radians(middle[1])), 1]
    degrees[:, 0] = (degrees[:, 0] + 180) % 360 - 180
    gamma = brown_resnick(km, 40, angle=30, ratio=2)
    fit = fit_exactly(degrees, gamma, metric="haversine", anisotropy=True)
    assert_allclose([fit.range_, fit.angle_, fit.ratio_], [40, 30, 2], rtol=0.01)


def test_a_smooth_field_on_the_globe_is_valid():
    degrees = (POINTS - 0.5) * [360, 180]
    chords = 2 * 6371 * np.sin(haversine_distances(np.radians(degrees[:, ::-1])) / 2)
    fit = fit_exactly(degrees, 2 * (chords / 4000) ** 1.9, metric="haversine")
    assert_allclose([fit.range_, fit.smoothness_], [4000, 1.9], rtol=1e-3)
    assert is_variogram(fit.variogram_)


@ignore_data_warnings
@pytest.mark.parametrize("n", [3, 5, 10])
def test_valid_however_few_the_rows(n):
    X = HuslerReiss(brown_resnick(POINTS, 1, 1.9)).sample_max_stable(n, 0)
    assert is_variogram(SpatialVariogram(POINTS, Madogram()).fit(X).variogram_)


@pytest.mark.parametrize(
    ("gamma", "options", "message"),
    [
        (brown_resnick(POINTS, 1e-4), {}, "bound of independence"),
        (brown_resnick(POINTS, 1e-4), {"nugget": True}, "bound of independence"),
        (brown_resnick(POINTS, 1, 0), {}, "bound: dependence hardly falls"),
        (brown_resnick(POINTS, 1, 0), {"nugget": True}, "dependence hardly falls"),
        (brown_resnick(POINTS, 1, 2), {}, "bound: smoothness_ is 1.99"),
        (brown_resnick(POINTS, 30, ratio=500), {"anisotropy": True}, "bound: ratio_"),
    ],
)
def test_a_fit_on_a_bound_warns(gamma, options, message):
    with pytest.warns(DataWarning, match=message):
        assert is_variogram(fit_exactly(POINTS, gamma, **options).variogram_)


def test_independent_columns_are_called_so():
    X = np.random.default_rng(0).random((100, 30))
    with pytest.warns(DataWarning, match="bound of independence"):
        assert to_pairs(SpatialVariogram(POINTS, Madogram()).fit(X).chi_).max() < 0.05


@pytest.mark.parametrize(
    ("points", "anisotropy"), [(POINTS[:2], False), (POINTS[:, [0, 0]], True)]
)
def test_sites_that_cannot_determine_the_fit(points, anisotropy):
    gamma = brown_resnick(points)
    with pytest.warns(DataWarning, match="too few different distances"):
        fit = fit_exactly(points, gamma, anisotropy=anisotropy)
    assert_allclose(fit.variogram_, gamma, rtol=1e-2)


def test_the_rest_of_the_package_works_on_it(stations, maxima):
    spatial = SpatialVariogram(stations, Madogram())
    search = GridSearchCV(spatial, {"anisotropy": [False, True]}, cv=2).fit(maxima)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    result = bootstrap(
        spatial, maxima, 20, statistic=lambda f: f.range_, random_state=0
    )
    assert abs(result.estimate - 0.4) < 3 * result.standard_error < 0.3
    assert len(ExtremalTree(spatial).fit(maxima).edges_) == 9
    assert EGLearn(spatial).fit(maxima).to_frame().columns.equals(stations.index)
    of_graph = SpatialVariogram(stations, ExtremalTree(Madogram())).fit(maxima)
    assert of_graph.effective_rows_ == 300 / 3
    path = threshold_path(SpatialVariogram(stations, pipeline()), maxima, [0.7, 0.8])
    assert all(map(is_variogram, path.variograms))


def test_a_pickle_holds_only_estimators(stations, maxima):
    fit = SpatialVariogram(stations, Madogram()).fit(maxima)
    stored = pickle.dumps(fit)
    assert stored.count(b"skvario.spatial") == 1
    assert_allclose(pickle.loads(stored).predict(maxima), fit.predict(maxima))


class OnALine(SpatialVariogram):
    """scikit-learn's checks use tables of many widths."""

    def fit(self, X, y=None):
        self.coordinates = np.arange(read_table(X).values.shape[1])
        try:
            return super().fit(X, y)
        finally:
            self.coordinates = None


@ignore_data_warnings
@checks.parametrize_with_checks([OnALine(None, VVariogramCV([0.5], ["gumbel"]))])
def test_common_checks(estimator, check):
    check(estimator)


@ignore_data_warnings
def test_column_name_checks():
    checks.check_dataframe_column_names_consistency(
        "OnALine", OnALine(None, Madogram())
    )


def test_a_fit_that_is_cut_short_warns(stations, maxima, monkeypatch):
    hurried = partial(least_squares, max_nfev=2)
    monkeypatch.setattr("skvario.spatial._fitting.least_squares", hurried)
    with pytest.warns(ConvergenceWarning, match="χ against distance"):
        SpatialVariogram(stations, Madogram()).fit(maxima)


def test_a_correlation_that_is_cut_short_warns(stations, maxima, monkeypatch):
    monkeypatch.setattr("skvario.spatial._l_moments.MAX_EVALUATIONS", 2)
    with pytest.warns(ConvergenceWarning, match="correlation against distance"):
        RegionalGEV(stations).fit(maxima)
