"""The warning of a trend, in records whose rate of extremes is known."""

import re
import warnings

import numpy as np
import pytest

from skvario._nonstationary import warn_if_trending
from skvario._time import read_calendar
from tests.helpers import dated


def check(values, freq="D"):
    warn_if_trending(values, read_calendar(dated(values, freq=freq), values), None)


@pytest.mark.parametrize("rise", [-2, 2])
def test_it_tells_how_much_more_often_extremes_come(rise):
    # Far out, the rate is proportional to exp(rise · time).
    time, rng = np.linspace(-1, 0, 40_000)[:, None], np.random.default_rng(0)
    with warnings.catch_warnings(record=True, action="always") as heard:
        for _ in range(20):
            check(rise * time + rng.exponential(size=time.shape))
    ratios = [float(re.search(r"about (\S+) times", str(w.message))[1]) for w in heard]
    assert len(ratios) == 20
    assert np.mean(ratios) == pytest.approx(1 / np.exp(rise * time).mean(), rel=0.15)


def test_steady_maxima_are_seldom_taken_for_a_trend():
    with warnings.catch_warnings(record=True, action="always") as heard:
        for values in np.random.default_rng(0).gumbel(size=(200, 60, 1)):
            check(values, "YS")
    assert len(heard) <= 6  # the 0.995 quantile of a binomial count at 1%


@pytest.mark.parametrize("n_rows", [10, 400])
def test_a_short_column_beside_a_long_one_has_no_trend(n_rows):
    values = np.random.default_rng(0).gumbel(size=(7305, 2))
    values[n_rows:, 1] = np.nan
    with warnings.catch_warnings(record=True, action="always") as heard:
        check(values)
    assert not heard
