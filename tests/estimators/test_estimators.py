import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

from skvario import (
    EnsembleVVariogram,
    RankStandardizer,
    VVariogramCV,
    VVariogramEstimator,
)
from skvario import geometry as g
from skvario.estimators import directional_variograms, empirical_chi
from skvario.exceptions import DataWarning, TooFewExceedancesError
from skvario.models import HuslerReiss
from skvario.preprocessing import exceedances
from tests.helpers import estimate, ignore_data_warnings, pipeline, slow_variogram


@pytest.fixture
def Y(frame):
    return pd.DataFrame(exceedances(frame, 0.9), columns=frame.columns)


def test_ways_to_give_one_direction(Y):
    by_name = pd.Series([0, 1, 0, 0, 0], index=list("dcbae"))
    for direction in (2, np.int64(2), "c", [0, 0, 1, 0, 0], by_name):
        fitted = VVariogramEstimator(direction).fit(Y)
        assert fitted.direction_.tolist() == [0, 0, 1, 0, 0]
        assert (fitted.n_exceedances_, fitted.half_space_mass_) == (100, 1)


@pytest.mark.parametrize("name", ["v0*", "v0"])
def test_v0_is_a_direction_everywhere(raw, name):
    Y = exceedances(raw, 0.85)
    gamma = EnsembleVVariogram("unit").fit(Y).variogram_
    v0, model = g.least_mass_direction(gamma), HuslerReiss(gamma)
    search = VVariogramCV(directions=["unit", name, [0, name]]).fit(raw)
    for found in [
        VVariogramEstimator(name).fit(Y).direction_,
        EnsembleVVariogram(name).fit(Y).directions_[0],
        EnsembleVVariogram([0, name]).fit(Y).directions_[1],
        directional_variograms(Y, [name]).directions[0],
        search.direction_sets_[name][0],
        search.direction_sets_["set 2"][1],
    ]:
        assert_allclose(found, v0, atol=1e-6)
    for function in g.variogram_to_covariance, g.point_cloud:
        assert_allclose(function(gamma, name), function(gamma, v0), atol=1e-6)
    assert_allclose(model.mean(name), model.mean(v0), atol=1e-6)


def test_v0_comes_from_a_pilot(Y):
    pilot = EnsembleVVariogram("unit").fit(Y).variogram_
    assert_allclose(
        VVariogramEstimator("v0").fit(Y).direction_, g.least_mass_direction(pilot)
    )


def test_sets_of_directions(Y):
    random = EnsembleVVariogram("random", 40, n_nonzero=[2, 4]).fit(Y).directions_
    assert set((random > 0).sum(axis=1)) == {2, 4}
    mixed = EnsembleVVariogram("mixed", 40, n_nonzero=[2, 4]).fit(Y).directions_
    assert_allclose(mixed, np.vstack([np.eye(5), np.full(5, 0.2), random]))
    listed = EnsembleVVariogram(["b", 0, "barycenter"]).fit(Y).directions_
    assert_allclose(listed, mixed[[1, 0, 5]])


def test_mass_range_keeps_a_band_of_the_set(Y):
    everything = EnsembleVVariogram().fit(Y)
    mass = everything.half_space_mass_
    low, high = np.quantile(mass, [0.2, 0.5])
    band = EnsembleVVariogram(mass_range=(0.2, 0.5)).fit(Y)
    assert_array_equal(
        band.directions_, everything.directions_[(mass >= low) & (mass <= high)]
    )
    assert_allclose(band.variogram_, slow_variogram(Y.to_numpy(), band.directions_))


def test_estimated_mass_is_consistent(weak):
    model = HuslerReiss(weak)
    fitted = EnsembleVVariogram(n_directions=20).fit(
        model.sample(100_000, random_state=0)
    )
    expected = [model.half_space_mass(v) for v in fitted.directions_]
    assert_allclose(
        fitted.half_space_mass_, expected, rtol=5 / np.sqrt(fitted.n_exceedances_.min())
    )


def test_small_half_spaces_are_left_out_with_a_warning(Y):
    with pytest.warns(DataWarning, match="1 of 2 half-spaces.*min_exceedances=90"):
        fitted = EnsembleVVariogram([0, "barycenter"], min_exceedances=90).fit(Y)
    assert_allclose(fitted.variogram_, VVariogramEstimator(0).fit(Y).variogram_)
    assert fitted.n_exceedances_.tolist() == [100]
    with pytest.warns(DataWarning, match="1 of 2 variograms have NaN"):
        singles = directional_variograms(Y, [0, "barycenter"], min_exceedances=90)
    assert np.isnan(singles.variograms[1]).all()


