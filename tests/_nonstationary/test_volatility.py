"""The moving scale, against the GARCH process that made the record."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvario._nonstationary import Volatility
from skvario.exceptions import DataWarning
from skvario.preprocessing import ConditionalScaler
from tests.helpers import dated, garch

# The process of `garch` is σ²[t + 1] = 0.02 + 0.1 x[t]² + 0.88 σ²[t].
TRUE = Volatility(half_life=-1 / np.log2(0.88), blend=0.1 / (1 - 0.88))


def test_the_true_parameters_give_the_true_scale():
    losses, sigma = garch(500, 0)
    assert_allclose(TRUE.factor(TRUE.means(losses)), sigma)
    assert_allclose(TRUE.restore(losses / sigma[:-1], 1), losses)


def test_it_stands_still_over_missing_values():
    losses, sigma = garch(500, 0)
    places = [100] * 5
    gappy, held = (
        np.insert(losses, places, np.nan),
        np.insert(sigma, places, sigma[100]),
    )
    assert_allclose(TRUE.factor(TRUE.means(gappy)), held)
    assert_allclose(TRUE.restore(gappy / held[:-1], 1), gappy)


@pytest.mark.parametrize("seed", range(3))
def test_later_rows_go_on_from_the_storm_in_which_the_fit_ended(seed):
    losses, sigma = garch(6000, seed)
    end = 3000 + sigma[3000:-5].argmax()
    X = dated(losses[:, None])
    scaler = ConditionalScaler(False, False, volatility="auto").fit(X[:end])
    later = X[end : end + 5]
    Z, usual = scaler.transform(later), scaler.transform(X[:end]).std()
    # The true shocks have variance 1, so this is σ. One that restarted would be near 1.
    assert sigma[end] > 1.5
    assert_allclose((later / Z * usual)["a"], sigma[end : end + 5], rtol=0.25)
    assert_allclose(scaler.inverse_transform(Z), later)


@pytest.fixture(scope="module")
def losses():
    X = dated(np.c_[garch(3000, 0)[0], garch(3000, 1)[0]], freq="B")
    X.iloc[2490:2510, 1] = np.nan
    return X


@pytest.mark.parametrize(
    "rows", [slice(2000, 2001), slice(2490, 2600), slice(5, 2500, 97)]
)
def test_rows_of_the_record_have_their_value_in_any_batch(losses, rows):
    scaler = ConditionalScaler(volatility="auto").fit(losses[:2500])
    part = scaler.transform(losses[rows])
    assert_allclose(part, scaler.transform(losses)[rows])
    assert_allclose(scaler.inverse_transform(part), losses[rows])


@pytest.mark.parametrize("method", ["transform", "update"])
@pytest.mark.parametrize("rows", [slice(2505, 2506), slice(2500, None, 5)])
def test_lost_rows_are_told_of(losses, method, rows):
    scaler = ConditionalScaler(volatility="auto").fit(losses[:2500])
    with pytest.warns(DataWarning, match="after the last row.*rows between"):
        getattr(scaler, method)(losses[rows])


def test_updates_equal_the_longer_record(losses):
    scaler = ConditionalScaler(trend=True, volatility="auto").fit(losses[:2500])
    whole, terms = scaler.transform(losses), scaler.terms_
    for row in range(2500, 2520):  # over weekends too
        today = losses[row : row + 1]
        assert_allclose(scaler.transform(today), whole[row : row + 1])
        scaler.update(today)
    scaler.update(losses[:2900][::-1]).update(losses[:2900])
    scaler = pickle.loads(pickle.dumps(scaler))
    for rows in slice(None), slice(2700, 2701), slice(2900, None):
        assert_allclose(scaler.transform(losses[rows]), whole[rows])
    assert scaler.terms_["a"]["trend"] == terms["a"]["trend"]
    assert scaler.terms_["a"]["volatility"] != terms["a"]["volatility"]


def test_an_update_needs_volatility_and_the_fits_dates(losses):
    with pytest.raises(ValueError, match="this fit has none"):
        ConditionalScaler().fit(losses).update(losses)
    with pytest.raises(ValueError, match="must have dates"):
        ConditionalScaler(volatility=9).fit(losses).update(
            losses.reset_index(drop=True)
        )
