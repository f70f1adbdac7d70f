import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skvario._copula._evidence import Evidence
from skvario._copula._tuning import HIGH, RUNGS
from skvario._stats import rank_columns


@pytest.mark.parametrize(("sign", "sides"), [(1, [1, 0]), (-1, [0, 1])])
def test_a_high_value_meets_the_half_that_the_dependence_says(sign, sides):
    x = np.arange(1000.0)
    halves = Evidence(rank_columns(np.c_[x, sign * x])[0]).halves
    assert_array_equal(halves.ravel(), int(1001 * RUNGS[HIGH]) * np.array(sides))


def test_columns_that_are_mostly_dry_have_no_halves():
    x = np.arange(1000.0).clip(800)
    assert not Evidence(rank_columns(np.c_[x, x])[0]).halves.any()
