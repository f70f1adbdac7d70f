"""`JointTail` on annual maxima, and its levels under seasons and covariates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

from skvario.estimators import Madogram
from skvario.exceptions import DataWarning
from skvario.inspection import backtest, bootstrap
from skvario.margins import GEV
from skvario.models import Logistic
from skvario.preprocessing import ConditionalScaler, TailStandardizer
from skvario.risk import JointTail
from tests.helpers import annual_record, by_year, dated, real_record

pytestmark = pytest.mark.filterwarnings(
    "ignore::skvario.exceptions.ExtrapolationWarning"
)


@pytest.fixture(scope="module")
def X():
    a, b, c = 100 + 20 * Logistic(0.5, 3).sample_max_stable(150, random_state=0).T
    return by_year({"a": a, "b": b, "c": c})


@pytest.mark.parametrize("gev", [None, GEV(shape_prior=None)], ids=str)
def test_annual_rows_answer_as_their_gev(X, gev):
    risk, alone = JointTail(margins=gev, gap="auto").fit(X), (gev or GEV()).fit(X)
    assert isinstance(risk.margins_, GEV)
    assert risk.gap_ is None
    assert_allclose(risk.level_table([2, 100]), alone.level_table([2, 100]))
    assert_allclose(risk.standardizer_.transform(X), alone.transform(X))
    assert risk.standardizer_.tail_quantile == "auto"
    assert_allclose(risk.standardizer_.shape_, alone.shape_)
    assert_allclose(risk.standardizer_.threshold_, alone.location_)
    both = risk.probability(risk.return_level(20)[["a", "b"]], years=10)
    truth = 1 - (1 - (1 - 2 * 0.95 + 0.95 ** (2**0.5))) ** 10
    assert both == pytest.approx(truth, rel=0.25)


def test_other_rows_keep_their_tails(X):
    for risk in JointTail(tail_quantile=0.7), JointTail(margins=TailStandardizer()):
        assert isinstance(risk.fit(X).margins_, TailStandardizer)


def test_many_undated_years_are_not_silently_taken_for_rows():
    rows = np.random.default_rng(0).gumbel(size=(501, 1))
    assert isinstance(JointTail(rows_per_year=1).fit(rows[:500]).margins_, GEV)
    with pytest.warns(DataWarning, match=r"501 rows.*margins=GEV\(\)"):
        risk = JointTail(rows_per_year=1).fit(rows)
    assert isinstance(risk.margins_, TailStandardizer)
    for margins in GEV(), TailStandardizer():
        level = JointTail(None, 1, margins=margins).fit(rows).return_level(50)
        assert level == pytest.approx(stats.gumbel_r.isf(0.02), rel=0.15)


@pytest.mark.parametrize(("quantile", "gap"), [("auto", None), (0.9, 3)])
def test_tails_may_be_passed_as_margins(quantile, gap):
    rows = dated(np.random.default_rng(0).gumbel(size=(3000, 1)))
    tails = TailStandardizer(quantile)
    passed = JointTail(margins=tails, gap=gap).fit(rows)
    plain = JointTail(tail_quantile=quantile, gap=gap).fit(rows)
    assert_allclose(passed.level_table(), plain.level_table())
    assert_allclose(passed.margins_.shape_, plain.standardizer_.shape_)
    assert not hasattr(tails, "shape_")


def test_margins_that_move(X):
    rising = X.assign(a=X.a + np.linspace(0, 60, 150), index=np.linspace(0, 1, 150))
    risk = JointTail(margins=GEV(["index"])).fit(rising)
    for value in 0, 0.8:
        ours, gev = (fit.under({"index": value}) for fit in (risk, risk.margins_))
        assert_allclose(ours.level_table(50), gev.level_table(50))
        assert_allclose(ours.return_level(50, True), gev.return_level(50, True))
        assert ours.sample(4000, random_state=0).median().a == pytest.approx(
            107 + 60 * value, abs=8
        )
    assert_allclose(backtest(risk, rising, 0.8, sizes=1)["ratio"], 1, rtol=0.2)
    result = bootstrap(risk, rising, 3, statistic=lambda f: f.return_level(5).a)
    assert result.standard_error < 20


def test_contradicting_options_are_refused(X):
    for options, cause in [
        ({"margins": ConditionalScaler()}, "margins must be"),
        ({"margins": TailStandardizer(), "tail_quantile": 0.8}, "no tail_quantile"),
        ({"margins": GEV(), "gap": 2}, "no gap"),
        ({"margins": GEV(), "tail_quantile": 0.8}, "no tail_quantile"),
        ({"margins": GEV(trend=True), "scaler": ConditionalScaler()}, "not both"),
    ]:
        with pytest.raises(ValueError, match=cause):
            JointTail(**options).fit(X)


def test_gauges_that_never_ran_together(X):
    apart = X.assign(b=X.b[:75], c=X.c[75:])
    with pytest.warns(DataWarning, match="'b' and 'c'.*filled in"):
        risk = JointTail().fit(apart)
    marks = risk.return_level(10)
    assert_allclose(marks, GEV().fit(apart).return_level(10))
    assert 13 < risk.return_period(marks[["b", "c"]]) < 40  # it is 16; unrelated, 100
    for table, estimator in (apart[["b", "c"]], None), (apart, Madogram()):
        with pytest.warns(DataWarning, match="'b' and 'c' observed together too"):
            assert JointTail(estimator).fit(table).return_level(10).b == marks.b


def test_predictive_levels_of_rows_are_passed_as_they_say():
    truth = stats.genpareto(np.random.default_rng(0).normal(-0.05, 0.15, 150))
    X = truth.rvs((200, 150), random_state=0)
    fits = [JointTail(rows_per_year=10).fit(X[:, [j]]) for j in range(150)]
    predictive, median = (
        1000 * truth.sf([fit.return_level(100, p)[0] for fit in fits]).mean()
        for p in (True, False)
    )
    assert predictive == pytest.approx(1, abs=0.35)
    assert median > 1.3 * predictive


def test_a_design_life_counts_episodes():
    X = dated(np.random.default_rng(0).gumbel(size=(7000, 1)))
    for gap in None, 3:
        risk = JointTail(gap=gap).fit(X)
        life = risk.probability(risk.return_level(100), years=50)
        assert life == pytest.approx(1 - np.exp(-0.5), rel=1e-3)


@pytest.mark.parametrize("rows_per_year", [1, 4])
def test_a_design_life_of_independent_rows_is_binomial(rows_per_year):
    """Half of the rows pass the median. A Poisson count would give 0.63."""
    rows = np.random.default_rng(0).normal(size=(4000, 1))
    risk = JointTail(None, rows_per_year, margins=TailStandardizer()).fit(rows)
    life = risk.probability({0: 0}, years=2 / rows_per_year)
    assert life == pytest.approx(1 - 0.5**2, abs=0.025)  # three standard errors


def test_a_low_flow_stops_at_zero():
    flows = dated(np.random.default_rng(0).lognormal(0, 1.5, (2000, 1)))
    risk = JointTail().fit(-flows)
    assert risk.level_interval(1e4)[1].item() <= 0
    assert risk.probability({"a": 0}) == 0
    assert risk.sample(10_000, given={"a": -0.02}, random_state=0).a.max() <= 0


@pytest.mark.parametrize("gap", [None, "3D"])
def test_a_season_leaves_the_years_tail(gap):
    days = np.arange(11_000)[:, None] / 365.25
    storms = np.random.default_rng(0).weibull(0.8, (11_000, 1))
    made = dated(storms * np.exp(1.5 * np.cos(2 * np.pi * days)))
    plain, seasonal = (
        JointTail(gap=gap, scaler=scaler).fit(made)
        for scaler in (None, ConditionalScaler(trend=False))
    )
    assert_allclose(seasonal.return_level([5, 100]), plain.return_level([5, 100]), 0.04)
    assert_allclose(seasonal.level_interval(100), plain.level_interval(100), rtol=0.12)
    summer, winter = (seasonal.under(months=m).return_level(10).a for m in (7, 1))
    assert winter / summer == pytest.approx(np.exp(3), rel=0.3)


def test_a_season_leaves_real_floods():
    X = real_record("usgs_flows_daily")
    seasonal = JointTail(gap="3D", scaler=ConditionalScaler(trend=False)).fit(X)
    plain = JointTail(gap="3D").fit(X)
    assert_allclose(seasonal.return_level(100), plain.return_level(100), rtol=0.03)
    # Repeated floods can set a tail's threshold very high.
    options = {"statistic": lambda fit: fit.return_level(10), "random_state": 0}
    levels = bootstrap(
        JointTail(gap="5D", scaler=ConditionalScaler()), X.iloc[:, :2], 12, **options
    )
    assert_allclose(np.log(levels.resamples / levels.estimate.to_numpy()), 0, atol=0.5)


@pytest.mark.parametrize("datum", [-100, 1000])
def test_the_datum_does_not_matter(datum):
    growth = np.exp(np.linspace(0, 1, 4000))[:, None]
    X = dated(growth * np.random.default_rng(0).lognormal(3, 0.5, (4000, 1)))
    levels = [
        JointTail(scaler=ConditionalScaler()).fit(X + k).return_level(50) - k
        for k in (0, datum)
    ]
    assert_allclose(*levels, rtol=1e-3)


@pytest.mark.parametrize("scaler", [None, ConditionalScaler()], ids=str)
def test_a_stray_negative_reading_is_a_dry_day(scaler):
    rng = np.random.default_rng(0)
    wet = rng.random((6000, 1)) < 0.3 + 0.1 * np.cos(np.arange(6000)[:, None] / 58.1)
    X = dated(wet * rng.exponential(size=(6000, 1)))
    stray = X.copy()
    stray.iloc[np.argmin(wet)] = -0.01
    right, found = (JointTail(scaler=scaler).fit(table) for table in (X, stray))
    assert_allclose(found.return_level(100), right.return_level(100))
    assert found.probability({"a": 0}) == pytest.approx(wet.mean(), rel=0.05)


def test_a_named_covariate_is_kept_and_a_trend_does_not_compete():
    gmst, changes = np.linspace(0, 1, 70) ** 2, []
    for seed in range(10):
        heat = 0.5 * gmst + np.random.default_rng(seed).gumbel(size=70)
        scaler = ConditionalScaler(covariates=["gmst"])
        terms = scaler.fit(by_year({"heat": heat, "gmst": gmst})).terms_["heat"]
        assert list(terms) == ["gmst"]
        changes.append(terms["gmst"]["location"])
    assert np.mean(changes) == pytest.approx(0.5, abs=0.4)  # 2.5 standard errors


def test_a_code_in_a_covariate_is_a_missing_value():
    X = annual_record("fremantle_maxima")
    coded, lacking = X.copy(), X.copy()
    coded.iloc[[3, 40], 1], lacking.iloc[[3, 40], 1] = -999, np.nan
    for fit in GEV(["soi"]), JointTail(scaler=ConditionalScaler(covariates=["soi"])):
        right = fit.fit(lacking).return_level(100)
        with pytest.warns(DataWarning, match="'soi' has -999"):
            assert_allclose(fit.fit(coded).return_level(100), right)


def test_months_may_be_dated_by_their_last_day():
    season = np.cos(2 * np.pi * np.arange(480)[:, None] / 12)
    values = 5 * season + np.random.default_rng(0).gumbel(size=(480, 1))
    first, last = (
        JointTail(scaler=ConditionalScaler()).fit(dated(values, "1980", rule))
        for rule in ("MS", "ME")
    )
    levels = [fit.under(months=10).return_level(5).a for fit in (first, last)]
    assert_allclose(levels, 1.5, atol=0.4)


def test_resamples_of_annual_maxima_keep_their_gev(X):
    def is_gev(fit):
        return float(isinstance(fit.margins_, GEV))

    assert bootstrap(JointTail(), X, 2, statistic=is_gev).resamples.tolist() == [1, 1]


@pytest.mark.parametrize("freq", ["h", "D", "B", "W", None])
@pytest.mark.parametrize("trend", [False, True])
def test_short_blocks_are_no_maxima(freq, trend):
    X = dated(np.random.default_rng(0).gumbel(size=(400, 1)), freq=freq or "D")
    risk = JointTail(margins=GEV(trend=trend and bool(freq)))
    if freq is None:
        X, risk.rows_per_year = X.to_numpy(), 365
    with pytest.raises(ValueError, match=r"rows a year.*block_maxima\(X\)"):
        risk.fit(X)


def test_monthly_maxima_are_answered_with_a_doubt():
    X = dated(np.random.default_rng(0).gumbel(size=(2400, 1)), freq="MS")
    risk = JointTail(margins=GEV()).fit(X)
    with pytest.warns(DataWarning, match="12 rows a year.*every season"):
        assert risk.return_level(10)["a"] == pytest.approx(np.log(120), rel=0.08)


@pytest.mark.parametrize("wrap", [FrozenEstimator, make_pipeline])
def test_wrapped_maxima_do_not_pass_for_margins_of_days(wrap):
    X = dated(np.random.default_rng(0).gumbel(size=(400, 1)))
    with pytest.raises(ValueError, match="margins must be"):
        JointTail(margins=wrap(GEV().fit(X))).fit(X)
