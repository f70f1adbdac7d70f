"""Answers against the counts of their own record."""

import pickle
import re
import warnings
from copy import copy
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skvario._copula import Copula
from skvario._joint._distribution import Event
from skvario._joint._misfit import count
from skvario.exceptions import DataWarning, MisfitWarning
from skvario.margins import GEV
from skvario.preprocessing import ConditionalScaler, TailStandardizer
from skvario.risk import JointTail
from tests.helpers import count_episodes, dated, pipeline, rivers, up, with_gaps

pytestmark = pytest.mark.filterwarnings("error::skvario.exceptions.MisfitWarning")

GAP = 4
SEASON = np.cos(2 * np.pi * np.arange(7305) / 365.25)[:, None]


def fit(X, **options):
    return JointTail(pipeline(), **options).fit(X)


def spoiled(risk):
    """Return a fit that wrongly takes its columns for independent."""
    joint, wrong = risk.distribution_, copy(risk)
    (group,) = joint.copula.groups
    alone = [group.select(each) for each in np.eye(joint.n_columns, dtype=bool)]
    wrong.distribution_ = replace(joint, copula=Copula(alone))
    return wrong


def one_warning(ask):
    with pytest.warns(MisfitWarning) as caught:
        ask()
    (message,) = [str(w.message) for w in caught if w.category is MisfitWarning]
    return message


def both_counts(message):
    found = re.search(r"about ([\d,]+), where the fit expects ([\d.e+-]+\d)", message)
    return [float(number.replace(",", "")) for number in found.groups()]


@pytest.fixture(scope="module")
def flows():
    return dated(rivers(7305, 0))


@pytest.fixture(scope="module")
def risk(flows):
    return fit(flows, gap=GAP)


@pytest.fixture(scope="module")
def marks(flows):
    return flows.quantile(0.99).to_dict()


def test_a_program_that_raises_data_warnings_goes_on():
    assert not issubclass(MisfitWarning, DataWarning)


def test_the_warning_gives_both_counts(flows, risk, marks):
    wrong = spoiled(risk)
    message = one_warning(lambda: wrong.return_period(marks))
    with warnings.catch_warnings(action="ignore"):
        expected = 20 / wrong.return_period(marks)
    seen = count_episodes(up(flows, marks, GAP).all(axis=1))
    assert_allclose(both_counts(message), [seen, expected], rtol=0.06)
    assert "episodes with 'a' >" in message
    assert "Try" in message


QUESTIONS = {
    "probability": lambda r, m: r.probability(m),
    "years": lambda r, m: r.probability(m, years=10),
    "at_least": lambda r, m: r.return_period(m, at_least=2),
    "table": lambda r, m: r.return_period(m, at_least=[1, 2, 3]),
    "interval": lambda r, m: r.period_interval(m),
    "predictive": lambda r, m: r.probability(m, predictive=True),
    "given": lambda r, m: r.probability({"a": m["a"]}, given={"b": m["b"]}),
    "below": lambda r, m: r.probability({"a": m["a"]}, below={"b": m["b"] / 3}),
    "many": lambda r, m: r.return_period({"a": np.linspace(2, 6, 500), "b": m["b"]}),
    "curves": lambda r, m: r.return_curve("a", "b", [2, 10], n_points=5),
    "design event": lambda r, m: r.design_event("a", "b", 10),
}


@pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)
def test_only_a_wrong_answer_gets_a_warning_and_just_one(risk, marks, ask):
    ask(risk, marks)
    assert "contradicts" in one_warning(lambda: ask(spoiled(risk), marks))


def test_one_contradicted_event_among_thousands_is_found(risk, marks):
    wrong, levels = spoiled(risk), np.full(3000, -1.0)
    wrong.probability({"a": marks["a"], "b": levels})
    levels[1234] = marks["b"]
    message = one_warning(lambda: wrong.probability({"a": marks["a"], "b": levels}))
    assert f"'b' > {marks['b']:.6g}" in message


def test_the_draws_of_a_fit_are_not_checked(risk, marks):
    assert all(d.return_period(marks) > 0 for d in spoiled(risk).draws(2))


def test_a_stored_fit_warns_unless_it_holds_no_record(risk, marks):
    stored = pickle.loads(pickle.dumps(spoiled(risk)))
    one_warning(lambda: stored.return_period(marks))
    stored.distribution_ = replace(stored.distribution_, observations=None)
    assert stored.return_period(marks) > 0
    assert stored.return_level(2).min() > 0


