"""Working in blocks, and refusing what cannot fit in memory."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

#: Numbers in one block of work: 1 MiB, which stays in a processor's cache.
BLOCK_SIZE = 2**17

#: How many d × d matrices a fit holds at its peak.
MATRICES_PER_FIT = 12

_ASSUMED_MEMORY = 64 * 2**30
_CONTAINER_LIMITS = ("memory.max", "memory/memory.limit_in_bytes")


def blocks(length: int, width: int, at_least: int = 1) -> Iterator[slice]:
    """Cut `length` items of `width` numbers each into cache-sized slices."""
    step = max(BLOCK_SIZE // max(width, 1), at_least)
    return (slice(i, min(i + step, length)) for i in range(0, length, step))


@cache
def memory_limit() -> int:
    """Return the bytes of memory of this machine or container."""
    limit = _ASSUMED_MEMORY
    with suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for name in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limit = min(limit, int(Path("/sys/fs/cgroup", name).read_text()))
    return limit


def check_memory(n_numbers: int, request: str, advice: str) -> None:
    """Refuse a request for more floats than the machine can hold."""
    needed, limit = 8 * n_numbers, memory_limit()
    if needed > limit:
        raise ValueError(
            f"{request} would need about {needed / 1e9:,.0f} GB of memory, and the "
            f"limit is this machine's {limit / 1e9:,.0f} GB. {advice}"
        )


def check_width(shape: tuple[int, ...], n_matrices: int = MATRICES_PER_FIT) -> None:
    """Refuse a table whose d × d matrices would not fit."""
    n, d = shape
    check_memory(
        n_matrices * d * d,
        f"A table of {n:,} rows and {d:,} columns, at {8 * d * d / 1e9:,.1f} GB for "
        f"each of {n_matrices:,} matrices,",
        "Rows are observations and columns are variables: is the table transposed?",
    )
