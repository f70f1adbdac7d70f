"""L-BFGS-B, on one thread.

The wheels of numpy and scipy each bring a BLAS whose idle threads spin. A descent that
turns from one to the other at every step runs 2 to 10 times as slowly with them.
"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from threading import Lock

from scipy.optimize import Bounds, OptimizeResult, minimize
from threadpoolctl import ThreadpoolController

from skvario._utils.typing import Floats

Loss = Callable[[Floats], tuple[float, Floats]]

_controller = cache(ThreadpoolController)  # finding the libraries takes milliseconds
_limiting = Lock()


def lbfgs(
    loss: Loss, start: Floats, bounds: Bounds | None = None, **options: float
) -> OptimizeResult:
    """Minimise a function that returns its value and its gradient."""
    with ExitStack() as stack:
        # Limit BLAS, unless another descent has: a second limit would restore its 1.
        if _limiting.acquire(blocking=False):
            stack.callback(_limiting.release)
            stack.enter_context(_controller().limit(limits=1, user_api="blas"))
        return minimize(
            loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
