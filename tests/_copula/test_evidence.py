import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skvario._copula._evidence import FIRST_HIGH, SHARES, count_evidence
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
