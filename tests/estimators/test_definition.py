"""The fast paths against the definition, and against R."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skvario import EnsembleVVariogram, VVariogramEstimator
from skvario._utils import memory
from skvario._variance import _half_spaces, ensemble_variogram
from skvario.estimators import directional_variograms, empirical_chi
from skvario.geometry import is_variogram, sample_directions, to_pairs
from skvario.preprocessing import exceedances
from tests.helpers import (
    estimate,
    ignore_data_warnings,
    pipeline,
    r_case,
    slow_variogram,
    with_gaps,
)

seeds = st.integers(0, 2**32 - 1)


@pytest.mark.parametrize("name", ["simulated", "danube"])
def test_matches_r(name):
    X, r = r_case(name)
    found = {
        f"variogram_p{p}": estimate(X, p / 100, "unit", ties="ordinal")
        for p in (80, 90, 95)
    }
    found["variogram_p90_direction0"] = estimate(
        X, 0.9, VVariogramEstimator(0), ties="ordinal"
    )
    found["chi_p90"] = empirical_chi(X, 0.9, ties="ordinal")
    found["n_exceedances_p90"] = len(exceedances(X, 0.9, ties="ordinal"))
    assert len(found.keys() & r.keys()) >= 4
    for key in found.keys() & r.keys():
        assert_allclose(found[key], r[key], rtol=0, atol=1e-9, err_msg=key)
    Y = pipeline(ties="ordinal")[:2].fit_transform(X)
    assert_allclose(empirical_chi(Y), r["chi_p90"], rtol=0, atol=1e-9)


@ignore_data_warnings
@given(
    n=st.integers(15, 120),
    d=st.sampled_from([2, 3, 5, 9, 18]),
    n_directions=st.integers(1, 12),
    row_offset=st.sampled_from([0, 1, 1e4]),
    column_offset=st.sampled_from([0, 1, 1e4]),
    gaps=st.sampled_from([0, 0, 0.15]),
    min_rows=st.integers(2, 5),
    order=st.sampled_from("CF"),
    seed=seeds,
)
def test_fast_paths_equal_the_definition(
    n, d, n_directions, row_offset, column_offset, gaps, min_rows, order, seed
):
    rng = np.random.default_rng(seed)
    Y = rng.normal(size=(n, d)) + row_offset * rng.normal(size=(n, 1))
    Y = np.asarray(
        with_gaps(Y + column_offset * rng.random(d), gaps, seed), order=order
    )
    V = sample_directions(d, n_directions, range(1, d + 1), rng)
    expected = slow_variogram(Y, V, min_rows)
    assert_allclose(to_pairs(ensemble_variogram(Y, V, min_rows)), to_pairs(expected))
    assume(np.isfinite(expected).all())
    fitted = EnsembleVVariogram(V, min_exceedances=min_rows).fit(Y)
    assert_allclose(fitted.variogram_, expected, rtol=0, atol=1e-10)
    singles = directional_variograms(Y, V, min_exceedances=min_rows)
    assert_allclose(
        np.nanmean(singles.variograms, axis=0), expected, rtol=0, atol=1e-10
    )
    assert_array_equal(singles.n_exceedances, (np.nan_to_num(Y) @ V.T > 0).sum(axis=0))


@ignore_data_warnings
@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("d", [4, 17])
def test_blocks_of_rows_and_directions_change_nothing(monkeypatch, gaps, d):
    rng = np.random.default_rng(0)
    Y = with_gaps(rng.normal(size=(400, d)) + rng.normal(size=(400, 1)), gaps)
    whole = EnsembleVVariogram(n_directions=90).fit(Y)
    monkeypatch.setattr(memory, "BLOCK_SIZE", 64)
    monkeypatch.setattr(_half_spaces, "BLOCK_SIZE", 64)
    cut = EnsembleVVariogram(n_directions=90).fit(Y)
    assert_allclose(
        cut.variogram_, slow_variogram(Y, cut.directions_), atol=1e-10, rtol=0
    )
    assert_allclose(cut.score_samples(Y), whole.score_samples(Y))
    assert cut.effective_rows_ == pytest.approx(whole.effective_rows_)


@ignore_data_warnings
@given(
    n=st.sampled_from([59, 99, 150]),
    d=st.integers(2, 6),
    decimals=st.sampled_from([0, 1, 8]),
    scale=st.sampled_from(["exponential", "gumbel", "logistic"]),
    seed=seeds,
)
def test_invariances_and_shape(n, d, decimals, scale, seed):
    rng = np.random.default_rng(seed)
    X = (2 * rng.normal(size=(n, d)) + 3 * rng.normal(size=(n, 1))).round(decimals)
    gamma = estimate(X, 0.7, scale=scale)
    assert_array_equal(gamma, gamma.T)
    assert not np.diag(gamma).any()
    assert is_variogram(gamma, allow_singular=True)
    assert_allclose(estimate(rng.permutation(X), 0.7, scale=scale), gamma, atol=1e-10)
    X[:, 0], X[:, 1] = np.exp(X[:, 0]), X[:, 1] ** 3
    assert_array_equal(estimate(X, 0.7, scale=scale), gamma)


def test_a_row_on_the_boundary_is_outside():
    on_boundary = [0.1, 0.2, -0.3]  # sums to 5.6e-17 in floating point
    Y = np.array([on_boundary, [1, 2, 0], [0.5, -0.1, 1], [2, 1, 0.3]])
    assert VVariogramEstimator().fit(Y).n_exceedances_ == 3
