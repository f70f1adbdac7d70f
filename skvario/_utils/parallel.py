"""Running tasks on threads, or through joblib with a progress bar."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed
from tqdm.auto import tqdm

from skvario._utils.params import is_integer

Item = TypeVar("Item")
Result = TypeVar("Result")


def _check_n_jobs(n_jobs: Any) -> None:
    if n_jobs is not None and not (is_integer(n_jobs) and n_jobs != 0):
        raise ValueError(
            f"n_jobs must be None or a non-zero integer (-1: all); got {n_jobs!r}."
        )


def run_in_threads(
    function: Callable[[Item], object], items: Iterable[Item], n_jobs: int | None
) -> None:
    """Call a function that writes into shared arrays, once for each item."""
    _check_n_jobs(n_jobs)
    n_threads = 1 if n_jobs is None else effective_n_jobs(n_jobs)
    if n_threads == 1:
        for item in items:
            function(item)
        return
    # Not joblib: it polls for results, which costs as much as these tasks take.
    with ThreadPoolExecutor(n_threads) as pool:
        list(pool.map(function, items))


def run_tasks(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    *,
    n_jobs: int | None,
    verbose: int = 0,
    description: str = "",
) -> list[Result]:
    """Return ``function(*task)`` for each task, in order, on joblib's backend."""
    _check_n_jobs(n_jobs)
    calls = (delayed(function)(*task) for task in tasks)
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # a backend that can only return everything at once
        parallel = Parallel(n_jobs=n_jobs)
    results = parallel(calls)
    return list(tqdm(results, description, total=len(tasks), disable=not verbose))
