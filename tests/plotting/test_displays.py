from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skvario import VVariogramCV
from skvario.estimators import empirical_chi
from skvario.graph import ExtremalTree
from skvario.plotting import (
    ChiDisplay,
    ConditionalChiDisplay,
    DistanceDisplay,
    GraphDisplay,
    LevelMapDisplay,
    QQDisplay,
    ReturnCurveDisplay,
    ReturnLevelDisplay,
    SelectionDisplay,
    ThresholdPathDisplay,
    TrendDisplay,
    VariogramDisplay,
)
from skvario.preprocessing import exceedances
from tests.helpers import estimate, pipeline

NAMES = ["_US$ per A$", r"$\notacommand$", "Zürich", "x_1^2", "50% & more"]


def texts(display):
    display.figure_.canvas.draw()
    return [text for text in display.figure_.findobj(Text) if text.get_text()]


@pytest.mark.parametrize(
    "draw",
    [
        lambda X: VariogramDisplay.from_estimator(pipeline().fit(X)),
        lambda X: ThresholdPathDisplay.from_estimator(pipeline(), X, [0.8, 0.9]),
        lambda X: ChiDisplay.from_estimator(pipeline().fit(X[NAMES[:3]]), X[NAMES[:3]]),
        lambda X: GraphDisplay.from_estimator(ExtremalTree(pipeline()).fit(X)),
    ],
)
def test_names_are_plain_text(frame, draw):
    shown = texts(draw(frame.set_axis(NAMES, axis=1)))
    for name in NAMES[:3]:
        matching = [text for text in shown if name in text.get_text()]
        assert matching
        assert not any(text.get_parse_math() for text in matching)


TEXT = r"US$ loss, % of \2020 US$"
LINE, SQUARE = np.array([1.0, 2, 3]), 1 - np.eye(3)
CURVE = np.c_[LINE, LINE]


@pytest.mark.parametrize(
    "draw",
    [
        lambda: LevelMapDisplay([np.array([LINE] * 4)], 10).plot(unit=TEXT),
        lambda: LevelMapDisplay([np.array([LINE] * 4)], 10, [TEXT, TEXT]).plot(),
        lambda: DistanceDisplay(SQUARE, SQUARE, distance_label=TEXT).plot(),
        lambda: DistanceDisplay(SQUARE, SQUARE, np.exp, curve_label=TEXT).plot(),
        lambda: TrendDisplay(LINE, {TEXT: LINE}, {TEXT: LINE}, TEXT).plot(),
        lambda: QQDisplay({TEXT: np.array([LINE] * 4)}).plot(),
        lambda: ReturnLevelDisplay({TEXT: CURVE.T}, {TEXT: CURVE.T}, TEXT).plot(),
        lambda: ReturnCurveDisplay(CURVE, {2: CURVE}, {2: CURVE[0]}, [TEXT] * 2).plot(),
        lambda: ConditionalChiDisplay(
            LINE, LINE, CURVE.T, LINE, LINE, 0.9, TEXT, [TEXT] * 3
        ).plot(),
        lambda: GraphDisplay(SQUARE).plot(
            positions=pd.DataFrame(CURVE, columns=["u", TEXT])
        ),
        lambda: SelectionDisplay(
            {"params": [{"quantile": 0.9, "a": TEXT}], "mean_test_score": [0]}
        ).plot(),
    ],
)
@pytest.mark.filterwarnings("ignore:Attempting to set identical")
def test_every_text_of_the_user_stays_text(draw):
    matching = [text for text in texts(draw()) if TEXT in text.get_text()]
    assert matching
    assert not any(text.get_parse_math() for text in matching)


def test_too_many_axes_are_refused():
    with pytest.raises(ValueError, match="ax must hold 1 axes"):
        VariogramDisplay(SQUARE).plot(plt.subplots(2)[1])


def test_heat_maps_show_the_matrix(raw):
    pipe, (_, ax) = pipeline().fit(raw), plt.subplots()
    display = VariogramDisplay.from_estimator(pipe, kind="chi", ax=ax)
    assert display.ax_ is ax
    assert_allclose(display.image_.get_array(), pipe[-1].chi_)
    assert_allclose(
        VariogramDisplay.from_estimator(pipe).image_.get_array(), pipe[-1].variogram_
    )


def test_labels_follow_a_step_that_reorders(frame):
    select = make_column_transformer(
        ("passthrough", list("edcba")), verbose_feature_names_out=False
    )
    pipe = make_pipeline(select, *pipeline()).fit(frame)
    assert VariogramDisplay.from_estimator(pipe).feature_names == list("edcba")


def test_the_path_of_chosen_pairs(frame):
    display = ThresholdPathDisplay.from_estimator(
        pipeline(), frame, [0.9, 0.8], pairs=[("d", "b")]
    )
    (line,), top = display.ax_.lines, display.figure_.axes[1]
    at = [
        ax.transData.transform([[0.8, 0], [0.9, 0]])[:, 0] for ax in (display.ax_, top)
    ]
    assert_allclose(*at)
    counts = [int(label.get_text()) for label in top.get_xticklabels()]
    assert counts == [len(exceedances(frame, q)) for q in (0.8, 0.9)]
    assert_allclose(
        line.get_xydata(), [[q, estimate(frame, q)[1, 3]] for q in (0.8, 0.9)]
    )


