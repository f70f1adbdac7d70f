"""The transformers on Dask tables, held against the same tables in memory."""

import pickle
import warnings

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from dask.callbacks import Callback
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skvario import RankStandardizer, Thresholder
from skvario._stats import _survey
from skvario.exceptions import DataWarning
from tests.helpers import ignore_data_warnings, with_gaps

UNEVEN = ((0, 400, 1, 0, 599, 0), (2, 3))


@pytest.fixture
def untidy(raw):
    X = with_gaps(raw, 0.05)
    X[:, :2] = X[:, :2].round(1)
    return X


@pytest.mark.parametrize("ties", ["average", "max", "ordinal"])
def test_a_short_table_has_exact_ranks(untidy, ties):
    expected = RankStandardizer(ties).fit(untidy)
    lazy, fitted = da.from_array(untidy, UNEVEN), RankStandardizer(ties)
    margins = fitted.fit_transform(lazy)
    assert isinstance(margins, da.Array)
    assert_allclose(margins, expected.transform(untidy), rtol=1e-12)
    assert_allclose(expected.transform(lazy), margins, rtol=1e-12)
    assert_array_equal(fitted.n_observed_, expected.n_observed_)
    assert_array_equal(fitted.inverse_transform(margins).compute(), untidy)
    new = 2 * untidy[::3] - 3
    new[:, :2] = new[:, :2].round(1)
    assert_allclose(fitted.transform(new), expected.transform(new), rtol=1e-12)


@pytest.mark.parametrize("ties", ["ordinal", "random"])
def test_breaking_ties_leaves_untied_values_alone(raw, ties):
    margins = RankStandardizer(ties).fit_transform(da.from_array(raw, UNEVEN))
    assert_allclose(margins, RankStandardizer().fit_transform(raw), rtol=1e-12)


@ignore_data_warnings
def test_random_ties_are_seeded_uniform_and_independent():
    X = np.random.default_rng(0).integers(2, size=(20_000, 2))
    ranker, lazy = RankStandardizer("random", random_state=0), da.from_array(X, 500)
    margins = ranker.fit_transform(lazy).compute()
    assert_array_equal(ranker.fit_transform(lazy), margins)
    u = -np.expm1(-margins)
    assert u[X[:, 0] == 0, 0].max() < u[X[:, 0] == 1, 0].min()
    assert_allclose(np.sort(u[:, 0]), np.linspace(0, 1, len(u)), atol=0.015)
    chance = u - X / 2
    assert abs(np.corrcoef(chance.T)[0, 1]) < 0.03
    assert abs(np.corrcoef(chance[500:, 0], chance[:-500, 0])[0, 1]) < 0.03


def test_the_fit_stops_growing_with_the_rows(monkeypatch):
    monkeypatch.setattr(_survey, "_ALL_KNOTS", 0)
    X = da.random.default_rng(0).random((400_000, 2), chunks=(50_000, 2))
    size = len(pickle.dumps(RankStandardizer().fit(X)))
    assert size < 1.01 * 2 * _survey._MIN_KNOTS * 3 * 8


def test_a_refit_forgets_the_other_kind_of_table(raw):
    ranker, lazy = RankStandardizer(), da.from_array(2 * raw, 300)
    expected = ranker.fit_transform(raw)
    margins = ranker.fit_transform(lazy)
    assert not hasattr(ranker, "sorted_values_")
    assert_allclose(ranker.fit(raw).transform(raw), expected)
    assert_allclose(margins, expected)  # computed after the refit


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_transforming_computes_nothing(frame, output):
    steps = make_pipeline(RankStandardizer(), Thresholder(0.9, "gumbel"))
    steps.set_output(transform=output).fit(frame)
    lazy, runs = dd.from_pandas(frame, 3), []
    with Callback(start=runs.append):
        Y = steps.transform(lazy)
        back = steps.inverse_transform(Y)
    assert not runs
    assert isinstance(Y, da.Array if output == "default" else dd.DataFrame)
    assert_allclose(Y.compute(), np.asarray(steps.transform(frame)))
    assert_allclose(back.compute(), frame)


def test_pandas_output_keeps_labels_and_dates(frame, tmp_path):
    frame.index = pd.date_range("2000", periods=len(frame))
    dd.from_pandas(frame, 8).to_parquet(tmp_path)
    steps = make_pipeline(RankStandardizer(), Thresholder())
    steps.set_output(transform="pandas")
    # Dask joins the files of a selection of columns into fewer partitions.
    found = steps.fit_transform(dd.read_parquet(tmp_path)[["d", "b"]]).compute()
    expected = steps.fit_transform(frame[["d", "b"]])
    pd.testing.assert_frame_equal(
        found, expected, check_freq=False, check_names=False, check_column_type=False
    )


def long_frame():
    rng = np.random.default_rng(0)
    return pd.DataFrame(rng.gamma(2, size=(100_000, 3)), columns=list("abc"))


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda X: (X.a + X.b).where(X.index != 77_777, -9999), "marks a gap"),
        (lambda X: X.a.clip(upper=7), "cap"),
        (lambda X: X.index + 1, "counter"),
        (lambda X: (X.a - 2).cumsum(), "wanders"),
        (lambda X: np.exp(X.a), "twin"),
    ],
)
def test_doubtful_columns_of_a_long_table_are_noticed(column, message):
    with pytest.warns(DataWarning, match=message) as caught:
        RankStandardizer().fit(dd.from_pandas(long_frame().assign(bad=column), 3))
    assert len(caught) == 1
    assert "'bad'" in str(caught[0].message)


def test_rare_events_that_the_sample_misses_are_no_twins_or_counters():
    X = long_frame().assign(d=0.0, e=0.0)
    X.loc[[101, 303], "d"], X.loc[[505, 707], "e"] = [1.5, 2.5], [1.5, 2.5]
    with warnings.catch_warnings(action="error"):
        RankStandardizer().fit(dd.from_pandas(X, 1))


def test_the_thresholder_warns_as_in_memory():
    X = long_frame().assign(c=lambda X: (X.c > 3) + 0.0)
    for table in (X.assign(c=X.c - 1), RankStandardizer().fit_transform(X)):
        lazy = dd.from_pandas(pd.DataFrame(table), 3)
        messages = []
        for form in (pd.DataFrame(table), lazy):
            with pytest.warns(DataWarning, match="not on standard|straddle") as caught:
                Thresholder(0.95).fit(form)
            messages.append(str(caught[0].message))
        assert messages[0] == messages[1]


@pytest.mark.parametrize("order", ["shuffled", "sorted", "mostly empty"])
def test_the_thresholder_reads_all_blocks_only_if_a_few_leave_doubt(order):
    margins, reads = np.random.default_rng(0).standard_exponential((40_000, 2)), set()
    if order == "sorted":
        margins.sort(axis=0)
    chunks = (40_000, *[0] * 19) if order == "mostly empty" else 2000

    def read(block, block_id):
        reads.add(block_id)
        return block

    Thresholder().fit(
        da.from_array(margins, (chunks, 2)).map_blocks(read, meta=margins)
    )
    assert len(reads) == (4 if order == "shuffled" else 20)


def test_the_thresholder_finds_ties_in_a_table_of_many_blocks():
    X = long_frame().assign(c=lambda X: (X.c > 3) + 0.0)
    margins = pd.DataFrame(RankStandardizer().fit_transform(X))
    with pytest.warns(DataWarning, match="straddle"):
        Thresholder(0.95).fit(dd.from_pandas(margins, 12))
