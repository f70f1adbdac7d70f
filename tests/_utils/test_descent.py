import numpy as np
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info, threadpool_limits

from skvario._utils.descent import lbfgs


def blas_threads():
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    return max((pool["num_threads"] for pool in pools), default=1)


def test_a_descent_uses_one_thread_and_gives_the_others_back():
    seen = set()

    def loss(x):
        seen.add(blas_threads())
        return np.sum((x - 3) ** 2), 2 * (x - 3)

    with threadpool_limits(2, "blas"):
        if blas_threads() != 2:
            pytest.skip("this BLAS cannot be given two threads")
        assert_allclose(lbfgs(loss, np.zeros(2)).x, 3)
        assert seen == {1}
        assert blas_threads() == 2