def test_many_pairs_are_summarised(raw):
    X = np.c_[raw, raw[::-1]]
    display = ThresholdPathDisplay.from_estimator(pipeline(0.9, "unit"), X, kind="chi")
    assert {"45 of 45 pairs", "median"} <= {text.get_text() for text in texts(display)}


@pytest.mark.parametrize(
    "estimator", [pipeline(), VVariogramCV([0.9]), ExtremalTree(pipeline())]
)
def test_chi_display(raw, estimator):
    display = ChiDisplay.from_estimator(estimator.fit(raw), raw, quantile=0.8)
    pairs = np.triu_indices(5, 1)
    fitted = (estimator[-1] if hasattr(estimator, "steps") else estimator).chi_
    assert_allclose(
        display.scatter_.get_offsets(),
        np.c_[empirical_chi(raw, 0.8)[pairs], fitted[pairs]],
    )


def test_chi_display_groups_many_pairs():
    upper = np.triu(np.random.default_rng(0).random((60, 60)), 1)
    fitted = upper + upper.T
    display = ChiDisplay(fitted, fitted / 2).plot()
    x, y = display.scatter_.get_offsets().T
    assert_allclose(y, np.arange(0.025, 1, 0.05), atol=0.01)
    assert_allclose(x, y / 2)
    assert "80% of pairs" in [text.get_text() for text in texts(display)]


def test_selection_display_of_both_searches(raw):
    grid = {
        "thresholder__quantile": [0.8, 0.9],
        "ensemblevvariogram__directions": ["unit", "mixed"],
    }
    ours = VVariogramCV([0.8, 0.9], "gumbel", ["unit", "mixed"]).fit(raw)
    for search, rows in [
        (GridSearchCV(pipeline(), grid).fit(raw), [0, 1]),
        (ours, [0, 2]),
    ]:
        display = SelectionDisplay.from_estimator(search)
        scores = search.cv_results_["mean_test_score"]
        assert_allclose(display.ax_.lines[0].get_ydata(), scores[rows] - scores.max())
        assert {"unit", "mixed"} <= {text.get_text() for text in texts(display)}


def test_graph_positions(frame):
    tree = ExtremalTree(pipeline()).fit(frame)
    points = frame.iloc[:5, :2].set_axis(frame.columns)
    by_name = dict(zip(points.index, points.to_numpy(), strict=True))
    for positions in (points.to_numpy(), points[::-1], by_name):
        display = GraphDisplay.from_estimator(tree, positions=positions)
        assert_array_equal(display.positions_, points)
        assert len(display.ax_.lines) == 4
    with pytest.raises(ValueError, match="positions"):
        GraphDisplay.from_estimator(tree, positions=[[0, 0]])


def test_the_wrong_estimator(raw):
    with pytest.raises(NotFittedError):
        VariogramDisplay.from_estimator(pipeline())
    fitted = pipeline().fit(raw)
    for Display, estimator, message in [
        (VariogramDisplay, fitted[:2], "no variogram_"),
        (GraphDisplay, fitted, "no graph"),
        (SelectionDisplay, fitted, "no cv_results_"),
    ]:
        with pytest.raises(ValueError, match=message):
            Display.from_estimator(estimator)


def test_chi_display_shows_fading_dependence():
    X = np.random.default_rng(0).multivariate_normal(
        [0, 0], [[1, 0.5], [0.5, 1]], 50_000
    )
    display = ChiDisplay.from_estimator(pipeline(0.95, "unit").fit(X), X)
    low, middle = (chi[0, 1] for chi in display.lower_levels.values())
    assert display.quantile == pytest.approx(1 - 15 / 50_000)
    assert low > middle > display.empirical[0, 1]
    assert any("Mean χ by quantile" in text.get_text() for text in texts(display))


def test_clustering_puts_groups_side_by_side():
    groups = np.random.default_rng(0).integers(4, size=424)
    gamma = np.where(groups[:, None] == groups, 1.0, 9) - np.eye(424)
    display = VariogramDisplay(gamma, [f"g{g}" for g in groups]).plot(order="cluster")
    order = display.order_
    assert np.count_nonzero(np.diff(groups[order])) == 3
    assert_array_equal(display.image_.get_array(), gamma[order][:, order])
    display.figure_.canvas.draw()
    ticks = display.ax_.get_yticklabels()
    for tick, following in pairwise(ticks):
        assert tick.get_text() == f"g{groups[order[int(tick.get_position()[1])]]}"
        assert not tick.get_window_extent().overlaps(following.get_window_extent())


def test_selection_display_leaves_out_what_is_far_behind():
    scores = np.r_[-np.arange(7.0), -1e6, np.nan]
    params = [{"quantile": q} for q in np.linspace(0.5, 0.9, 9)]
    weights = np.r_[0.5, np.zeros(5), 0.5, 0, 0]
    results = {"params": params, "mean_test_score": scores, "weight": weights}
    display = SelectionDisplay(results).plot()
    assert -8 < display.ax_.get_ylim()[0] < -6
    assert "1 of 8 are lower" in {text.get_text() for text in texts(display)}
    assert display.plot(show_all=True).ax_.get_ylim()[0] < -1e6
