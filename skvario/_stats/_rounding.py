"""What recording did to some values: rounding, a floor, an instrument's limit."""

import numpy as np
from scipy.special import gammainc

from skvario._tables import column_range
from skvario._utils.typing import Bools, Floats

# Values closer than this part of their spread differ only by the computer's rounding.
RELATIVE_NOISE = 1e-5
# A pile is judged against this many values below it, by a test of this size.
N_NEXT, PILE_TEST_SIZE = 5, 0.002
# Fewer ties come often where rows were resampled; and over half are no limit.
MIN_PILE = 4


def noise(x: Floats) -> Floats:
    """Return the step under which each row's values count as tied, as a column."""
    spread = np.abs(x - np.nanmedian(x, axis=-1, keepdims=True))
    return RELATIVE_NOISE * np.nanmean(spread, axis=-1, keepdims=True)


def resolution(x: Floats) -> Floats:
    """Return the step to which each row's values are rounded, as a column."""
    steps = np.diff(np.sort(x))
    return np.min(steps, -1, keepdims=True, where=steps > noise(x), initial=np.inf)


def piled(x: Floats, half_step: Floats) -> Bools:
    """Mark each row's greatest values, if far more are tied than the next foretell.

    Without a limit, the further ties are Poisson. Their mean is the step of rounding,
    times the density of the next values.
    """
    depths = np.nanmax(x, axis=-1, keepdims=True) - x
    top = depths <= half_step
    ties, n = np.sum([top, ~np.isnan(x)], axis=-1, keepdims=True)
    nearest = np.sort(np.where(top, np.nan, depths))[..., :N_NEXT]
    expected = N_NEXT * 2 * half_step / np.fmax.reduce(nearest, axis=-1, keepdims=True)
    possible = (ties >= MIN_PILE) & (2 * ties < n)
    return top & possible & (gammainc(ties - 1, expected) < PILE_TEST_SIZE)


def sign_bounds(values: Floats) -> Floats:
    """Return each column's lower and upper bound: zero, if it never passes that."""
    low, high = column_range(values)
    return np.where([low >= 0, high <= 0], 0, [[-np.inf], [np.inf]])
