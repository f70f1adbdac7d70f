import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skvario._stats import count_among, make_knots, recount, survey, values_at
from skvario._stats._knots import merge_knots

columns = st.lists(st.integers(-5, 5), max_size=30).map(lambda x: np.sort(x) / 2)


@given(columns, columns.filter(len))
def test_a_knot_for_each_value_loses_nothing(first, second):
    knots = merge_knots(make_knots(first, 16), make_knots(second, 16), 16)
    both, new = np.sort(np.r_[first, second]), np.arange(-12, 13) / 4
    assert_array_equal(count_among(knots, new), count_among(both, new))
    ranks = np.arange(0, len(both) + 2, 0.25)
    assert_allclose(values_at(knots, ranks), values_at(both, ranks))


@given(columns, columns)
def test_counts_are_those_of_a_plain_search(column, values):
    expected = [column.searchsorted(values, side) for side in ("left", "right")]
    assert_array_equal(count_among(column, values), expected)


def test_knots_without_ties_have_their_exact_ranks():
    column = np.sort(np.random.default_rng(0).random(1000))
    knots = make_knots(column, 64)
    assert_array_equal(knots[0, [0, -1]], column[[0, -1]])
    assert_array_equal(knots[1:], count_among(column, knots[0]))


@pytest.mark.parametrize("order", ["shuffled", "sorted"])
def test_few_knots_are_dense_in_the_tail(order):
    column = np.random.default_rng(0).standard_cauchy(200_000)
    ordered = np.sort(column)
    X = da.from_array((ordered if order == "sorted" else column)[:, None], 7001)
    (knots,) = survey(X).knots
    assert knots.shape[1] <= 2048
    assert_array_equal(knots[0, -200:], ordered[-200:])
    assert knots[0, 0] == ordered[0]
    (exact,) = recount(X, [knots])
    assert_array_equal(exact[1:], count_among(ordered, knots[0]))
    spacing = np.log(len(column) / 256) / 1536  # of the knots, which bounds the error
    for found in (knots, exact):
        from_top = len(column) - count_among(found, ordered)[0]
        assert_allclose(from_top, np.arange(len(column), 0, -1), rtol=spacing)


def test_a_survey_counts_every_row_and_samples_evenly():
    X = np.arange(600_000.0).reshape(-1, 2) - 10
    X[100:110], X[200:205, 1] = np.nan, np.nan
    found = survey(da.from_array(X, ((0, 1, 250_000, 0, 49_999), 2)), count=np.nansum)
    assert found.n_rows == len(X) - 10
    assert found.tally == np.nansum(X)
    assert_array_equal(found.n_observed, np.isfinite(X).sum(axis=0))
    assert len(found.sample) < len(X) / 4
    levels = [0, 0.1, 0.5, 0.9, 1]
    for table in (found.sample, found.quantiles()):
        assert_allclose(
            np.nanquantile(table, levels, axis=0),
            np.nanquantile(X, levels, axis=0),
            atol=100,
        )
