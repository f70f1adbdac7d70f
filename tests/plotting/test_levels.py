import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skvario.inspection import bootstrap
from skvario.margins import GEV
from skvario.plotting import QQDisplay, ReturnCurveDisplay, ReturnLevelDisplay
from skvario.preprocessing import ConditionalScaler, block_maxima
from skvario.risk import JointTail
from tests.helpers import by_year, dated, rivers


@pytest.fixture(scope="module")
def X():
    rng = np.random.default_rng(0)
    return by_year({"flow": rng.gumbel(900, 200, 80), "sea": rng.gumbel(2, 0.1, 80)})


def test_a_gevs_levels_have_a_panel_for_each_column(X):
    fit = GEV().fit(X)
    display = ReturnLevelDisplay.from_estimator(fit, X)
    assert [panel.get_ylabel() for panel in display.axes_] == ["flow", "sea"]
    periods, levels = display.curves["sea"]
    assert_allclose(levels, fit.return_level(periods).sea)
    assert_allclose(display.bands["sea"][1], fit.level_interval(periods)[1].sea)
    assert_allclose(display.points_[1].get_xydata()[0], [81, X.sea.max()])


def test_two_fits_on_one_axis_differ_in_colour(X):
    ax = plt.subplots()[1]
    displays = [
        ReturnLevelDisplay.from_estimator(fit.fit(X), X, columns="sea", ax=ax)
        for fit in (GEV(), JointTail())
    ]
    assert len({display.lines_[0].get_color() for display in displays}) == 2


@pytest.mark.parametrize("fit", [GEV(), JointTail()], ids=str)
def test_a_quantile_plot_holds_a_true_record_and_not_a_shifted_one(X, fit):
    def inside(table):
        _, observed, low, high = QQDisplay.from_estimator(fit, table).quantiles["flow"]
        return np.mean((low < observed) & (observed < high))

    fit.fit(X)
    assert inside(X) > 0.9
    assert inside(X + 200) < 0.3


def test_moved_points_say_so(X):
    rising = X.assign(sea=X.sea + np.linspace(0, 1, 80))
    display = QQDisplay.from_estimator(GEV(trend=True).fit(rising), rising)
    assert "conditions" in display.axes_[1].get_ylabel()
    assert_allclose(display.quantiles["sea"][1], np.sort(X.sea)[::-1] + 1, atol=0.08)

    flows = dated(rivers(4000, 0)[:, :2])
    risk = JointTail(gap=5, scaler=ConditionalScaler()).fit(flows)
    for kind in ReturnLevelDisplay, ReturnCurveDisplay:
        assert "conditions" in kind.from_estimator(risk, flows).ax_.get_title()
    assert len(QQDisplay.from_estimator(risk, flows).points_) == 2


def test_a_gev_in_a_pipeline_is_drawn_and_resampled(X):
    pipe = make_pipeline(FunctionTransformer(np.log), GEV()).fit(X)
    observed = QQDisplay.from_estimator(pipe, X).quantiles["sea"][1]
    assert observed[0] == np.log(X.sea.max())
    result = bootstrap(pipe, X, 30, statistic=lambda f: f[-1].location_, random_state=0)
    truth = 1.05 * np.array([200 / 900, 0.1 / 2]) / np.sqrt(80)
    assert_allclose(result.standard_error, truth, rtol=0.4)


@pytest.mark.parametrize("display", [QQDisplay, ReturnLevelDisplay])
def test_a_joint_fit_is_drawn_only_against_rows_like_its_own(display):
    days = dated(np.random.default_rng(0).gumbel(size=(7305, 1)))
    years = block_maxima(days)
    for fitted, other in (days, years), (years, days):
        fit = JointTail().fit(fitted)
        with pytest.raises(ValueError, match="Pass rows like those of the fit"):
            display.from_estimator(fit, other)
    with pytest.raises(ValueError, match="only missing values"):
        display.from_estimator(fit, years * np.nan)
