"""What recording did to some values: rounding, a floor, an instrument's limit."""

import numpy as np
from scipy.special import gammainc

from skvario._tables import column_range
from skvario._utils.typing import Bools, Floats

# Values closer than this part of their spread differ only by the computer's rounding.
_NOISE = 1e-5
# A pile is judged against so many values below it, by a test of this size.
_NEXT, _SIZE = 5, 0.002
# Fewer ties come often where rows were resampled; and over half are no limit.
_FEWEST = 4


def noise(x: Floats) -> Floats:
    """Return the step under which each row's values count as tied, as a column."""
    spread = np.abs(x - np.nanmedian(x, axis=-1, keepdims=True))
    return _NOISE * np.nanmean(spread, axis=-1, keepdims=True)


def resolution(x: Floats) -> Floats:
    """Return the step to which each row's values are rounded, as a column."""
    steps = np.diff(np.sort(x))
    return np.min(steps, -1, keepdims=True, where=steps > noise(x), initial=np.inf)


def piled(x: Floats, half_step: Floats) -> Bools:
    """Mark each row's greatest values, if far more are tied than the next foretell."""
    most = np.nanmax(x, axis=-1, keepdims=True)
    ties = np.sum(top := x >= most - half_step, axis=-1, keepdims=True)
    depths = np.sort(np.where(top, np.nan, most - x))[..., :_NEXT]
    expected = _NEXT * 2 * half_step / np.fmax.reduce(depths, axis=-1, keepdims=True)
    few = (ties >= _FEWEST) & (2 * ties < np.sum(~np.isnan(x), axis=-1, keepdims=True))
    return top & few & (gammainc(ties - 1, expected) < _SIZE)


def sign_bounds(values: Floats) -> Floats:
    """Return each column's lower and upper bound: zero, if it never passes that."""
    low, high = column_range(values)
    return np.array([np.where(low >= 0, 0, -np.inf), np.where(high <= 0, 0, np.inf)])
