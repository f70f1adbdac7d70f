"""The GEV against SciPy, published fits and known truths."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skvario.exceptions import DataWarning, ExtrapolationWarning
from skvario.margins import GEV
from skvario.plotting import QQDisplay
from skvario.preprocessing import block_maxima
from skvario.risk import JointTail
from tests.helpers import annual_record, by_year, dated, ignore_data_warnings, with_gaps


def maxima(shape, n, d=1, seed=0):
    size = n, d
    return stats.genextreme(-shape, 100, 30).rvs(size, random_state=seed)


@pytest.fixture(scope="module")
def warming():
    """Heat that rises by 2 a degree, and rain that grows by a fifth."""
    rng, gmst = np.random.default_rng(0), np.linspace(0, 1, 600)
    heat = 2 * gmst + stats.genextreme(0.2, 40, 1).rvs(600, random_state=rng)
    rain = 1.2**gmst * stats.genextreme(-0.1, 50, 8).rvs(600, random_state=rng)
    return by_year({"heat": heat, "rain": rain, "gmst": gmst})


@pytest.mark.parametrize("shape", [-0.3, 0, 0.4])
def test_maximum_likelihood_is_scipys(shape):
    x = maxima(shape, 80)
    fit = GEV(shape_prior=None).fit(x)
    c, location, scale = stats.genextreme.fit(x, -shape, loc=100, scale=30)
    assert_allclose([fit.location_[0], fit.scale_[0]], [location, scale], rtol=1e-4)
    assert fit.shape_[0] == pytest.approx(-c, abs=1e-4)
    ours = stats.genextreme(-fit.shape_, fit.location_, fit.scale_)
    assert fit.log_likelihood_[0] == pytest.approx(ours.logpdf(x).sum())
    assert_allclose(fit.return_level(100), ours.isf(0.01))
    assert_allclose(fit.transform(x), -ours.logsf(x))


def test_the_profile_interval_is_where_the_likelihood_has_fallen():
    x = maxima(0.1, 60)
    fit = GEV(shape_prior=None).fit(x)

    def loss(free, level):
        c, scale = free
        location = level - scale * stats.genextreme.isf(0.01, c)
        return -stats.genextreme.logpdf(x, c, location, scale).sum()

    for (end,) in fit.level_interval(100):
        least = optimize.minimize(loss, [-0.1, 40], end, "Nelder-Mead").fun
        assert 2 * (least + fit.log_likelihood_[0]) == pytest.approx(3.84, abs=0.02)


def test_the_posterior_is_that_on_a_grid():
    x = np.sort(maxima(0.1, 30)[:, 0]).round()
    axes = (
        np.linspace(65, 135, 50),
        np.geomspace(12, 70, 50),
        np.linspace(-0.6, 0.7, 50),
    )
    location, scale, shape = (a[..., None] for a in np.meshgrid(*axes))
    gev = stats.genextreme(-shape, location, scale)
    low = np.where(x <= x[3], -np.inf, x - 0.5)  # the lowest tenth is censored
    masses = np.prod(gev.cdf(np.maximum(x, x[3]) + 0.5) - gev.cdf(low), axis=-1)
    weights = (masses * stats.norm(0.05, 0.15).pdf(shape[..., 0])).ravel()
    weights /= weights.sum()
    fit, levels = GEV().fit(x[:, None]), gev.isf(0.01).ravel()
    assert fit.shape_[0] == pytest.approx(weights @ shape.ravel(), abs=0.01)
    ends = np.quantile(levels, [0.025, 0.975], weights=weights, method="inverted_cdf")
    assert_allclose(np.ravel(fit.level_interval(100)), ends, rtol=0.03)
    passing = weights @ gev.sf(fit.return_level(100, predictive=True)).ravel()
    assert passing == pytest.approx(0.01, rel=0.05)


@ignore_data_warnings  # one value decides a few of 400 short records
def test_intervals_cover_and_predictive_levels_are_passed_as_they_say():
    shapes = np.random.default_rng(0).normal(0.05, 0.15, 400)
    truth = stats.genextreme(-shapes, 100, 30)
    fit = GEV().fit(truth.rvs((25, 400), random_state=1))
    low, high = fit.level_interval(100, confidence_level=0.9)
    covered = np.mean((low < truth.isf(0.01)) & (truth.isf(0.01) < high))
    assert covered == pytest.approx(0.9, abs=0.045)  # three standard errors
    passes = [truth.sf(fit.return_level(100, p)).mean() for p in (True, False)]
    assert passes[0] == pytest.approx(0.01, rel=0.2)
    assert passes[1] > passes[0]


@pytest.mark.parametrize("shape", [0.5, 1])
def test_a_long_record_overrules_the_prior(shape):
    assert GEV().fit(maxima(shape, 1000)).shape_[0] == pytest.approx(shape, abs=0.1)


def test_a_pile_at_an_instruments_limit_is_censored():
    X = maxima(0.1, 300, 20)
    capped = GEV().fit(np.minimum(X, 180)).return_level(100)  # a tenth are
    assert np.median(capped / GEV().fit(X).return_level(100)) == pytest.approx(1, 0.08)


def test_each_column_stands_alone():
    X = with_gaps(maxima(0.1, 50, 9), 0.3)
    together, alone = GEV().fit(X), GEV().fit(X[~np.isnan(X[:, 4]), 4:5])
    assert_allclose(together.return_level(100)[4], alone.return_level(100), rtol=1e-5)
    assert_allclose(together.inverse_transform(together.transform(X)), X)


def test_port_pirie():
    fit = GEV(shape_prior=None).fit(annual_record("port_pirie_maxima"))
    table = [[3.87475, 0.02793], [0.19804, 0.02025], [-0.05011, 0.09826]]
    assert_allclose(fit.to_frame(), table, atol=2e-5)
    assert fit.log_likelihood_[0] == pytest.approx(4.339, abs=1e-3)
    levels = [[4.296, 4.205, 4.445, 4.688, 4.490, 5.261]]
    assert_allclose(fit.level_table([10, 100]), levels, atol=1e-3)


def test_fremantle():
    fit = GEV(["soi"], True, shape_prior=None).fit(annual_record("fremantle_maxima"))
    slopes = fit.to_frame()["estimate"].iloc[1:]
    assert_allclose(slopes, [0.12073, -0.15, 0.05452, 0.002114], rtol=5e-4)
    assert fit.log_likelihood_[0] == pytest.approx(53.899, abs=1e-3)
    levels = fit.under({"soi": 0}, year=1989).return_level([10, 100])
    assert_allclose(levels, [[1.809], [1.980]], atol=1e-3)


def test_the_sahel_heat_of_2024():
    X = annual_record("sahel_heat_2024")
    fit, now = GEV(["gmst"], shape_prior=None).fit(X), X.loc[2024, "gmst"]
    table = fit.attribution(X.loc[2024], {"gmst": now}, {"gmst": now - 1.2})
    assert_allclose(table["return_period"], [7.483, 43.42, 36.9, 230.5], rtol=1e-3)
    assert_allclose(table["probability_ratio"], [154.1, 3332, np.inf, np.inf], 1e-3)
    assert_allclose(table["level_change"], [1.458, 1.706, 1.643, 2.304], rtol=1e-3)
    assert np.isinf(table["ratio_high"]).all()


@pytest.mark.parametrize("prior", [(0.05, 0.15), None])
def test_attribution_finds_the_truth(warming, prior):
    worlds = {"gmst": 1}, {"gmst": 0}
    fit = GEV(["gmst"], shape_prior=prior).fit(warming[["heat", "gmst"]])
    row = fit.attribution({"heat": 43}, *worlds).loc["heat"]
    truth = np.divide(*stats.genextreme(0.2, [42, 40]).sf(43))
    assert row.ratio_low < truth < row.ratio_high < 4 * row.ratio_low
    assert row.change_low < 2 < row.change_high < row.change_low + 0.7
    assert fit.probability_ratio(43, *worlds)["heat"] == row.probability_ratio
    assert fit.probability_ratio(46, *worlds)["heat"] == np.inf


@pytest.mark.parametrize("moves", ["both", "proportional"])
def test_a_scale_that_moves(warming, moves):
    X = warming[["rain", "gmst"]]
    fit = GEV(["gmst"], moves=moves).fit(X)
    wet, dry = (fit.under({"gmst": x}).return_level(50).item() for x in (1, 0))
    assert wet / dry == pytest.approx(1.2, rel=0.08)
    assert fit.return_level(50).item() == pytest.approx(wet)  # the last row
    assert stats.kstest(fit.transform(X)[:, 0], "expon").pvalue > 0.05
    assert_allclose(fit.inverse_transform(fit.transform(X)), X[["rain"]])
    part = fit.transform(X[:5])
    assert_allclose(fit.inverse_transform(part, conditions=X[:5]), X[["rain"]][:5])


def test_categories_and_a_trend():
    rng, years = np.random.default_rng(0), np.arange(400)
    phase = rng.choice(["calm", "wet"], 400)
    flow = rng.gumbel(size=400) + 3 * (phase == "wet") + 0.01 * years
    fit = GEV(["phase"], trend=True).fit(by_year({"flow": flow, "phase": phase}))
    table = fit.to_frame().sort_index().loc["flow", "location"]
    misses = table["estimate"][["phase=wet", "trend"]] - [3, 0.01]
    assert (misses.abs() < 3 * table["standard_error"][misses.index]).all()
    change = fit.attribution(9, {"year": 2000}, {"year": 1900})["level_change"]
    assert change.item() == pytest.approx(1, abs=0.15)


def test_answers_have_the_shape_of_the_question():
    X = by_year(dict(zip("ab", maxima(0.1, 50, 2).T, strict=True)))
    fit = pickle.loads(pickle.dumps(GEV().fit(X)))
    levels = fit.return_level([10, 100])
    assert_allclose(fit.return_period(levels), [[10, 10], [100, 100]])
    assert fit.return_period(levels).index.equals(levels.index)
    period = fit.return_period({"b": levels.b[10]})
    assert period.to_dict() == pytest.approx({"b": 10})
    assert_allclose(fit.probability(levels.loc[100], years=50), 1 - 0.99**50)
    table = fit.level_table([10, 100], 0.9)
    assert table.loc["b", (100, "high")] == fit.level_interval(100, 0.9)[1]["b"]


def test_a_grid():
    years = {"year": np.arange(1980, 2020)}
    X = xr.DataArray(maxima(0, 40, 6).reshape(40, 2, 3), years, ["year", "y", "x"])
    fit = GEV().fit(X)
    alone = GEV().fit(X[:, 1, 2].to_numpy()[:, None]).return_level(20)
    assert_allclose(fit.to_grid(fit.return_level(20))[1, 2], alone, rtol=1e-5)


@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("cell", [0, np.nan, [1, 2] + [np.nan] * 38])
def test_a_grid_survives_a_bad_cell(cell, trend):
    years = {"year": np.arange(1980, 2020)}
    X = xr.DataArray(maxima(0, 40, 6).reshape(40, 2, 3), years, ["year", "y", "x"])
    sound = GEV(trend=trend).fit(X)
    expected = sound.to_grid(sound.return_level(20))
    X[:, 1, 1], expected[1, 1] = cell, np.nan
    with pytest.warns(DataWarning, match="in 1 of its 6 cells") as heard:
        fit = GEV(trend=trend).fit(X)
    assert len(heard) == 1
    assert_allclose(fit.to_grid(fit.return_level(20)), expected, rtol=1e-5)
    assert_allclose(fit.transform(X), np.delete(sound.transform(X), 4, 1), rtol=1e-4)
    X[:, 1] = np.nan  # the sea
    assert GEV(trend=trend).fit(X).mask_.sum() == 3


@ignore_data_warnings
@pytest.mark.parametrize("trend", [False, True])
def test_a_joint_fit_refuses_a_cell_that_the_gev_leaves_out(trend):
    years = {"year": np.arange(1980, 2020)}
    X = xr.DataArray(maxima(0, 40, 3), years, ["year", "x"])
    X[2:, 1] = np.nan
    with pytest.raises(ValueError, match="too short for a GEV"):
        JointTail(margins=GEV(trend=trend)).fit(X)


def test_one_value_that_decides_is_named():
    X = by_year({"rain": maxima(0.05, 40)[:, 0]})
    X.loc[1990] *= 100
    with pytest.warns(DataWarning, match="in 1990 takes a far level of column 'rain'"):
        GEV().fit(X)


def test_a_river_that_runs_dry_stops_at_zero():
    flows = np.random.default_rng(0).lognormal(0.7, 0.7, 50)
    fit = GEV().fit(-np.maximum(flows - np.sort(flows)[4], 0).round(2)[:, None])
    error = np.sqrt(0.1 * 0.9 / 50)  # of the share of dry years
    assert fit.probability(-0.005)[0] == pytest.approx(0.1, abs=2 * error)
    with pytest.warns(ExtrapolationWarning, match="stops at zero"):
        assert fit.return_level(50) == 0


DAYS = pd.date_range("2000", periods=400)
WAITS = np.random.default_rng(0).exponential(365, 60).cumsum()


@pytest.mark.parametrize(
    ("index", "cause"),
    [
        (pd.date_range("2000", periods=120, freq="MS"), "12 rows a year.*block_max"),
        (DAYS.insert(7, pd.NaT), "36. rows a year"),
        (DAYS.astype(str).insert(7, "2000-13-01"), "36. rows a year"),
        (DAYS.append(DAYS[-100:]), "36. rows a year"),
        (pd.date_range("1800", periods=40, freq="5YS"), "a row for every 5 years"),
        (pd.RangeIndex(1800, 2000, 2, name="year"), "a row for every 2 years"),
        (pd.Timestamp("1950") + pd.to_timedelta(WAITS, "D"), "uneven rows.*storms"),
        (pd.Index([*range(1950, 2000), *range(1990, 2010)], name="year"), "repeat"),
    ],
)
def test_rows_that_are_no_years_get_a_warning(index, cause):
    fit = GEV().fit(pd.DataFrame(maxima(0, len(index)), index))
    with pytest.warns(DataWarning, match=cause):
        fit.return_level(10)


def test_a_daily_record_is_not_drawn_as_years():
    X = dated(maxima(0, 3653))
    with pytest.raises(ValueError, match=r"365 rows a year.*block_maxima"):
        QQDisplay.from_estimator(GEV().fit(block_maxima(X)), X)


@pytest.mark.parametrize(
    ("options", "columns", "cause"),
    [
        ({"moves": "scale"}, {}, "moves must be one of"),
        ({"shape_prior": 0.1}, {}, "shape_prior must be None"),
        ({"shape_prior": (0, 0)}, {}, "deviation of shape_prior"),
        ({"trend": True}, {}, "trend=True needs dates"),
        ({}, {"b": [1, 2] + [np.nan] * 8}, "fewer than 3 values in column 'b'"),
        ({}, {"b": 1}, "'b'"),
        ({"covariates": ["c"]}, {"c": 1}, "constant"),
        ({"covariates": ["c", "e"]}, {"c": range(10), "e": range(10)}, "follows from"),
        ({"covariates": ["c"], "moves": "proportional"}, {"c": range(10)}, "negative"),
    ],
)
def test_bad_fits_are_named(options, columns, cause):
    X = pd.DataFrame({"a": maxima(0, 10)[:, 0] - 120, **columns})
    with pytest.raises(ValueError, match=cause):
        GEV(**options).fit(X)


def test_bad_questions_are_named():
    fit = GEV(shape_prior=None).fit(maxima(0, 50))
    for question, cause in [
        (lambda: fit.return_level(1), "more than 1"),
        (lambda: fit.return_level(10, predictive=True), "needs a posterior"),
        (lambda: fit.under(year=2000), "trend=True"),
        (lambda: fit.probability_ratio(100, {}, {}), "covariates or a trend"),
    ]:
        with pytest.raises(ValueError, match=cause):
            question()


def test_a_wild_low_value_counts_only_as_low():
    x = maxima(0.1, 40)
    wild = np.where(x == x.min(), -1e9, x)
    assert_allclose(
        GEV().fit(wild).level_table(100), GEV().fit(x).level_table(100), 0.02
    )


def test_two_values_make_no_gev():
    with pytest.warns(DataWarning, match="only two values in column 0"):
        GEV().fit(np.resize([0, 0, 5], (21, 1)))


@pytest.mark.parametrize("floor", [0, 0.1])
@pytest.mark.parametrize("dry", [0.2, 0.4])
def test_dry_years_count_only_as_low(dry, floor):
    rng, wet = np.random.default_rng(0), stats.gumbel_r(35, 8)
    X = np.where(rng.random((100, 20)) < dry, floor, wet.rvs((100, 20), rng))
    with pytest.warns(DataWarning, match="of the years are dry.* columns 0, 1"):
        fit = GEV().fit(X)
    years = np.array([2, 10, 100])
    levels = np.median(fit.return_level(years), axis=1)
    assert_allclose(levels, wet.isf(1 / years / (1 - dry)), rtol=0.1)


@pytest.mark.parametrize("options", [{"trend": True}, {"covariates": ["gmst"]}])
def test_a_closed_gauge_is_not_carried_along_its_line_in_silence(options):
    X = by_year(dict(zip(["old", "new", "whole"], maxima(0, 80, 3).T, strict=True)))
    X.loc[1970:, "old"] = X.loc[:1989, "new"] = np.nan
    X = X if "trend" in options else X.assign(gmst=np.linspace(0, 1, 80))
    with pytest.warns(ExtrapolationWarning, match="record of column 'old',"):
        fit = GEV(**options).fit(X)
    then = {"year": 1950} if "trend" in options else {"covariates": {"gmst": 0.1}}
    with pytest.warns(ExtrapolationWarning, match="record of column 'new',"):
        fit.under(**then)


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("covariate", [0, 1, 3])
def test_a_covariate_among_numbers_shifts_no_label(covariate, joint):
    X = by_year(maxima(0, 80, 4) + np.arange(4) * 30)
    periods = []
    for label in int, str:
        fit = GEV([label(covariate)])
        fit = JointTail(margins=fit) if joint else fit
        periods.append(fit.fit(X.rename(columns=label)).return_period({label(2): 220}))
    assert_allclose(*periods)


def test_answers_without_dates_say_that_they_are_for_the_mean(warming):
    X = warming[["heat", "gmst"]]
    fit, dated_fit = GEV(["gmst"]).fit(X.rename_axis(None)), GEV(["gmst"]).fit(X)
    with pytest.warns(DataWarning, match="covariates' means.*'year'"):
        level = fit.return_level(10)
    assert_allclose(level, dated_fit.under({"gmst": 0.5}).return_level(10))
    assert_allclose(fit.under({"gmst": 1}).return_level(10), dated_fit.return_level(10))
    assert fit.probability_ratio(43, {"gmst": 1}, {"gmst": 0}).item() > 1


def test_the_lowest_step_of_a_coarse_scale_is_not_dry():
    forces = np.repeat([8.0, 9, 10, 11], [9, 4, 2, 1])[:, None]  # Beaufort
    assert 8 < GEV().fit(forces).return_level(2).item() < 9
