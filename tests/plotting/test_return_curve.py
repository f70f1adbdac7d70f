import numpy as np
import pytest
from matplotlib.path import Path
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skvario.models import Logistic
from skvario.plotting import BacktestDisplay, ReturnCurveDisplay, ReturnLevelDisplay
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail
from tests.helpers import dated


@pytest.fixture(scope="module")
def X():
    return dated(Logistic(0.6, 3).sample_max_stable(3000, random_state=0))


@pytest.fixture(scope="module")
def risk(X):
    return JointTail().fit(X)


def test_it_draws_the_fits_curves_over_the_record(risk, X):
    display = ReturnCurveDisplay.from_estimator(risk, X, "c", "a", [1, 10])
    assert_array_equal(display.points_.get_xydata(), X[["c", "a"]])
    assert_allclose(display.lines_[1].get_xydata(), risk.return_curve("c", "a", 10))
    assert_allclose(display.markers_[0].get_xydata()[0], risk.design_event("c", "a", 1))
    assert (display.ax_.get_xlabel(), display.ax_.get_ylabel()) == ("c", "a")
    texts = [text.get_text() for text in display.ax_.get_legend().get_texts()]
    assert texts == ["1 year", "10 years", "Design event"]
    assert not display.bands_


def test_the_axes_of_an_array_say_what_they_are(X):
    values = X.to_numpy()[:500]
    risk = JointTail(rows_per_year=50).fit(values)
    ax = ReturnCurveDisplay.from_estimator(risk, values, 2, 0, years=1).ax_
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Column 2", "Column 0")
    ax = BacktestDisplay.from_estimator(risk, values, n_simulations=2).ax_
    assert "quantile" in ax.get_xlabel()
    assert "Number of exceedances" in ax.get_ylabel()


@pytest.mark.parametrize("kind", ["and", "or", "contour"])
def test_a_band_is_about_as_wide_as_a_levels_error(X, kind):
    values = X[["a", "b"]].to_numpy()
    risk = make_pipeline(JointTail(rows_per_year=100)).fit(values)
    display = ReturnCurveDisplay.from_estimator(
        risk, values, years=1, kind=kind, band=True
    )
    (inner, outer), curve = display.bands[1], display.curves[1]
    k = np.argmax(curve.sum(axis=1) * (-1 if kind == "or" else 1))
    # 30 events are seen, so a Gumbel level has an error of 0.18 or a little less.
    assert 0.15 < np.mean(outer[k] - inner[k]) < 1
    assert Path(display.bands_[0].get_xy()).contains_point(display.events[1])


def test_a_band_under_other_conditions_lies_around_their_curve(X):
    rising = X[["a", "b"]] + np.linspace(0, 6, len(X))[:, None]
    early = JointTail(scaler=ConditionalScaler()).fit(rising).under(year=1951)
    display = ReturnCurveDisplay.from_estimator(
        early, rising, years=1, n_resamples=5, random_state=0
    )
    assert_allclose(display.bands[1].mean(axis=0), display.curves[1], atol=0.6)
    assert np.median(display.record) == pytest.approx(0.37 + 6 / 8.2, abs=0.3)


def test_return_levels_get_their_intervals(risk, X):
    display = ReturnLevelDisplay.from_estimator(risk, X, columns="b", confidence=0.9)
    low, high = risk.level_interval(display.curves["b"][0], 0.9)
    assert_allclose(display.bands["b"], [low.b, high.b])
    assert len(display.bands_) == 1
    assert not ReturnLevelDisplay.from_estimator(risk, X, confidence=None).bands_
