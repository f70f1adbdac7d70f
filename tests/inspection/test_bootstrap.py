import joblib
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator

from skvario import EnsembleVVariogram, VVariogramCV, VVariogramEstimator
from skvario.exceptions import DataWarning
from skvario.inspection import bootstrap
from skvario.models import HuslerReiss, Logistic
from skvario.risk import JointTail
from tests.helpers import estimate, pipeline

PAIRS = np.triu_indices(5, 1)


@pytest.fixture
def model(weak):
    return HuslerReiss(weak[:5, :5])


@pytest.mark.slow
def test_intervals_cover_on_pareto_samples(model):
    covered = []
    for seed in range(30):
        Y = model.sample(600, random_state=seed)
        result = bootstrap(EnsembleVVariogram("unit"), Y, 100, random_state=seed)
        covered.append(
            ((result.low <= model.variogram) & (model.variogram <= result.high))[PAIRS]
        )
    assert 0.90 <= np.mean(covered) <= 0.98


def errors_over_spread(simulate, block_sizes=(None,)):
    samples = list(map(simulate, range(200)))
    spread = np.std([estimate(X, 0.9, "unit") for X in samples], axis=0)
    for size in block_sizes:
        errors = [
            bootstrap(
                pipeline(0.9, "unit"), X, 50, block_size=size, random_state=seed
            ).standard_error
            for seed, X in enumerate(samples[:4])
        ]
        yield np.mean(np.mean(errors, axis=0)[PAIRS] / spread[PAIRS])


@pytest.mark.slow
def test_standard_errors_on_max_stable_data(model):
    (rows,) = errors_over_spread(lambda seed: model.sample_max_stable(2000, seed))
    assert rows == pytest.approx(1, abs=0.25)


@pytest.mark.slow
def test_blocks_come_closer_under_serial_dependence(model):
    def moving_maxima(seed):
        Z = model.sample_max_stable(2004, seed)
        return np.max([Z[k : k + 2000] - 0.01 * k for k in range(5)], axis=0)

    rows, blocks = errors_over_spread(moving_maxima, [None, 40])
    assert rows < 0.75
    assert blocks == pytest.approx(1, abs=0.25)


@pytest.mark.slow
def test_standard_errors_of_the_search(model):
    samples = [model.sample_max_stable(1000, seed) for seed in range(200)]
    spread = np.std([VVariogramCV().fit(X).variogram_[PAIRS] for X in samples], axis=0)
    errors = [
        bootstrap(VVariogramCV(), X, 15, random_state=seed).standard_error[PAIRS]
        for seed, X in enumerate(samples[:15])
    ]
    assert 0.85 < np.mean(errors / spread) < 1.2


class Recorder(BaseEstimator):
    def __init__(self, cv=5):
        self.cv = cv

    def fit(self, X, y=None):
        self.taken_ = np.bincount(X[:, 0].astype(int), minlength=120)
        return self


@pytest.mark.parametrize("block_size", [1, 10])
def test_a_search_gets_halves_without_repeats(block_size):
    X = np.arange(240.0).reshape(2, 120).T
    taken = bootstrap(
        Recorder(), X, 200, block_size, statistic=lambda fit: fit.taken_, random_state=0
    ).resamples
    assert taken.max() == 1
    assert np.ptp(taken.sum(axis=1)) == block_size
    assert_allclose(taken.mean(axis=0), 0.46, atol=0.15)
    cuts = np.count_nonzero(taken != np.roll(taken, 1, axis=1), axis=1)
    assert cuts.mean() == pytest.approx(60 / block_size, rel=0.15)


def test_the_interval_of_halves_is_centred_on_the_estimate():
    X = np.arange(240.0).reshape(2, 120).T
    result = bootstrap(Recorder(), X, 50, statistic=lambda fit: fit.taken_.sum())
    assert result.low <= 120 <= result.high


def test_result_and_repeatability(frame, capsys):
    pipe = pipeline(0.9, EnsembleVVariogram(n_directions=20, random_state=None))
    serial = bootstrap(pipe, frame, 8, random_state=0, verbose=1)
    assert "8/8" in capsys.readouterr().err
    assert serial.feature_names == list("abcde")
    assert not hasattr(pipe[-1], "variogram_")
    parallel = bootstrap(pipe, pl.from_pandas(frame), 8, random_state=0, n_jobs=2)
    assert_allclose(parallel.resamples, serial.resamples, rtol=1e-12)
    assert_array_equal(bootstrap(pipeline(), frame, 2).variogram, estimate(frame))


def test_a_dask_cluster_gives_the_same_numbers(raw):
    from distributed import Client, LocalCluster

    def work(n_jobs):
        search = VVariogramCV([0.8, 0.9], n_jobs=n_jobs).fit(raw)
        return search.variogram_, bootstrap(
            pipeline(), raw, 6, n_jobs=n_jobs, random_state=0
        ).low

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        on_cluster = work(-1)
        assert sum(
            client.run(lambda dask_worker: dask_worker.state.executed_count).values()
        )
    assert_allclose(on_cluster, work(None), rtol=1e-12)


def test_resamples_that_fail_are_reported(model):
    Y = model.sample(300, random_state=0)
    count = VVariogramEstimator().fit(Y).n_exceedances_
    with pytest.warns(DataWarning, match="resamples could not be fitted"):
        result = bootstrap(
            VVariogramEstimator(min_exceedances=count - 10), Y, random_state=0
        )
    assert 160 < len(result.resamples) < 200
    with pytest.raises(ValueError, match=r"could not be fitted.*min_exceedances"):
        bootstrap(VVariogramEstimator(min_exceedances=count), Y, random_state=0)


@pytest.mark.parametrize(
    "bad",
    [
        {"n_resamples": 1},
        {"block_size": 0},
        {"statistic": "chi"},
        {"block_size": 900},
        {"confidence_level": 95},
    ],
    ids=str,
)
def test_bad_arguments(raw, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        bootstrap(pipeline(), raw, **bad)


def test_any_statistic(frame):
    def run(statistic):
        pipe = pipeline(0.9, "unit").set_output(transform="pandas")
        return bootstrap(pipe, frame, 20, statistic=statistic, random_state=0)

    whole, entry = run(None), run(lambda fit: fit[-1].variogram_[0, 1])
    assert (entry.estimate, entry.low) == (whole.variogram[0, 1], whole.low[0, 1])
    ranked = run(lambda fit: fit[-1].to_frame()["a"].sort_values())
    assert_allclose(ranked.high[list("abcde")], whole.high[0])
    endless = run(
        lambda fit: np.inf if fit[-1].variogram_[0, 1] > entry.estimate else 1
    )
    assert (endless.low, endless.high, endless.standard_error) == (1, np.inf, np.inf)


def test_a_narrowed_search_gives_the_interval_of_the_whole_one():
    X = Logistic(0.6, 3).sample_max_stable(2000, random_state=0)

    def statistic(fit):
        return [np.log(fit.probability([5, 5, 5])), len(fit.estimator_.scales)]

    narrow, whole = (
        bootstrap(JointTail(inner), X, 12, statistic=statistic, random_state=0)
        for inner in (None, VVariogramCV())
    )
    assert (narrow.resamples[:, 1] == 1).all()
    assert (whole.resamples[:, 1] == 3).all()
    change = narrow.resamples[:, 0] - whole.resamples[:, 0]
    assert np.abs(change).mean() < 0.2 * whole.standard_error[0]
