from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from threading import Event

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


def threads_around_overlapping_descents():
    first_began, second_began, first_ended = Event(), Event(), Event()

    def descend(began, awaited):
        def loss(x):
            began.set()
            assert awaited.wait(60)
            return x @ x, 2 * x

        lbfgs(loss, np.ones(2))

    before = blas_threads()
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(descend, first_began, second_began)
        first.add_done_callback(lambda _: first_ended.set())
        assert first_began.wait(60)
        descend(second_began, first_ended)
    first.result()
    return before, blas_threads()


def test_overlapping_descents_give_the_threads_back():
    # In a new process: under the suite's limit, threadpoolctl may ignore other threads.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        before, after = pool.submit(threads_around_overlapping_descents).result()
    if before == 1:
        pytest.skip("this BLAS starts with one thread")
    assert after == before
