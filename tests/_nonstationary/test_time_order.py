import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from skvario._nonstationary._conditions import time_order
from skvario.preprocessing import ConditionalScaler
from tests.helpers import dated, garch


def test_rows_are_sorted_unless_many_dates_repeat():
    years = np.random.default_rng(0).permutation(np.arange(1900.0, 2000))
    assert_array_equal(years[time_order(years)], np.sort(years))
    members = np.tile(np.sort(years), 2)  # of an ensemble, one after the other
    assert_array_equal(time_order(members), np.arange(200))


def test_volatility_follows_the_dates_of_shuffled_rows():
    X = dated(garch(3000, 0)[0][:, None])
    scaler = ConditionalScaler(volatility="auto").set_output(transform="pandas")
    shuffled = scaler.fit_transform(X.sample(frac=1, random_state=0))
    assert_allclose(shuffled.sort_index(), scaler.fit_transform(X))
