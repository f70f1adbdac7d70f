"""The tail of Z that gives the whole year's tail, where both are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skvario.exceptions import MisfitWarning
from skvario.margins import _tails
from skvario.margins._pareto import Tail
from skvario.margins._tails import match_tail
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail
from tests.helpers import dated, real_record

N = 20_000
LOCATION = np.cos(2 * np.pi * np.arange(365) / 365)
EXPONENTIAL = stats.expon.ppf((np.arange(N) + 0.5) / N)
# With Z standard exponential, location + 2 Z has an exponential tail of scale 2.
YEAR = Tail(8, N * np.mean(np.exp((LOCATION - 8) / 2)), 2, 0)


def test_a_shifted_exponential_tail_is_found_again():
    tail = match_tail(YEAR, LOCATION, np.full(365, 2), EXPONENTIAL)
    assert tail.threshold == pytest.approx((8 - 1) / 2, abs=0.01)
    assert tail.level(0.1) == pytest.approx(np.log(N / 0.1), rel=0.005)


def test_the_record_contradicts_a_match_that_has_failed(monkeypatch):
    def halved(*args):
        tail = match_tail(*args)
        return tail._replace(scale=tail.scale / 2)

    monkeypatch.setattr(_tails, "match_tail", halved)
    z = np.random.default_rng(0).exponential(size=(20, 365))
    with pytest.warns(MisfitWarning, match="without a scaler"):
        JointTail(scaler=ConditionalScaler()).fit(dated((LOCATION + z).reshape(-1, 1)))


def test_a_season_of_tides_leaves_the_one_year_level():
    # The year's tail is that of a few hurricanes, far above the autumn's high tides.
    water = real_record("miami_rain_surge_daily")["water_level"].dropna()
    risk = JointTail(gap="3D", scaler=ConditionalScaler(trend=False)).fit(water)
    above = water.index[water > risk.return_level(1).item()]
    episodes = 1 + np.sum(np.diff(above) > pd.Timedelta("3D"))
    low, high = stats.poisson.interval(0.99, len(water) / 365.25)
    assert low <= episodes <= high
