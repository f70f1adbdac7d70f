"""Working in blocks, and refusing what cannot fit in memory."""

from collections.abc import Iterator
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from math import isnan
from pathlib import Path

import psutil

#: Numbers in one block of work: 1 MiB, which stays in a processor's cache.
BLOCK_SIZE = 2**17

#: The size of a number in memory.
FLOAT_BYTES = 8
#: How many d × d matrices a fit holds at its peak.
MATRICES_PER_FIT = 12

#: How many workers on this machine the present task shares its memory with.
n_workers = ContextVar("n_workers", default=1)


def blocks(length: int, width: int, at_least: int = 1) -> Iterator[slice]:
    """Cut `length` items of `width` numbers each into cache-sized slices."""
    step = max(BLOCK_SIZE // max(width, 1), at_least)
    return (slice(i, min(i + step, length)) for i in range(0, length, step))


@cache
def memory_limit() -> int:
    """Return the bytes of memory of this machine, container or job."""
    return min([psutil.virtual_memory().total, *cgroup_limits(Path("/"))])


def cgroup_limits(root: Path) -> Iterator[int]:
    """Yield the limits of this process's control group and of all groups above it."""
    groups = ["0::/", "0:memory:/"]  # a container's group is the top one inside it
    with suppress(OSError):
        groups += (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, group in (line.split(":", 2) for line in groups):
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        top, path = root / "sys/fs/cgroup" / controllers, Path(group.lstrip("/"))
        for folder in (path, *path.parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                yield int((top / folder / name).read_text())


def in_gigabytes(n_numbers: float) -> str:
    """Return the memory that so many floats take, for a message."""
    return f"{FLOAT_BYTES * n_numbers / 1e9:,.1f} GB"


def check_memory(n_numbers: int, request: str, advice: str, copies: int = 1) -> None:
    """Refuse a request, made by `copies` workers, for more floats than fit."""
    copies *= n_workers.get()
    needed, limit = n_numbers * copies, memory_limit() / FLOAT_BYTES
    if needed > limit:
        if n_numbers <= limit:
            request, advice = f"{request} in {copies} workers,", "Lower n_jobs."
        raise ValueError(
            f"{request} would need about {in_gigabytes(needed)} of memory, and the "
            f"limit here is {in_gigabytes(limit)}. {advice}"
        )


def check_width(
    shape: tuple[int, ...], n_matrices: int = MATRICES_PER_FIT, copies: int = 1
) -> None:
    """Refuse a table whose d × d matrices would not fit."""
    n, d = shape
    rows = "" if isnan(n) else f"{n:,} rows and "  # Dask may not know
    check_memory(
        n_matrices * d * d,
        f"A table of {rows}{d:,} columns, at {in_gigabytes(d * d)} for "
        f"each of {n_matrices:,} matrices,",
        "Rows are observations and columns are variables: is the table transposed?",
        copies,
    )
