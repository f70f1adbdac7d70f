import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import lfilter

from skvario._copula._evidence import (
    FIRST_HIGH,
    SHARES,
    count_evidence,
    find_links,
    normal_correlation,
)
from skvario._stats import rank_columns


def halves(X):
    counts = count_evidence(rank_columns(X)[0]).complete
    return np.r_[counts.successes[-1], counts.failures[-1]]


@pytest.mark.parametrize(("sign", "sides"), [(1, [1, 0]), (-1, [0, 1])])
def test_a_high_value_meets_the_half_that_the_dependence_says(sign, sides):
    x = np.arange(1000.0)
    assert_array_equal(
        halves(np.c_[x, sign * x]), int(1001 * SHARES[FIRST_HIGH]) * np.array(sides)
    )


def test_columns_that_are_mostly_dry_have_no_halves():
    x = np.arange(1000.0).clip(800)
    assert not halves(np.c_[x, x]).any()


def linked_share(n_volatilities, n=2000, d=80):
    """Return the share of uncorrelated pairs linked, where volatility lasts months."""
    rng = np.random.default_rng(0)
    logs = lfilter([0.12], [1, -0.98], rng.standard_normal((n, n_volatilities)), axis=0)
    margins, _ = rank_columns(np.exp(logs) * rng.standard_normal((n, d)))
    links = find_links(margins, normal_correlation(margins), 0.01)
    return links[np.triu_indices(d, 1)].mean()


def test_a_shared_volatility_links_uncorrelated_columns():
    assert linked_share(1) > 0.95


def test_volatilities_of_their_own_do_not():
    assert linked_share(80) < 0.02  # the sizes of the tests add up to this
