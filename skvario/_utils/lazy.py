"""Running a function of rows on an array, or on each block of a Dask array.

A Dask array here has floats and whole rows in its blocks, and may not know its length.
"""

import warnings
from collections.abc import Callable
from functools import reduce
from operator import call
from typing import Any

import numpy as np

from skvario._utils.extras import require
from skvario._utils.memory import BLOCK_SIZE
from skvario._utils.typing import Result, Rows


def is_lazy(X: Any) -> bool:
    """Tell whether `X` is a Dask collection or holds one, without importing Dask."""
    return hasattr(X, "__dask_graph__") and X.__dask_graph__() is not None


def whole_rows(X: Any) -> Any:
    """Return a Dask array whose blocks are cut along its first axis only."""
    if np.isnan(X.shape[1:]).any():
        X = X.copy().compute_chunk_sizes()
    if X.npartitions == X.numblocks[0]:
        return X
    across = dict.fromkeys(range(1, X.ndim), -1)
    if np.isnan(X.shape[0]):
        return X.rechunk(across)
    # The blocks stay about as large as they were chosen to be.
    limit = max(np.prod(X.chunksize), BLOCK_SIZE) * X.itemsize
    return X.rechunk({0: "auto", **across}, block_size_limit=int(limit))


def gather(X: Any) -> Any:
    """Compute a Dask array, DataFrame or Series, and join its blocks in this process.

    ``X.compute()`` would join them on one worker, which may have far less memory.
    """
    if hasattr(X, "divisions"):
        kept = X.persist()
        return require("pandas", "dask").concat(p.compute() for p in kept.to_delayed())
    kept = whole_rows(X).persist()
    parts = [part.compute() for part in kept.to_delayed().ravel()]
    return (np.ma if any(map(np.ma.isMA, parts)) else np).concatenate(parts)


def map_rows(function: Callable[..., Any], X: Rows, *others: Any, **layout: Any) -> Any:
    """Return ``function(X)``, block by block and not yet computed if `X` is lazy.

    `others` are Dask arrays with a block for each block of `X`, and `layout` tells
    ``map_blocks`` how the result's shape differs from that of `X`.
    """
    if not is_lazy(X):
        return function(X)
    # As a separate task, the function's data is sent once, not once for each block.
    shared = require("dask", "dask").delayed(function, traverse=False)
    arrays = require("dask.array", "dask")
    return arrays.map_blocks(call, shared, X, *others, meta=np.empty(0), **layout)


def select_rows(function: Callable[[Any], Any], X: Rows) -> Rows:
    """Do as `map_rows`, for a function that drops some rows of a Dask array."""
    return map_rows(function, X, chunks=((np.nan,) * X.numblocks[0], X.chunks[1]))


def add(first: Any, second: Any) -> Any:
    """Return the sum of two numbers or arrays, or of two tuples of them."""
    if isinstance(first, tuple):
        return tuple(map(add, first, second))
    return first + second


def reduce_rows(
    function: Callable[[Any], Result],
    X: Rows,
    merge: Callable[[Result, Result], Result] = add,
) -> Result:
    """Return ``function(X)``; if `X` is lazy, by merging the results of its blocks.

    That is one pass. Neighbours merge in a fixed tree, so the result does not depend on
    which worker does what, or on one that dies.
    """
    if not is_lazy(X):
        return function(X)
    dask = require("dask", "dask")
    parts = map_rows(function, X).to_delayed().ravel().tolist()
    while len(parts) > 1:
        pairs = (parts[i : i + 2] for i in range(0, len(parts), 2))
        parts = [dask.delayed(reduce)(merge, pair) for pair in pairs]
    # The knots of a wide table make a large graph, which the caller cannot help.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return parts[0].compute()
