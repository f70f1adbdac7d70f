"""The estimators on Dask tables, held against the same tables in memory."""

import os
import pickle
from collections import Counter
from functools import partial

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV

from skvario import EnsembleVVariogram, VVariogramCV, VVariogramEstimator
from skvario._stats import _survey
from skvario._utils import memory
from skvario._variance import _pairwise
from skvario.estimators import empirical_chi
from skvario.exceptions import DataWarning, TooFewExceedancesError
from skvario.graph import EMTP2, EGLatent, EGLearn, ExtremalTree
from skvario.inspection import bootstrap
from skvario.models import HuslerReiss
from skvario.risk import JointTail
from skvario.spatial import SpatialVariogram
from tests.helpers import estimate, pipeline, with_gaps

UNEVEN = ((0, 400, 1, 0, 599, 0), (2, 3))
SITES = np.array([[0, 0], [1, 2], [2, 1], [3, 4], [4, 0]])


@pytest.fixture
def few_knots(monkeypatch):
    """Give each column as few knots as the widest table's get."""
    monkeypatch.setattr(_survey, "_ALL_KNOTS", 0)


@pytest.fixture
def nothing_fits(monkeypatch):
    """Leave room for a fit's matrices, but not for loading 1000 rows."""
    monkeypatch.setattr(memory, "memory_limit", lambda: 100_000)


def long_table(n=100_000, d=4):
    rng = np.random.default_rng(0)
    return np.exp(rng.normal(size=(n, d)) + rng.standard_exponential((n, 1)))


LONG = {
    "even": (lambda X: X, 25_000),
    "one block": (lambda X: X, -1),
    "columns": (lambda X: X, (-1, 1)),
    "uneven and empty": (lambda X: X, ((0, 3, 70_000, 0, 0, 1, 29_996, 0), (1, 3))),
    "sorted": (lambda X: X[X[:, 0].argsort()], 12_345),
    "extremes first": (lambda X: X[(-X.max(axis=1)).argsort()], 12_345),
    "ties": (lambda X: np.maximum(X, 1).round(2), 25_000),
    "gaps": (lambda X: with_gaps(X, 0.1), 25_000),
    "gaps last": (lambda X: (Y := with_gaps(X, 0.3))[Y[:, 0].argsort()], 25_000),
}


@pytest.mark.parametrize("case", LONG)
@pytest.mark.slow
def test_a_long_table_is_within_a_thousandth(case, few_knots):
    change, chunks = LONG[case]
    X = change(long_table())
    lazy = da.from_array(X, chunks)
    found, expected = pipeline(0.99).fit(lazy), pipeline(0.99).fit(X)
    assert_allclose(found[-1].variogram_, expected[-1].variogram_, rtol=1e-3)
    assert_allclose(found.score(X[::5]), expected.score(X[::5]), rtol=1e-3)


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize(
    "estimator",
    [
        EnsembleVVariogram(n_directions=30, mass_range=(0.2, 0.9), shrinkage="auto"),
        VVariogramEstimator("v0"),
    ],
    ids=["ensemble", "v0"],
)
def test_every_fitted_attribute_is_as_in_memory(raw, estimator, gaps):
    Y = pipeline()[:2].fit_transform(with_gaps(raw, gaps))
    found = clone(estimator).fit(da.from_array(Y, UNEVEN))
    expected = clone(estimator).fit(Y)
    assert vars(found).keys() == vars(expected).keys()
    for name in (name for name in vars(expected) if name.endswith("_")):
        assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-10)


def test_gaps_in_several_passes_and_half_spaces_left_out(monkeypatch):
    monkeypatch.setattr(_pairwise, "_MOMENTS", 200)
    Y = pipeline()[:2].fit_transform(with_gaps(long_table(2000), 0.1))
    estimator, fits = EnsembleVVariogram(n_directions=30, min_exceedances=150), []
    for table in (Y, da.from_array(Y, 400)):
        with pytest.warns(DataWarning, match="left out"):
            fits.append(clone(estimator).fit(table))
    assert_allclose(fits[1].variogram_, fits[0].variogram_, rtol=1e-10)
    assert_allclose(fits[1].effective_rows_, fits[0].effective_rows_, rtol=1e-10)


