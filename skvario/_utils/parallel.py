"""Running tasks on threads, or through joblib with a progress bar."""

import os
import platform
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from joblib import effective_n_jobs
from joblib.parallel import get_active_backend
from sklearn.utils.parallel import Parallel, delayed
from tqdm.auto import tqdm

from skvario._utils.memory import n_workers
from skvario._utils.messages import warn
from skvario._utils.params import is_integer
from skvario._utils.typing import Result

Item = TypeVar("Item")


def count_workers(n_jobs: Any) -> int:
    """Return how many workers `n_jobs` stands for on joblib's present backend."""
    if n_jobs is not None and not (is_integer(n_jobs) and n_jobs != 0):
        raise ValueError(
            f"n_jobs must be None or a non-zero integer (-1: all); got {n_jobs!r}."
        )
    return effective_n_jobs(n_jobs)


def count_local_workers(n_jobs: Any, n_tasks: int) -> int:
    """Return how many tasks may hold this machine's memory at once."""
    n = min(count_workers(n_jobs), n_tasks)
    on_cluster = "Dask" in type(get_active_backend()[0]).__name__
    return 1 if on_cluster else max(n, 1)


def run_in_threads(
    function: Callable[[Item], object], items: Iterable[Item], n_jobs: int | None
) -> None:
    """Call a function that writes into shared arrays, once for each item."""
    n_threads = 1 if n_jobs is None else count_workers(n_jobs)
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
    """Return ``function(*task)`` for each task, in order, on joblib's backend.

    With `verbose`, a progress bar named `description` counts the finished tasks.
    """
    sharing = n_workers.get() * count_local_workers(n_jobs, len(tasks))
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # a backend that can only return everything at once
        parallel = Parallel(n_jobs=n_jobs)
    caller = _process()
    outcomes = parallel(
        delayed(_run_task)(function, task, caller, sharing) for task in tasks
    )
    results = []
    for result, caught in tqdm(outcomes, description, len(tasks), disable=not verbose):
        results.append(result)
        for message, category in caught:
            warn(message, category)
    return results


def _process() -> tuple[str, int]:
    """Return what identifies this process, also on a cluster."""
    return platform.node(), os.getpid()


def _run_task(
    function: Callable[..., Result],
    task: tuple[Any, ...],
    caller: tuple[str, int],
    sharing: int,
) -> tuple[Result, list[tuple[str, type[Warning]]]]:
    """Return a task's result, and the warnings that would not reach the caller.

    `caller` is the process that waits for the result, and `sharing` is the number of
    tasks that share this machine's memory.
    """
    token = n_workers.set(sharing)
    try:
        if _process() == caller:
            return function(*task), []
        with warnings.catch_warnings(record=True, action="always") as caught:
            return function(*task), [(str(w.message), w.category) for w in caught]
    finally:
        n_workers.reset(token)
