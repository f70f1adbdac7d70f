"""Gaps, ties, zeros, and more columns than exceedances."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvario import EnsembleVVariogram, VVariogramCV, VVariogramEstimator
from skvario import geometry as g
from skvario.datasets import make_variogram
from skvario.estimators import empirical_chi
from skvario.exceptions import DataWarning
from skvario.models import HuslerReiss
from tests.helpers import estimate, pipeline, real_data, with_gaps

FITS = {"pipeline": pipeline, "search": lambda: VVariogramCV([0.8, 0.9], cv=3)}


def test_gaps_cost_little_and_add_no_bias(weak):
    samples = [HuslerReiss(weak).sample(2000, random_state=seed) for seed in range(40)]
    fit = EnsembleVVariogram(n_directions=100).fit
    whole = np.array([fit(Y).variogram_ for Y in samples])
    gappy = np.array(
        [fit(with_gaps(Y, 0.1, k)).variogram_ for k, Y in enumerate(samples)]
    )
    assert np.mean((gappy - weak) ** 2) <= 1.4 * np.mean((whole - weak) ** 2)
    assert abs(gappy.mean() / weak.mean() - 1) < 0.02


@pytest.mark.parametrize("make", FITS.values(), ids=FITS)
def test_empty_rows_change_nothing(raw, make):
    padded = np.insert(raw, [0, 0, 17, 500, 1000] * 40, np.nan, axis=0)
    a, b = make().fit(raw), make().fit(padded)
    last = [fit[-1] if hasattr(fit, "steps") else fit for fit in (a, b)]
    assert_allclose(last[0].variogram_, last[1].variogram_, rtol=1e-10)
    assert a.score(raw) == pytest.approx(b.score(padded))


def test_a_pair_never_observed_together_is_named(frame):
    frame.loc[:499, "b"] = frame.loc[500:, "d"] = np.nan
    named = pipeline().set_output(transform="pandas")
    for fit in (named.fit, lambda X: empirical_chi(X, 0.9)):
        with pytest.raises(ValueError, match="'b' and 'd' observed together"):
            fit(frame)
    with pytest.raises(ValueError, match="'b' and 'd' observed together"):
        VVariogramCV().fit(frame[["b", "d"]])
    with pytest.warns(DataWarning, match="'b' and 'd' observed together.*filled in"):
        VVariogramCV().fit(frame)


def test_nan_policy_raise(frame):
    frame.loc[3, "e"] = np.nan
    strict = pipeline(0.9, VVariogramEstimator(nan_policy="raise")).set_output(
        transform="pandas"
    )
    for estimator in (strict, VVariogramCV(nan_policy="raise")):
        with pytest.raises(ValueError, match=r"missing values.*'e'"):
            estimator.fit(frame)


def test_chi_counts_only_rows_where_both_are_observed():
    Y = [[1, 1], [1, np.nan], [1, -1], [np.nan, 2], [-1, -1]]
    assert empirical_chi(Y)[0, 1] == pytest.approx(1 / 1.5)


@pytest.mark.parametrize(
    "name", ["colorado_rain_daily", "knmi_gusts", "leeds_pollution_daily"]
)
@pytest.mark.slow
def test_real_records_give_valid_estimates(name):
    X = real_data(name)
    pipe = pipeline(0.9).fit(X)
    assert g.is_variogram(pipe[-1].variogram_)
    assert np.isfinite(pipe.score(X))
    assert not (pipe[:2].transform(X)[X.to_numpy() == 0] > 0).any()
    assert_allclose(
        estimate(X.sample(frac=1, random_state=0)), pipe[-1].variogram_, rtol=1e-9
    )
    assert g.is_variogram(VVariogramCV().fit(X).variogram_)


def test_dry_days_straddle_a_low_threshold():
    with pytest.warns(DataWarning, match="Ties straddle.*USC00050263.*would work"):
        pipeline(0.5, "unit").set_output(transform="pandas").fit(
            real_data("colorado_rain_daily")
        )


@pytest.mark.parametrize("shrinkage", ["auto", 0.2])
def test_shrinkage_conditions_the_swiss_rain(shrinkage):
    X = real_data("swiss_rain_maxima")
    assert not g.is_variogram(estimate(X, 0.8))
    ensemble = pipeline(0.8, EnsembleVVariogram(shrinkage=shrinkage)).fit(X)[-1]
    for fitted in (ensemble, VVariogramCV(shrinkage=shrinkage).fit(X)):
        eigenvalues = np.linalg.eigvalsh(fitted.precision_)[1:]
        assert 0 < eigenvalues[-1] / eigenvalues[0] < 1e3


@pytest.mark.parametrize("kind", ["spatial", "random", "sparse"])
def test_shrinkage_lowers_the_error_of_the_precision(kind):
    model = HuslerReiss(make_variogram(20, kind, random_state=0))
    errors = {None: 0, "auto": 0}
    for seed in range(20):
        Y = model.sample(30, direction="barycenter", random_state=seed)
        for shrinkage in errors:
            fitted = VVariogramEstimator(shrinkage=shrinkage).fit(Y)
            errors[shrinkage] += np.sum((fitted.precision_ - model.precision) ** 2)
    assert errors["auto"] < errors[None] / 2


def test_shrinkage_is_a_blend_that_fades_with_data(weak):
    Y = HuslerReiss(weak).sample(20_000, random_state=0)
    plain = EnsembleVVariogram("unit").fit(Y).variogram_
    blend = EnsembleVVariogram("unit", shrinkage=0.25).fit(Y).variogram_
    assert_allclose(blend, 0.75 * plain + 0.25 * plain.sum() / 90 * (1 - np.eye(10)))
    assert 0 < EnsembleVVariogram("unit", shrinkage="auto").fit(Y).shrinkage_ < 0.01


def test_random_ties_in_chi_are_seeded(raw):
    a, b, c = (
        empirical_chi(raw.round(), 0.9, ties="random", **seed)
        for seed in ({}, {}, {"random_state": 1})
    )
    assert (a == b).all()
    assert (a != c).any()
