"""Floats that need care: missing values, and divisors that may be 0."""

import numpy as np

from skvario._utils.typing import Bools, Floats, Ints

#: Keeps a divisor, or the argument of a logarithm, from 0, and changes nothing else.
NEAR_ZERO = 1e-300


def drop_missing(values: Floats) -> Floats:
    """Return the values that are not NaN, in their order."""
    return values[~np.isnan(values)]


def count_values(X: Floats, axis: int = 0) -> Ints:
    """Return how many values are not NaN, by default in each column."""
    return np.sum(~np.isnan(X), axis=axis)


def filled_rows(X: Floats) -> Bools:
    """Mark the rows that have a value in any column."""
    return ~np.all(np.isnan(X), axis=1)