def test_tied_values_are_not_above_their_own_level():
    X = dated(np.random.default_rng(0).exponential(size=(3000, 2)).round(1) + 0.1)
    joint = fit(X).distribution_.select(np.arange(2))
    levels, none = np.unique(X["a"])[:10], np.full(10, np.nan)
    above, below = np.c_[levels, none], np.c_[none, levels]
    seen, *_ = count(joint, Event(above, below, above * np.nan), levels, False)
    assert_array_equal(seen, [np.sum((X["a"] > x) & (X["b"] <= x)) for x in levels])


@pytest.mark.parametrize("gap", [None, 10])
def test_long_runs_and_lost_values_are_no_misfit(gap):
    X = dated(rivers(7305, 1)).ewm(halflife=1 if gap else 20).mean()
    risk = fit(X.mask(np.isnan(with_gaps(X.to_numpy(), 0.4))), gap=gap)
    levels = X.quantile(1 - np.geomspace(0.05, 1e-4, 20))
    for k in None, 1:
        assert (risk.probability(levels, at_least=k) >= 0).all()


@pytest.fixture(scope="module")
def warming():
    z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 7305)
    X = dated(z + 2 * SEASON + np.linspace(0, 3, 7305)[:, None])
    return fit(X, scaler=ConditionalScaler())


@pytest.mark.parametrize("conditions", [{}, {"year": 1952}, {"months": [6, 7]}])
def test_the_record_is_brought_to_the_conditions(warming, conditions):
    risk = warming.under(**conditions)
    levels = risk.return_level(1)
    risk.return_period(levels)
    one_warning(lambda: spoiled(warming).under(**conditions).return_period(levels))


def test_a_month_with_a_tail_of_its_own_contradicts_its_level():
    X = dated(np.random.default_rng(0).gumbel(size=(7305, 1)) + SEASON)
    july = X.index.month == 7
    X[july] = X[july].clip(upper=X[july].quantile(0.93), axis=1)
    risk = fit(X, scaler=ConditionalScaler(trend=False))
    message = one_warning(lambda: risk.under(months=7).return_level(1.5))
    assert both_counts(message)[0] == 0


def two_kinds(n):
    """A tenth of the values are of another kind, far above the rest."""
    rng = np.random.default_rng(0)
    return rng.gumbel(size=(n, 2)) + np.outer(rng.random(n) < 0.1, [0, 30])


@pytest.mark.parametrize(
    "estimator",
    [
        GEV(),
        GEV(shape_prior=None),
        TailStandardizer(0.6),
        JointTail(pipeline(), tail_quantile=0.6),
        JointTail(pipeline(), margins=GEV()),
    ],
    ids=repr,
)
def test_a_margin_is_checked_when_it_is_fitted(estimator):
    X = two_kinds(400)
    message = one_warning(lambda: estimator.fit(X))
    level = float(re.search(r"with 1 > ([\d.]+)", message)[1])
    assert both_counts(message)[0] == pytest.approx(np.sum(X[:, 1] > level), abs=1)
    assert "with 0 >" not in message


def test_rounding_a_limit_and_a_trend_are_no_misfit_of_a_gev():
    X = np.random.default_rng(0).gumbel(size=(500, 3))
    GEV().fit(X.round())
    GEV().fit(X.clip(max=2))
    years = np.linspace(0, 20, 500)[:, None]
    assert GEV(covariates=[3]).fit(np.c_[X + years, years]).shape_.size == 3


def test_coarse_values_that_differ_in_their_last_digit_are_tied():
    rng = np.random.default_rng(0)
    X = 0.6 * np.round(rng.normal(10, size=(3000, 1)) / 0.6)
    X *= 1 + 1e-15 * rng.standard_normal(X.shape)
    levels = JointTail().fit(X).distribution_.observations.upper_levels
    assert_allclose(levels[~np.isnan(levels)] / 0.6 % 1, 0.5)


@pytest.mark.slow
def test_a_market_wide_crash_that_the_pairs_do_not_show_is_reported():
    rng = np.random.default_rng(0)
    X = 0.5 * rng.standard_t(3, (6000, 1)) + rng.standard_t(4, (6000, 20))
    risk, marks = JointTail().fit(X), np.quantile(X, 0.97, axis=0)
    message = one_warning(lambda: risk.probability(marks, at_least=18))
    assert both_counts(message)[0] == np.sum(np.sum(marks < X, axis=1) >= 18)
