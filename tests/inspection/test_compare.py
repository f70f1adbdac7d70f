from itertools import combinations

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from scipy.stats import norm, rankdata

from skvario.estimators import empirical_chi
from skvario.exceptions import DataWarning
from skvario.inspection import compare_dependence
from skvario.inspection._compare import _measure
from skvario.models import Logistic
from tests.helpers import dated, ignore_data_warnings, with_gaps


def draw(seed, n=600, d=3):
    return Logistic(0.5, d).sample_max_stable(n, seed)


def slow(X):
    return lfilter([1], [1, -0.9], X - X.mean(), axis=0)


def other_body(X):
    ordinary = (np.quantile(X, 0.8, axis=0) > X).all(axis=1)
    X[ordinary] = np.random.default_rng(0).permuted(X[ordinary], axis=0)
    return X


def late_start(X):
    X[:450, 0] = np.nan
    return X


@ignore_data_warnings
@pytest.mark.parametrize(
    "records",
    [
        lambda X, Y: (np.exp(X), other_body(Y)),
        lambda X, Y: (X.clip(1.3), Y),
        lambda X, Y: (X.round(), Y[:200]),
        lambda X, Y: (late_start(X), with_gaps(Y, 0.1)),
        lambda X, Y: (slow(X), slow(Y)),
    ],
    ids=["margins and body", "dry days", "rounding", "missing", "runs"],
)
def test_no_change_gives_uniform_p_values(records):
    pvalues = [
        compare_dependence(*records(draw(s), draw(99 + s)), 9, random_state=s).pvalue
        for s in range(40)
    ]
    assert np.mean(pvalues) > 0.55 - 3 * 0.29 / 40**0.5


def test_the_changed_pairs_are_named():
    X, Y = dated(draw(0, 1500, 4)), dated(draw(1, 1500, 4))
    Y.iloc[::3, 2] = draw(2, 500)[:, 0]
    result = compare_dependence(X, Y[["d", "b", "c", "a"]], 99, random_state=0)
    pairs = result.pairs.set_index(["first", "second"])
    assert result.pvalue == 0.01
    assert {*pairs.index[pairs["pvalue"] <= 0.05]} == {
        ("a", "c"),
        ("b", "c"),
        ("c", "d"),
    }
    chi = [empirical_chi(record, 0.85)[0, 2] for record in (X, Y)]
    assert_allclose(pairs.loc[("a", "c"), ["chi_x", "chi_y"]], chi)


def test_measures_follow_their_definition():
    X = with_gaps(draw(0), 0.2)
    Z = norm.ppf(rankdata(X, axis=0, nan_policy="omit") / (np.isfinite(X).sum(0) + 1))
    found, counts = _measure(X, -np.log(0.151))
    for k, pair in enumerate(combinations(range(3), 2)):
        rows = Z[:, pair][np.isfinite(Z[:, pair]).all(axis=1)] - norm.isf(0.151)
        rows = rows[rows.max(axis=1) > 0]
        a, b = rows.clip(0).T
        variogram = np.log(np.mean(np.diff(rows) ** 2) + 1e-3)
        assert_allclose(found[:, k], [variogram, a @ b / np.sqrt((a @ a) * (b @ b))])
        assert counts[k] == len(rows)


def test_workers_and_the_order_of_dated_rows_change_nothing(capsys):
    X, Y = dated(slow(draw(0, 2000))), dated(slow(draw(1, 2000)))
    serial = compare_dependence(X, Y, 19, verbose=1, random_state=0)
    assert "19/19" in capsys.readouterr().err
    shuffled = pl.from_pandas(X.sample(frac=1, random_state=0).reset_index())
    parallel = compare_dependence(shuffled, Y, 19, n_jobs=2, random_state=0)
    assert_frame_equal(parallel.pairs, serial.pairs)


def test_a_pair_that_a_record_lacks_has_no_p_value():
    X = draw(0)
    X[:300, 0] = X[300:, 1] = np.nan
    pairs = compare_dependence(X, draw(1), 19, random_state=0).pairs
    assert pairs[pairs["pvalue"].isna()][["first", "second"]].values.tolist() == [
        [0, 1]
    ]
    with pytest.raises(ValueError, match="No pair has extreme rows"):
        compare_dependence(X[:, :2], draw(1, d=2))


def test_bad_input():
    X = dated(draw(0))
    with pytest.raises(ValueError, match="3 columns, and Y has 2"):
        compare_dependence(X, X[["a", "b"]])
    with pytest.raises(ValueError, match="no entry for 'c'"):
        compare_dependence(X, X.rename(columns={"c": "z"}))
    for bad in {"n_resamples": 0}, {"quantile": 85}:
        with pytest.raises(ValueError, match=next(iter(bad))):
            compare_dependence(X, X, **bad)
    with pytest.warns(DataWarning, match="short for their runs"):
        compare_dependence(
            *(draw(s) + np.linspace(0, 20, 600)[:, None] for s in (0, 1)), 9
        )


@ignore_data_warnings
def test_twin_columns_are_no_change():
    X = draw(0)[:, [0, 0, 1]]
    assert compare_dependence(X, X[::-1], 39, random_state=0).pvalue == 1
