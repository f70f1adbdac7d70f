"""The score of rows that may be a Dask array."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from skvario._utils.lazy import is_lazy, map_rows, reduce_rows
from skvario._utils.typing import Floats, Rows
from skvario.metrics._likelihood import (
    _check_weights,
    log_likelihood,
    mean_log_likelihood,
)


def score_rows(excess: Rows, variogram: Floats) -> Rows:
    """Return `log_likelihood`, not yet computed if the rows are lazy."""
    return map_rows(partial(log_likelihood, variogram=variogram), excess, drop_axis=1)


def mean_score(
    excess: Rows, variogram: Floats, sample_weight: ArrayLike | None
) -> float:
    """Return `mean_log_likelihood`; in one pass if the rows are lazy."""
    if not is_lazy(excess):
        return mean_log_likelihood(excess, variogram, sample_weight)
    terms = map_rows(partial(_terms, variogram), excess, chunks=(excess.chunks[0], 2))
    if sample_weight is None:
        total, n_rows = reduce_rows(partial(np.sum, axis=0), terms)
    else:  # the weights are in memory, so two more numbers for each row will fit
        terms = terms.compute()
        total, n_rows = _check_weights(sample_weight, len(terms)) @ terms
    return float(total / (n_rows or 1))


def _terms(variogram: Floats, excess: Floats) -> Floats:
    """Return each row's log-likelihood, and 1 unless the row is empty."""
    return np.c_[log_likelihood(excess, variogram), ~np.isnan(excess).all(axis=1)]
