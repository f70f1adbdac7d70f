import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata

from skvario import RankStandardizer
from skvario._stats._ranks import rank_columns
from tests.helpers import with_gaps


def slow_margins(X, ties):
    ranks = rankdata(X, ties, axis=0, nan_policy="omit")
    return -np.log(1 - ranks / (np.sum(~np.isnan(X), axis=0) + 1))


awkward = st.one_of(
    st.floats(allow_infinity=False),
    st.sampled_from([0.0, -0.0, 1.0, 1 + 2e-16, 1 + 5e-16, -1.7e308, 1.7e308, -np.nan]),
)


@given(
    arrays(float, st.tuples(st.integers(2, 40), st.integers(1, 4)), elements=awkward),
    st.sampled_from(["average", "max", "ordinal"]),
)
def test_the_fast_sort_ranks_any_floats_as_scipy_does(X, ties):
    X[0] = 0.5  # scipy refuses an empty column
    margins, ordered = rank_columns(X, ties)
    assert_allclose(margins, slow_margins(X, ties), rtol=1e-12)
    assert_array_equal(ordered, np.sort(X, axis=0).T)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_long_columns_that_differ_in_their_last_bits(n_jobs):
    X = 1e9 + np.random.default_rng(0).normal(0, 1e-3, (150_000, 3))
    X[:, 0] = np.where(X[:, 0] < 1e9 - 3e-3, -5.0, X[:, 0])
    margins = RankStandardizer(n_jobs=n_jobs).fit_transform(X)
    assert_allclose(margins, slow_margins(X, "average"), rtol=1e-9)


@pytest.mark.parametrize("ties", ["average", "max", "ordinal", "random"])
def test_transform_repeats_fit_transform_and_can_be_undone(raw, ties):
    X = with_gaps(raw.round(1), 0.1)
    standardizer = RankStandardizer(ties)
    margins = standardizer.fit_transform(X)
    assert_array_equal(np.isnan(margins), np.isnan(X))
    assert_array_equal(standardizer.transform(X), margins)
    assert_array_equal(standardizer.inverse_transform(margins), X)


def test_random_ties_are_seeded_and_independent_across_columns():
    X = np.random.default_rng(0).integers(2, size=(4000, 2))
    a, b, c = (
        RankStandardizer("random", random_state=s).fit_transform(X) for s in (0, 0, 1)
    )
    assert_array_equal(a, b)
    assert (a != c).any()
    assert len(np.unique(a[:, 0])) == 4000
    assert abs(np.corrcoef(a[X.all(axis=1)].T)[0, 1]) < 5 / np.sqrt(1000)


def test_new_values_get_ranks_between_the_old_ones():
    standardizer = RankStandardizer().fit([[1], [2], [3]])
    margins = standardizer.transform([[-1e300], [1], [2.7], [1e300]])
    assert_allclose(4 * (1 - np.exp(-margins.ravel())), [0.5, 1, 2.5, 3.5])


def test_bad_ties(raw):
    with pytest.raises(ValueError, match="ties must be one of 'average', 'max'"):
        RankStandardizer("min").fit(raw)