def test_a_fit_makes_five_passes_and_does_not_grow(few_knots):
    reads = Counter()

    def read(block, block_id):
        reads[len(block), block_id] += 1
        return block

    sizes = []
    for n in (40_000, 400_000):
        X = da.from_array(long_table(n, 2), n // 4).map_blocks(read, meta=np.ones(0))
        sizes.append(len(pickle.dumps(pipeline(0.99, "unit").fit(X))))
    assert list(reads.values()) == [5] * 8
    assert sizes[1] < 1.1 * sizes[0]


def test_labels_and_grids(frame, nothing_fits):
    pipe = pipeline(0.9, VVariogramEstimator("c")).set_output(transform="pandas")
    found = clone(pipe).fit(dd.from_pandas(frame, 3))
    pd.testing.assert_frame_equal(found[-1].to_frame(), pipe.fit(frame)[-1].to_frame())
    with pytest.raises(ValueError, match="same order"):
        found.score(dd.from_pandas(frame[list("bacde")], 3))

    values = np.c_[np.full(1000, np.nan), frame].T.reshape(2, 3, 1000)
    coords = {"lat": [50, 51], "lon": [4, 5, 6], "time": range(1000)}
    rain = xr.DataArray(values, coords).chunk(lat=1, lon=2, time=300)
    tree = ExtremalTree(pipeline()).fit(rain)
    expected = ExtremalTree(pipeline()).fit(rain.compute().data.reshape(6, -1).T[:, 1:])
    assert_allclose(tree.variogram_, expected.variogram_, rtol=1e-8)
    assert tree.to_frame().index[0] == (50, 5)
    assert_array_equal(tree.mask_, np.isnan(values[..., 0]))


def test_partitions_are_matched_by_label(frame):
    parts = [frame[:400], frame[400:][list("edcba")]]
    lazy = dd.from_map(lambda i: parts[i], [0, 1], enforce_metadata=False)
    assert_allclose(estimate(lazy), estimate(frame), rtol=1e-10)


def test_scores(frame, nothing_fits):
    frame = frame.mask(np.isnan(with_gaps(frame, 0.1)))
    frame.iloc[5:50] = np.nan
    lazy, weights = dd.from_pandas(frame, 3), pd.Series(np.arange(1000.0))[::-1]
    found, expected = pipeline().fit(lazy), pipeline().fit(frame)
    rows = found.score_samples(lazy)
    assert isinstance(rows, da.Array)
    assert_allclose(rows.compute(), expected.score_samples(frame), rtol=1e-10)
    assert_allclose(expected.score(lazy), expected.score(frame))
    Y = pipeline()[:2].set_output(transform="pandas").fit_transform(lazy)
    step = EnsembleVVariogram("unit").fit(Y)
    assert_allclose(
        step.score(Y, sample_weight=dd.from_pandas(weights, 2, sort=False)),
        step.score(Y.compute(), sample_weight=np.arange(1000)),
    )


@pytest.mark.parametrize(
    "wrap",
    [
        ExtremalTree,
        EGLearn,
        EMTP2,
        EGLatent,
        partial(SpatialVariogram, SITES),
    ],
    ids=["tree", "EGLearn", "EMTP2", "EGLatent", "spatial"],
)
def test_wrappers_never_load(wrap, monkeypatch):
    model = HuslerReiss(cdist(SITES, SITES) / 2)
    frame = pd.DataFrame(model.sample_max_stable(1000, random_state=0)).add_prefix("x_")
    expected, lazy = wrap(estimator=pipeline()).fit(frame), dd.from_pandas(frame, 2)
    monkeypatch.setattr("skvario._tables._read.check_memory", None)
    for pipe in (pipeline(), FrozenEstimator(expected.estimator_)):
        found = wrap(estimator=pipe).fit(lazy)
        pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())
        assert_allclose(found.score(lazy), expected.score(frame), rtol=1e-6)


