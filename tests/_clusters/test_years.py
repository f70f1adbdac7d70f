"""The episodes of a record, and the unevenness of its years."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skvario._clusters import find_episodes, find_unevenness
from skvario._time import find_time_base, read_calendar
from tests.helpers import dated


def unevenness(X, gap=0):
    values = X.to_numpy()
    calendar = read_calendar(X, values)
    time_base = find_time_base(values, calendar, 365.25, bool(gap))
    return find_unevenness(values, calendar, time_base, gap)


def test_an_episode_has_the_peaks_of_its_rows_and_ends_at_a_hole():
    X = dated(
        np.array(
            [[0, 9, 0, 8, 0, 0, 0, 7, 0, 0, 7], [4, 1, 2, 1, 3, 4, 0, 1, 1, 1, 2]]
        ).T
    )
    X = X.drop(X.index[8:10]).astype(float)
    values, marks = X.to_numpy(), np.array([5, np.nan])
    rows, peaks = find_episodes(values, read_calendar(X, values), marks, 2)
    assert_array_equal(rows, [1, 7, 8])
    assert_array_equal(peaks, [[9, 3], [7, 1], [7, 2]])
    assert find_episodes(values, read_calendar(X, values), marks, 0).rows.size == 4


def test_even_years_are_seldom_found_uneven_despite_seasons_and_holes():
    found = []
    for seed in range(20):
        rng, days = np.random.default_rng(seed), np.arange(11_000)[:, None]
        shared = rng.gumbel(size=days.shape) + 2 * np.cos(2 * np.pi * days / 365.25)
        X = dated(shared + rng.standard_normal((days.size, 5)), "1950-07")
        X.iloc[:4000, :3] = X.iloc[6000:6500] = np.nan
        found.append(unevenness(X, gap=seed % 3))
    assert np.count_nonzero(found) <= 3  # of a rate of 4%, with the probability 0.99


def test_uneven_years_get_their_variance():
    rng, X = np.random.default_rng(0), dated(np.zeros((146_100, 6)), "1700")
    factors = rng.gamma(1 / 0.3, 0.3, 401)[X.index.year - 1700, None]
    X += rng.exponential(size=X.shape) + np.log(factors)
    assert unevenness(X) == pytest.approx(0.3, rel=0.3)
