from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm, poisson

from skvario.models import Logistic
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail
from tests.helpers import (
    count_episodes,
    dated,
    ignore_data_warnings,
    real_record,
    rivers,
    up,
    with_gaps,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore::skvario.exceptions.ExtrapolationWarning"
)
YEAR = 365.25


def gumbel_pair(theta, n=20_000):
    return Logistic(theta, 2).sample_max_stable(n, random_state=0)


def logistic_chances(points, theta):
    """The chances that both, and that either, of two Gumbel columns are exceeded."""
    either = -np.expm1(-(np.exp(-points / theta).sum(axis=1) ** theta))
    return -np.expm1(-np.exp(-points)).sum(axis=1) - either, either


def wet(n=12_000):
    X = dated(gumbel_pair(0.6, n))
    return X.assign(a=(X.a - 1.5).clip(0) * 10)


def warming(n=12_000):
    X = dated(rivers(n, 0)[:, :2])
    days = np.arange(n)[:, None]
    return X + 2 * days / n + np.cos(2 * np.pi * days / YEAR + [0, 1])


@pytest.fixture(scope="module")
def fits():
    moving = JointTail(gap=5, scaler=ConditionalScaler()).fit(warming())
    return {
        "rows": JointTail().fit(dated(gumbel_pair(0.6))),
        "wide, with a gap and gaps": JointTail(gap=5).fit(
            dated(with_gaps(rivers(12_000, 0), 0.05))[["b", "c", "a"]]
        ),
        "dry days": JointTail().fit(wet()),
        "scaler": moving,
        "under": moving.under(year=1960, months=[6, 7, 8]),
    }


@pytest.mark.parametrize(
    ("case", "kind"),
    [
        *product(["rows", "wide, with a gap and gaps", "dry days"], ["and", "or"]),
        ("scaler", "and"),
        ("under", "or"),
    ],
)
def test_a_curve_agrees_with_the_other_answers(fits, case, kind):
    risk, either = fits[case], {"at_least": 1} if kind == "or" else {}
    curves = risk.return_curve("a", "b", [5, 50], kind)
    assert list(curves) == ["a", "b"]
    periods = risk.return_period(curves, **either)
    assert_allclose(periods, curves.index.get_level_values("years"), rtol=0.02)

    inner, outer = curves.loc[5], curves.loc[50]
    assert len(outer) > 30
    assert outer.a.is_monotonic_increasing
    assert outer.b.is_monotonic_decreasing
    nearest = outer.max() if kind == "and" else outer.min()
    assert_allclose(nearest, risk.return_level(50)[["a", "b"]], rtol=0.005)
    between = outer[outer.a.between(inner.a.min(), inner.a.max())]
    assert (between.b > np.interp(between.a, inner.a, inner.b)).all()

    event = risk.design_event("a", "b", 50, kind)
    assert risk.return_period(event, **either) == pytest.approx(50, rel=0.02)


@pytest.mark.parametrize("theta", [0.4, 0.7, 1])
@pytest.mark.parametrize("kind", ["and", "or"])
def test_curves_have_the_true_period(theta, kind):
    independent = np.random.default_rng(0).gumbel(size=(20_000, 2))
    X = gumbel_pair(theta) if theta < 1 else independent
    risk = JointTail(rows_per_year=100).fit(X)
    chances = logistic_chances(risk.return_curve(0, 1, 10, kind), theta)[kind == "or"]
    # The record holds 20 such events, whose number varies by 22%.
    assert_allclose(np.log(chances * 1000), 0, atol=0.45)


def test_the_design_event_is_where_the_true_density_is_greatest():
    rng = np.random.default_rng(0)
    X = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 30_000)
    risk = JointTail(rows_per_year=100).fit(X * [1, 100] + [0, 50])
    # By symmetry it is on the diagonal, where P(both > 2.47) = 0.001.
    event = (risk.design_event(0, 1, 10) - [0, 50]) / [1, 100]
    assert_allclose(event, 2.47, atol=0.2)
    assert_allclose(risk.design_event(1, 0, 10), risk.design_event(0, 1, 10)[::-1])


def test_the_contour_of_a_normal_law_is_its_ellipse():
    root = np.array([[2, 0], [30, 40]])
    X = np.random.default_rng(0).standard_normal((30_000, 2)) @ root.T + [-5, 1000]
    contour = JointTail(rows_per_year=100).fit(X).return_curve(0, 1, 10, "contour")
    radii = np.hypot(*np.linalg.solve(root, (contour - [-5, 1000]).T))
    assert_allclose(radii, norm.isf(0.001), rtol=0.05)


def test_the_contour_of_opposed_columns_is_a_line_between_their_return_levels():
    x = np.random.default_rng(0).standard_normal(20_000)
    risk = JointTail(rows_per_year=100).fit(np.c_[x, -2 * x])
    first, second = risk.return_curve(0, 1, 1, "contour").T
    assert_allclose(second, -2 * first, atol=0.01)
    assert_allclose([first.min(), first.max()], norm.ppf([0.01, 0.99]), rtol=0.05)


