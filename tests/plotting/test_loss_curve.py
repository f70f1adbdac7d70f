"""The loss curves, over the years of a record."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvario.plotting import LossCurveDisplay
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail
from tests.helpers import dated


def loss(peaks):
    return (peaks - 6).clip(0).sum(axis=1, skipna=False)


@pytest.fixture
def X():
    return dated(np.random.default_rng(0).exponential(size=(7400, 2)))


def test_both_curves_have_their_bands_and_the_full_years(X):
    X = X[["a"]]
    risk = JointTail().fit(X)
    display = LossCurveDisplay.from_estimator(risk, X, loss, [50, 2, 10], {"a": 6})
    years = loss(X[:"1969"]).resample("YS").agg(["max", "sum"])
    assert len(display.bands_) == 2
    for k, curve in enumerate(["occurrence", "aggregate"]):
        assert_allclose(display.points_[k].get_ydata(), np.sort(years.iloc[:, k]))
        assert_allclose(display.points_[k].get_xdata(), 21 / np.arange(20, 0, -1))
        expected = display.table[curve].loc[[2, 10, 50]]
        assert_allclose(display.lines_[k].get_ydata(), expected.level)
        heights = display.bands_[k].get_paths()[0].vertices[:, 1]
        assert set(heights) == {*expected.low, *expected.high}
    assert not LossCurveDisplay(display.table).plot().points_


def test_missing_peaks_are_calm_and_a_trend_is_taken_out(X):
    X.iloc[::9, 1] = np.nan
    X = X.add(np.linspace(-3, 0, len(X)), axis=0)
    risk = JointTail(scaler=ConditionalScaler(season=False)).fit(X)
    display = LossCurveDisplay.from_estimator(
        risk, X, loss, above={"a": 6, "b": 6}, confidence=None
    )
    assert not display.bands_
    assert "conditions" in display.ax_.get_title()
    mean = display.table["mean", "level"].iloc[0]
    assert display.record[1].mean() == pytest.approx(mean, rel=0.3)
