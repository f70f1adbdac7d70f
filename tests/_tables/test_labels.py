"""What has labels is matched by them or refused, and never read by position."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from skvario import EnsembleVVariogram, VVariogramCV, VVariogramEstimator
from skvario import geometry as g
from skvario.exceptions import DataWarning
from skvario.graph import ExtremalTree, complete_variogram
from skvario.models import HuslerReiss
from skvario.plotting import ChiDisplay, GraphDisplay, VariogramDisplay
from skvario.preprocessing import exceedances
from tests.helpers import pipeline

LABELS = {
    "text": pd.Index(list("abcde")),
    "ids": pd.Index([101, 102, 103, 104, 105]),
    "default": pd.RangeIndex(5),
    "permuted": pd.Index([3, 0, 4, 1, 2]),
    "mixed": pd.Index(["a", 7, "c", 2.5, "e"]),
    "MultiIndex": pd.MultiIndex.from_arrays([list("xxyyy"), [1, 2, 1, 2, 3]]),
}
WEIGHTS = np.array([0, 0.1, 0.2, 0.3, 0.4])


@pytest.fixture(params=LABELS)
def X(raw, request):
    return pd.DataFrame(raw, columns=LABELS[request.param])


@pytest.fixture
def gamma(weak, X):
    return pd.DataFrame(weak[:5, :5], X.columns, X.columns)


def test_reordered_columns_are_refused_at_score(X):
    for estimator in (pipeline(), VVariogramCV([0.9]), ExtremalTree(pipeline())):
        with pytest.raises(ValueError, match="same order"):
            estimator.fit(X).score(X.iloc[:, ::-1])


@pytest.mark.parametrize("kind", [pa.record_batch, pa.table, pl.from_pandas])
def test_other_libraries_have_their_columns_checked(frame, kind):
    fitted = VVariogramCV([0.9]).fit(kind(frame))
    assert fitted.score(frame) == fitted.score(kind(frame))
    with pytest.raises(ValueError, match="same order"):
        fitted.score(kind(frame[list("edcba")]))


def test_other_integer_labels_are_refused_and_none_are_not(raw):
    X = pd.DataFrame(raw, columns=LABELS["ids"])
    fitted = VVariogramCV([0.9]).fit(X)
    assert fitted.score(raw) == fitted.score(pd.DataFrame(raw)) == fitted.score(X)
    with pytest.raises(ValueError, match=r"(?s)unseen.*106"):
        fitted.score(X.rename(columns={103: 106}))


def test_labelled_directions(X):
    weights = pd.Series(WEIGHTS, X.columns)[::-1]
    for direction in (weights, weights.to_dict()):
        pipe = pipeline(0.9, VVariogramEstimator(direction))
        fitted = pipe.set_output(transform="pandas").fit(X)[-1]
        assert_allclose(fitted.direction_, WEIGHTS)
    Y = pd.DataFrame(exceedances(X, 0.9), columns=X.columns)
    fitted = EnsembleVVariogram(weights.to_frame().T).fit(Y)
    assert_allclose(fitted.directions_, [WEIGHTS])


@pytest.mark.parametrize(
    ("labels", "message"),
    [("abcdE", "no entry for 'e'"), ("abcdef", "'f', which"), ("abcdee", "than once")],
)
def test_directions_that_cannot_be_matched(frame, labels, message):
    Y = pd.DataFrame(exceedances(frame, 0.9), columns=frame.columns)
    weights = pd.Series(1 / len(labels), list(labels))
    with pytest.raises(ValueError, match=message):
        VVariogramEstimator(weights).fit(Y)
    with pytest.raises(ValueError, match=r"no names.*set_output"):
        VVariogramEstimator(weights).fit(Y.to_numpy())


def test_one_column_as_a_direction(raw):
    def chosen(labels, direction):
        Y = pd.DataFrame(exceedances(raw, 0.9), columns=labels)
        return VVariogramEstimator(direction).fit(Y).direction_

    for direction in (103, "103", 2):
        assert chosen(LABELS["ids"], direction)[2] == 1
    assert chosen(LABELS["MultiIndex"], ("y", 1))[2] == 1
    with pytest.warns(DataWarning, match="read as column indices"):
        assert chosen(range(1, 6), 2)[2] == 1
    with pytest.warns(DataWarning, match="'v0' is read as the keyword.*index, 0"):
        assert chosen([f"v{j}" for j in range(5)], "v0")[0] < 1


def test_points_of_a_model(gamma):
    model = HuslerReiss(gamma)
    y = pd.Series([1, 0.5, 0, -2, 0.3], gamma.columns)
    assert model.logpdf(y) == model.logpdf(y.to_numpy())
    for other in (y[::-1], y[::-1].to_frame().T):
        with pytest.raises(ValueError, match="in that order"):
            model.logpdf(other)
    with pytest.raises(ValueError, match="no entry"):
        model.logpdf(y.set_axis(list("vwxyz")))


def test_matrices(gamma):
    chi, flipped = g.variogram_to_chi(gamma), gamma.iloc[::-1, ::-1]
    assert_allclose(
        g.variogram_to_precision(gamma[::-1]), g.variogram_to_precision(gamma)
    )
    assert_allclose(HuslerReiss(flipped, gamma.columns).variogram, gamma)
    assert_allclose(VariogramDisplay(flipped, gamma.columns).variogram, gamma)
    assert_allclose(ChiDisplay(gamma, flipped).empirical, gamma)
    assert_allclose(VariogramDisplay(gamma, list("vwxyz")).variogram, gamma)
    star = pd.DataFrame(chi == chi[0], gamma.index, gamma.columns)
    star.iloc[1:] = False
    assert_allclose(
        complete_variogram(gamma, star.iloc[::-1, ::-1]),
        complete_variogram(gamma.to_numpy(), star.to_numpy()),
    )
    with pytest.raises(ValueError, match="no entry"):
        complete_variogram(gamma, pd.DataFrame(star.to_numpy(), columns=list("vwxyz")))


def test_positions(X):
    tree = ExtremalTree(pipeline()).fit(X)
    points = pd.DataFrame(X.to_numpy()[:5, :2], X.columns)
    for given in (points[::-1], dict(zip(X.columns, points.to_numpy(), strict=True))):
        display = GraphDisplay.from_estimator(tree, positions=given)
        assert_array_equal(display.positions_, points)
        assert [t.get_text() for t in display.ax_.texts] == list(map(str, X.columns))
    with pytest.raises(ValueError, match=r"positions.*no entry"):
        GraphDisplay.from_estimator(tree, positions=points.iloc[1:])


def test_a_labelled_data_array_is_matched(frame):
    weights = xr.DataArray(WEIGHTS, {"station": list("abcde")})[::-1]
    fitted = VVariogramCV([0.9], directions=[[weights]]).fit(frame)
    assert_allclose(fitted.directions_, [WEIGHTS])


def test_groups_and_weights_follow_the_rows(frame):
    groups = pd.Series(np.arange(1000) // 100)
    shuffled = groups.sample(frac=1, random_state=0)
    a, b = (VVariogramCV([0.8, 0.9]).fit(frame, groups=x) for x in (groups, shuffled))
    assert_array_equal(a.weights_, b.weights_)
    assert a.score(frame, None, shuffled) == a.score(frame, None, groups.to_numpy())


def test_float32_matrices_are_judged_by_their_own_rounding(raw, weak):
    correlation = np.corrcoef(raw.T, dtype=np.float32)
    correlation[0, 1] = np.nextafter(correlation[1, 0], 1)
    assert_allclose(
        g.covariance_to_variogram(correlation), 2 - 2 * np.corrcoef(raw.T), atol=1e-6
    )
    theta = g.variogram_to_precision(weak).astype(np.float32)
    assert_allclose(g.precision_to_variogram(theta), weak, rtol=1e-4)
    with pytest.raises(ValueError, match="not symmetric"):
        g.covariance_to_variogram(correlation.astype(np.float64))