def test_derived_attributes(Y):
    with pytest.raises(NotFittedError):
        _ = EnsembleVVariogram().precision_
    fitted = EnsembleVVariogram().fit(Y)
    assert_allclose(fitted.chi_, g.variogram_to_chi(fitted.variogram_))
    assert_allclose(g.precision_to_variogram(fitted.precision_), fitted.variogram_)
    assert_array_equal(fitted.model_.variogram, fitted.variogram_)
    assert fitted.model_.half_space_mass("d") == 1


def test_an_invalid_estimate_is_kept_and_mended_when_read(weak):
    Y = HuslerReiss(weak).sample(6, direction=0, random_state=0)
    fitted = VVariogramEstimator(0).fit(Y)  # no warning yet
    assert not g.is_variogram(fitted.variogram_)
    with pytest.warns(DataWarning, match="nearest valid"):
        assert_allclose(fitted.model_.variogram, fitted.variogram_, rtol=1e-2)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (VVariogramEstimator([0.5, 0.5]), "direction.*5 non-negative.*length 2"),
        (VVariogramEstimator([1.5, -0.5, 0, 0, 0]), "direction.*entry 1 is negative"),
        (VVariogramEstimator([1, 1, 0, 0, 0]), "direction.*sum to 2"),
        (VVariogramEstimator([np.nan, 1, 0, 0, 0]), "direction"),
        (VVariogramEstimator(5), "direction.*from 0 to 4"),
        (VVariogramEstimator(-1), "direction.*from 0 to 4"),
        (VVariogramEstimator(True), "direction"),
        (VVariogramEstimator("z"), "direction.*column name.*'z'"),
        (EnsembleVVariogram("all"), "directions.*'mixed', 'unit', 'random'"),
        (EnsembleVVariogram(np.ones((2, 5))), "directions.*sum to 5"),
        (EnsembleVVariogram([]), "directions.*empty"),
        (EnsembleVVariogram([0.2] * 5), "directions"),
        (EnsembleVVariogram(n_directions=0), "n_directions"),
        (EnsembleVVariogram(n_directions=10**13), "GB.*n_directions"),
        (EnsembleVVariogram(mass_range=(0.9, 0.1)), "mass_range"),
        (EnsembleVVariogram(mass_range=0.5), "mass_range"),
        (EnsembleVVariogram(min_exceedances=1), "min_exceedances.*at least 2"),
        (EnsembleVVariogram(shrinkage=2), "shrinkage"),
        (EnsembleVVariogram(nan_policy="omit"), "nan_policy"),
        (EnsembleVVariogram(score_quantile=90), "score_quantile"),
        (EnsembleVVariogram(random_state="a"), "random_state"),
    ],
)
def test_bad_arguments(Y, estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(Y)


@pytest.mark.parametrize(("quantile", "rows"), [(0.9985, 1), (0.9999, 0)])
def test_too_high_a_threshold(raw, quantile, rows):
    with pytest.raises(TooFewExceedancesError, match=f"{rows} row.*Lower.*quantile"):
        estimate(raw, quantile)


def test_a_single_column(raw):
    with pytest.raises(ValueError, match="at least 2 columns"):
        estimate(raw[:, :1])


@ignore_data_warnings
def test_never_a_matrix_of_zeros(raw):
    with pytest.raises(ValueError, match="all zeros"):
        estimate(raw[:, [0, 0, 0]])


def test_twins_are_exactly_zero_and_named(Y):
    with pytest.warns(DataWarning, match="'b' and 'twin'"):
        assert EnsembleVVariogram().fit(Y.assign(twin=Y.b)).variogram_[1, 5] == 0


@pytest.mark.parametrize("fit", [EnsembleVVariogram().fit, empirical_chi])
def test_a_missing_step_is_named(raw, fit):
    for unstandardised in (raw / 100, raw / 5, 500 + 100 * raw):
        with pytest.warns(DataWarning, match="RankStandardizer and a Thresholder"):
            fit(unstandardised)
    with pytest.warns(DataWarning, match="Put a Thresholder first"):
        fit(RankStandardizer().fit_transform(raw))


@pytest.mark.parametrize("scale", ["exponential", "gumbel", "logistic"])
@pytest.mark.parametrize("quantile", [0.05, 0.5, 0.99])
def test_standardised_data_gets_no_warning(raw, scale, quantile, recwarn):
    estimate(raw, quantile, "unit", scale)
    assert not recwarn


def test_a_failed_fit_keeps_the_earlier_one(Y):
    fitted = EnsembleVVariogram().fit(Y)
    before = fitted.score(Y)
    with pytest.raises(TooFewExceedancesError):
        fitted.fit(Y[["a", "b"]] - 50)
    assert fitted.score(Y) == before


def test_the_callers_array_is_never_changed(raw):
    raw[3, 1] = np.nan
    data = raw
    for step in pipeline():
        before = data.copy()
        step.fit(data)
        result = (
            step.transform(data) if hasattr(step, "transform") else step.score(data)
        )
        assert_array_equal(data, before)
        assert not np.shares_memory(result, data)
        data = result