@pytest.mark.parametrize(
    "case", ["rows", "wide, with a gap and gaps", "dry days", "scaler", "under"]
)
def test_contours_are_closed_convex_and_nested(fits, case):
    curves = fits[case].return_curve("a", "b", [5, 50], "contour")
    inner, outer = curves.loc[5].to_numpy(), curves.loc[50].to_numpy()
    assert_array_equal(outer[0], outer[-1])
    assert_allclose(outer.max(axis=0), fits[case].return_level(50)[["a", "b"]], 0.005)
    dx, dy = np.diff(outer, axis=0).T

    def left_of_each_side(points):
        x, y = (points[:, None] - outer[:-1]).transpose(2, 0, 1)
        return (dx * y - dy * x) / np.hypot(dx, dy) / np.ptp(outer)

    assert left_of_each_side(outer).min() > -1e-9
    assert left_of_each_side(inner).min() > -1e-9
    event = fits[case].design_event("a", "b", 50, "contour").to_numpy()
    assert left_of_each_side(event[None]).min() == pytest.approx(0, abs=1e-9)
    if case == "dry days":
        assert outer[:, 0].min() == 0


def test_a_contour_counts_episodes_of_the_rows_own_sums():
    risk = JointTail(gap=5).fit(dated(rivers(15_000, 0)[:, :2]))
    contour, long = risk.return_curve("a", "b", 2, "contour"), rivers(400_000, 1)[:, :2]
    for normal in [(1, 0), (1, 1), (1, 3), (-1, 1), (1, -1)]:
        beyond = up(pd.DataFrame(long @ normal), {0: (contour @ normal).max()}, 5)
        period = len(long) / YEAR / count_episodes(beyond[:, 0])
        assert 2 / 1.6 < period < 2 * 1.6


def test_shapes_follow_the_input(fits):
    risk = fits["rows"]
    turned = risk.return_curve("b", "a", 10)
    assert_array_equal(turned[["a", "b"]][::-1], risk.return_curve("a", "b", 10))
    assert list(risk.design_event("b", "a", 10).index) == ["b", "a"]
    assert list(risk.design_event("a", "b", [10, 20]).index) == [10, 20]
    plain = JointTail(rows_per_year=10).fit(gumbel_pair(0.5, 2000))
    assert [c.shape[1] for c in plain.return_curve(0, 1, [10, 20])] == [2, 2]
    assert plain.design_event(0, 1, [10, 20, 30]).shape == (3, 2)


def test_a_curve_of_counts_has_whole_numbers():
    X = dated(gumbel_pair(0.6, 8000))
    X["a"] = np.random.default_rng(0).poisson(np.exp(X.a / 3))
    curve = (risk := JointTail().fit(X)).return_curve("a", "b", 5)
    assert_array_equal(curve.a, curve.a.round())
    assert curve.a.nunique() > 5
    assert risk.return_period(curve).min() > 0.98 * 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("a", "a", 10), "must be two columns"),
        (("a", "z", 10), "'z'"),
        (("a", "b", -1), "years must be"),
        (("a", "b", 10, "both"), "kind must be one of"),
        (("a", "b", 0.02), "run together"),
        (("a", "b", 0.02, "or"), "run together"),
        (("a", "b", 0.02, "contour"), "run together"),
    ],
)
def test_a_curve_that_cannot_exist_is_refused(fits, arguments, message):
    for question in ("return_curve", "design_event"):
        with pytest.raises(ValueError, match=message):
            getattr(fits["wide, with a gap and gaps"], question)(*arguments)


@pytest.mark.parametrize("buoy", "ab")
@pytest.mark.slow
def test_a_buoys_later_years_pass_its_curves_about_once_a_year(buoy):
    risk = JointTail(gap="2D").fit(real_record(f"buoy_{buoy}_hourly"))
    later = real_record(f"buoy_{buoy}_hourly_later")
    years, later = len(later.dropna()) / 24 / YEAR, later.asfreq("h")
    curve = risk.return_curve("hs", "tz", 1)
    both = [
        count_episodes(up(later, point, 48).all(axis=1))
        for _, point in curve[::8].iterrows()
    ]
    contour, sides = risk.return_curve("hs", "tz", 1, "contour"), []
    for angle in np.linspace(0, np.pi / 2, 7):
        normal = [np.cos(angle), np.sin(angle)] / later.std()
        beyond = up((later @ normal).to_frame(), {0: (contour @ normal).max()}, 48)
        sides.append(count_episodes(beyond[:, 0]))
    least, most = poisson.interval(0.99, years)
    for counts in (both, sides):
        assert 0.5 < np.mean(counts) / years < 2
        assert least <= min(counts) <= max(counts) <= most


@ignore_data_warnings
@pytest.mark.parametrize(
    ("buoy", "low", "high"), [("a", 4.93, 11.7), ("b", 5.65, 13.63)]
)
@pytest.mark.slow
def test_contours_of_hours_lie_within_the_published_ones(buoy, low, high):
    risk = JointTail().fit(real_record(f"buoy_{buoy}_hourly"))
    assert low < risk.return_curve("hs", "tz", 20, "contour").hs.max() < high


def test_fewer_points_lie_on_the_same_curve():
    risk = JointTail(gap=3).fit(dated(rivers(6000, 0)))
    curve = risk.return_curve("a", "b", 10, n_points=7)
    assert 7 <= len(curve) <= 13
    assert_allclose(risk.return_period(curve), 10, rtol=0.015)
