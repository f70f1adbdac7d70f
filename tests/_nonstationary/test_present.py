"""The year at the end of a record, for rows of each step."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skvario._nonstationary import FIRST, YEAR, Covariate, find_present, make_conditions
from skvario._nonstationary._conditions import DAY, SEASON
from skvario._time import month_of, read_dates

CLOCK = [Covariate("clock", None)]


def present_of(freq):
    """Return that of ten years, with the time itself as a covariate."""
    index = pd.date_range("2001", "2010-12-31 23:00", freq=freq)
    dates = read_dates(pd.DataFrame(index=index))
    return find_present(make_conditions(dates, dates.years[:, None], CLOCK, None), True)


def test_each_day_has_the_covariate_of_its_last_coming_and_the_trend_of_the_end():
    present = present_of("D")
    assert_allclose(
        present.year[:, FIRST], 2010 + np.arange(365) / 365, atol=1.01 / 365
    )
    assert_array_equal(present.year[:, YEAR], present.last[YEAR])


def test_hourly_rows_give_every_part_of_the_day():
    hours = 24 * present_of("h").year[:, DAY].reshape(365, -1)
    assert_allclose(hours, np.tile(np.arange(1, 24, 3), (365, 1)), atol=0.01)


@pytest.mark.parametrize("freq", ["MS", "ME"])
def test_a_monthly_row_stands_for_its_whole_month(freq):
    rows, shares = present_of(freq).under(CLOCK, False, months=2)
    assert np.ptp(rows[:, SEASON]) == 0
    assert_array_equal(month_of(rows[:, SEASON]), 1)
    assert_allclose(shares.sum(axis=0), 28 / 365 * np.eye(12)[1])
