import dask.array as da
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist, pdist, squareform

from skvario.estimators import Madogram
from skvario.models import HuslerReiss
from skvario.preprocessing import TailStandardizer
from skvario.spatial import SpatialVariogram
from skvario.spatial._kriging import gumbel_correlation, krige, to_gumbel
from tests.helpers import (
    assert_mean,
    ignore_data_warnings,
    pipeline,
    real_data,
    shared,
    with_gaps,
)


@pytest.mark.parametrize("gamma", [1e-3, 0.5, 4, 50])
def test_the_correlation_is_that_of_maxima(gamma):
    Z = HuslerReiss([[0, gamma], [gamma, 0]]).sample_max_stable(100_000, 0)
    halved = (Z[:, 0] - Z[:, 1]) ** 2 / 2
    assert_mean(halved, np.pi**2 / 6 * (1 - gumbel_correlation(np.array(gamma))))


def test_a_gap_is_like_a_gauge_that_is_not_there(stations):
    rng = np.random.default_rng(0)
    u, targets = with_gaps(rng.random((20, 10)), 0.3), rng.random((3, 2))

    def predict(u, gauges):
        law = krige(to_gumbel(u), cdist(gauges, gauges), [cdist(gauges, targets)])
        return law.quantile(0.1, 100)

    together = predict(u, stations)
    for k, seen in enumerate(np.isfinite(u)):
        assert_allclose(together[[k]], predict(u[[k]][:, seen], stations[seen]), 1e-6)


@pytest.mark.parametrize("estimator", [Madogram(), pipeline(0.7)], ids=str)
def test_at_a_gauge_and_far_from_all(stations, maxima, estimator):
    fit = SpatialVariogram(stations, estimator).fit(maxima)
    assert_allclose(fit.predict(maxima, stations), maxima.rank() / 301, atol=1e-4)
    far = fit.predict(maxima, [1e6, 0], return_interval=True, confidence_level=0.8)
    assert_allclose(
        far, np.broadcast_to([[[0.5]], [[0.1]], [[0.9]]], (3, 300, 1)), 1e-4
    )


def test_gaps_are_filled_and_an_empty_row_is_not(stations, maxima):
    fit = SpatialVariogram(stations, Madogram()).fit(maxima)
    rows = maxima[:3].copy()
    rows.iloc[0], rows.iloc[1, 4], rows.iloc[2] = np.nan, np.nan, 1e9
    middle, low, high = fit.predict(rows, return_interval=True)
    assert np.isnan(middle[0]).all()
    assert (high - low)[1].argmax() == 4
    assert ((low > 0) & (low < middle) & (middle < high) & (high < 1))[1:].all()
    assert middle[1, 4] == pytest.approx(fit.predict(rows, stations)[1, 4])
    assert_allclose(middle[2], 300.5 / 301)
    with pytest.raises(ValueError, match="same order"):
        fit.predict(rows.iloc[:, ::-1])


def test_a_fitted_tail_reaches_beyond_the_record(stations, maxima):
    X = np.exp(maxima)
    pipe = pipeline(0.7).set_params(rankstandardizer=TailStandardizer())
    fit, storm = SpatialVariogram(stations, pipe).fit(X), 100 * X.max().to_frame().T
    assert 1 - 1e-3 < fit.predict(storm, [0.5, 0.5]).item() < 1


def test_a_dask_table_is_read_only_by_the_estimator(stations, maxima):
    X, points, reads = maxima.to_numpy(), stations.to_numpy(), []
    lazy = da.from_array(X, (100, 10)).map_blocks(lambda b: reads.append(len(b)) or b)
    reads.clear()
    pipeline(0.7).fit(lazy)
    alone = sum(reads)
    fit, eager = (SpatialVariogram(points, pipeline(0.7)) for _ in range(2))
    fit.fit(lazy)
    assert sum(reads) == 2 * alone > 0
    assert_allclose(fit.variogram_, eager.fit(X).variogram_, 1e-6)
    assert_allclose(fit.predict(lazy, [0.5, 0.5]), eager.predict(X, [0.5, 0.5]), 1e-6)


def test_a_stream_is_read_once(stations, maxima):
    stream = pa.Table.from_pandas(maxima).to_reader()
    fit = SpatialVariogram(stations, Madogram()).fit(stream)
    assert_allclose(fit.predict(maxima), maxima.rank() / 301)


@pytest.mark.parametrize(("scale", "smoothness"), [(0.3, 0.8), (0.08, 1), (1, 1.6)])
def test_intervals_cover(scale, smoothness):
    points = np.random.default_rng(0).random((45, 2))
    model = HuslerReiss(2 * squareform(pdist(points) / scale) ** smoothness)
    X = model.sample_max_stable(1500, 0)
    fit = SpatialVariogram(points[:30], Madogram()).fit(X[:1000, :30])
    _, low, high = fit.predict(X[1000:, :30], points[30:], return_interval=True)
    truth = np.exp(-np.exp(-X[1000:, 30:]))
    covered, level = (low < truth) & (truth < high), X[1000:, :30].mean(axis=1)
    assert 0.85 < covered.mean() < 0.95
    assert 0.85 < covered[level > np.quantile(level, 0.8)].mean() < 0.95


@ignore_data_warnings
@pytest.mark.parametrize(
    ("name", "sites"), [("knmi_gusts", "knmi"), ("swiss_rain_maxima", "swiss_rain")]
)
def test_it_beats_the_nearest_gauge_and_the_mean(name, sites):
    X = real_data(name)
    stations = pd.read_csv(shared(f"data/{sites}_stations.csv"), index_col=0)
    fit = SpatialVariogram(stations, Madogram() if "maxima" in name else None).fit(X)
    u, errors = X.rank() / (len(X) + 1), []
    for j, station in enumerate(X):
        mean = u.drop(columns=station).mean(axis=1)
        nearest = u.iloc[:, fit.distances_[j].argsort()[1]]
        kriged = fit.predict(X.assign(**{station: np.nan}))[:, j]
        wrong = np.array([kriged, nearest, mean]) - u[station].to_numpy()
        errors += list(wrong.T[mean > mean.quantile(0.9)])
    ours, *rivals = np.mean(np.square(errors), axis=0)
    assert ours < min(rivals)