def test_a_wrapped_search_gets_a_loaded_table(frame):
    tree = ExtremalTree(
        GridSearchCV(pipeline(), {"thresholder__quantile": [0.9]}, cv=2)
    )
    found = clone(tree).fit(dd.from_pandas(frame, 3))
    assert_array_equal(found.variogram_, tree.fit(frame).variogram_)


def test_what_needs_the_whole_table_says_what_to_use():
    huge = da.zeros((10**10, 100), chunks=10**9)
    for fit in (
        VVariogramCV().fit,
        ExtremalTree().fit,
        JointTail(estimator=pipeline()).fit,
        lambda X: bootstrap(pipeline(), X),
    ):
        with pytest.raises(ValueError, match=r"8,000.0 GB.*make_pipeline\(Rank"):
            fit(huge)


def test_empirical_chi(raw, nothing_fits):
    X = with_gaps(raw, 0.1)
    Y, expected = pipeline()[:2].fit_transform(X), empirical_chi(X, 0.9)
    assert_array_equal(empirical_chi(da.from_array(X, UNEVEN), 0.9), expected)
    assert_array_equal(empirical_chi(da.from_array(Y, UNEVEN)), expected)


def apart(X):
    return X.assign(a=X.a.where(X.index < 500), b=X.b.where(X.index >= 500))


@pytest.mark.parametrize(
    ("change", "pipe"),
    [
        (lambda X: X.assign(c=np.nan), pipeline()),
        (lambda X: X.assign(c=7), pipeline()),
        (lambda X: X.assign(c=7), pipeline()[1:]),
        (lambda X: X.assign(c=7), pipeline()[2:]),
        (lambda X: X.assign(c=X.c.where(X.index != 9, np.inf)), pipeline()),
        (lambda X: X.assign(c="north"), pipeline()),
        (lambda X: X.assign(c=pd.Timedelta("1D")), pipeline()),
        (lambda X: X[["a"]], pipeline()),
        (lambda X: X[:1], pipeline()),
        (lambda X: X[:0], pipeline()),
        (lambda X: X, pipeline(0.9999)),
        (apart, pipeline()),
        (apart, pipeline(0.9, EnsembleVVariogram(nan_policy="raise"))),
    ],
)
def test_errors_are_as_in_memory(frame, change, pipe):
    table, pipe = change(frame), clone(pipe).set_output(transform="pandas")
    with pytest.raises((ValueError, TooFewExceedancesError)) as expected:
        pipe.fit(table)
    with pytest.raises(expected.type) as found:
        pipe.fit(dd.from_pandas(table, 2))
    assert str(found.value).startswith(str(expected.value))


def test_a_vector_and_raw_data_are_noticed(raw):
    with pytest.raises(ValueError, match="2D table"):
        estimate(da.ones(10))
    with pytest.warns(DataWarning, match="Raw data needs"):
        EnsembleVVariogram("unit").fit(da.from_array(100 * long_table(), 30_000))


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(tmp_path, few_knots):
    from distributed import Client, LocalCluster

    X, log, own_pid = long_table(20_000), tmp_path / "reads", os.getpid()

    def read(block, block_id):
        """Kill the worker that reads the last block in the last pass."""
        if block_id[0] == 7 and os.getpid() != own_pid:
            with log.open("a") as file:
                print(os.getpid(), file=file)
            if len(log.read_text().split()) == 5:
                psutil.Process().kill()
        return block

    lazy = da.from_array(X, (2500, 4)).map_blocks(read, meta=np.ones(0))
    undisturbed = estimate(lazy, 0.99)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        found = estimate(lazy, 0.99)
        client.wait_for_workers(2)  # a worker in mid-restart does not close cleanly
    readers = log.read_text().split()
    assert readers[4] not in readers[5:] != []
    assert_allclose(found, undisturbed, rtol=1e-12)
    assert_allclose(found, estimate(X, 0.99), rtol=1e-3)
