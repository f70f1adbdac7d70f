"""The moving scale, against the GARCH process that made the record."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvario._nonstationary import Volatility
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
