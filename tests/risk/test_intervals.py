"""Intervals for return levels, against known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.ndimage import maximum_filter1d

from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail
from tests.helpers import dated, ignore_data_warnings, pipeline

pytestmark = ignore_data_warnings


def missed(draw, truth, years, n=40, **options):
    fits = (JointTail(**options).fit(draw(np.random.default_rng(s))) for s in range(n))
    low, high = np.hstack([fit.level_interval(years) for fit in fits])
    return np.mean((truth < low) | (high < truth)), np.median(high - low)


@pytest.mark.parametrize("years", [5, 100, 4000])
@pytest.mark.parametrize("law", [stats.lognorm(0.6), stats.weibull_min(2)])
@pytest.mark.slow
def test_intervals_cover_from_the_body_to_beyond_the_record(law, years):
    truth = law.isf(1 / years)
    share, width = missed(
        lambda r: law.rvs((2000, 1), r), truth, years, rows_per_year=1
    )
    assert share <= 0.15  # 6 of 40: a true 5% gives more once in 300
    assert width < 0.8 * truth


@pytest.mark.parametrize("shape", [0.2, 0.4])
def test_intervals_cover_heavy_tails_in_a_short_record(shape):
    law = stats.genpareto(shape)
    share, _ = missed(
        lambda r: law.rvs((500, 1), r), law.isf(1e-3), 20, 60, rows_per_year=50
    )
    assert share <= 0.1


def test_they_count_episodes():
    def draw(rng):
        return maximum_filter1d(rng.exponential(size=(8000, 1)), 4, axis=0)

    share, width = missed(draw, np.log(5000), 50, rows_per_year=100, gap=4)
    assert share <= 0.15
    assert width < 4


def test_they_allow_for_the_doubt_about_a_trend():
    def draw(rng):
        rows = np.arange(80)[:, None] / 20 + rng.gumbel(size=(80, 1))
        return pd.DataFrame(rows, pd.Index(range(1940, 2020), name="year"))

    truth = 79 / 20 + stats.gumbel_r.isf(1 / 3)
    assert missed(draw, truth, 3, scaler=ConditionalScaler(trend=True))[0] <= 0.15


def test_they_allow_for_a_trend_too_weak_to_keep():
    def draw(rng):
        rows = np.arange(80)[:, None] / 120 + rng.gumbel(size=(80, 1))
        return pd.DataFrame(rows, pd.Index(range(1940, 2020), name="year"))

    truth = 79 / 120 + stats.gumbel_r.isf(1 / 3)
    assert missed(draw, truth, 3, scaler=ConditionalScaler())[0] <= 0.15
    assert missed(draw, truth, 3, scaler=ConditionalScaler(trend=False))[0] > 0.15


def test_they_are_shaped_as_the_levels_and_nested():
    X = dated(np.random.default_rng(0).gamma(2, size=(4000, 2)))
    risk = JointTail(pipeline()).fit(X)
    low, high = risk.level_interval([1, 100])
    narrow, levels = risk.level_interval([1, 100], 0.5), risk.return_level([1, 100])
    for lower, upper in zip(
        [low, narrow[0], levels, narrow[1]],
        [narrow[0], levels, narrow[1], high],
        strict=True,
    ):
        assert (lower < upper).all(axis=None)  # frames compare only if labelled alike
    pd.testing.assert_series_equal(risk.level_interval(100)[1], high.loc[100])
    with pytest.raises(ValueError, match="confidence"):
        risk.level_interval(100, 95)


def test_counts_get_whole_ends():
    X = np.random.default_rng(0).poisson(3, (3000, 1))
    low, high = JointTail(rows_per_year=100).fit(X).level_interval(10)
    assert low % 1 == high % 1 == 0
    assert low <= stats.poisson.isf(1e-3, 3) <= high


def test_confidence_has_both_spellings():
    risk = JointTail(rows_per_year=50).fit(
        np.random.default_rng(0).gumbel(size=(900, 1))
    )
    narrow = risk.level_interval(20, confidence_level=0.5)
    assert narrow == risk.level_interval(20, confidence=0.5)
    assert np.ptp(narrow) < np.ptp(risk.level_interval(20))
    assert narrow == risk.level_interval(20, 0.5, confidence_level=0.5)
    for other in 0.9, 0.95:
        with pytest.warns(UserWarning, match=f"confidence={other} and confidence_l"):
            assert narrow == risk.level_interval(20, other, confidence_level=0.5)
