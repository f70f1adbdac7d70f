"""L-BFGS-B, on one thread.

The wheels of numpy and scipy each bring a BLAS whose idle threads spin. A descent that
turns from one to the other at every step runs 2 to 10 times as slowly with them.
"""

from collections.abc import Callable
from functools import cache

from scipy.optimize import Bounds, OptimizeResult, minimize
from threadpoolctl import ThreadpoolController

from skvario._utils.typing import Floats

_controller = cache(ThreadpoolController)  # finding the libraries takes milliseconds


def lbfgs(
    loss: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    bounds: Bounds | None = None,
    **options: float,
) -> OptimizeResult:
    """Minimise a function that returns its value and its gradient."""
    with _controller().limit(limits=1, user_api="blas"):
        return minimize(
            loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
