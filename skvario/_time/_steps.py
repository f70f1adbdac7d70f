"""What the spacing of times shows: their step, and the parts of a cycle they cover."""

import numpy as np
from scipy.ndimage import grey_closing

from skvario._utils.typing import Bools, Floats, Ints

# Spacings this close count as equal: months differ by a tenth.
_ALIKE = 0.12
# Times are regular if this share follow another by one step. The rest may be lost.
_MIN_REGULAR = 0.4
# About so many quantiles of the spacings are tried as the step.
_N_CANDIDATES = 50
# A step is looked for in stretches of so many rows, of which most must keep it.
_STRETCH, _MOST = 32, 0.75
# A second step, or a repeated date, that holds less of a record is a slip.
SLIP = 0.02
# A part of a cycle with less of the usual count is not covered.
_MIN_COVERED = 1 / 3


def find_step(times: Floats) -> float | None:
    """Return the step of distinct, sorted times, or None if they are irregular.

    It is the spacing that most others are alike to.
    """
    spacings = np.sort(np.diff(times))
    if not spacings.size:
        return None
    candidates = spacings[:: spacings.size // _N_CANDIDATES + 1]
    low, high = np.searchsorted(
        spacings, np.outer([1 - _ALIKE, 1 + _ALIKE], candidates)
    )
    counts = high - low
    best = np.argmax(counts >= 0.9 * counts.max())  # of two that tie, the shorter
    alike = spacings[low[best] : high[best]]
    if alike.size < _MIN_REGULAR * spacings.size:
        return None
    usual = np.median(alike)
    return float(usual if np.isclose(alike, usual).mean() > _MOST else alike.mean())


def find_change(times: Floats) -> tuple[int, float] | None:
    """Return the first row at which the step changes, and the longest step.

    The record is cut into stretches. One is even if most of its spacings are alike to
    their median, its step. Steps differ if their ratio is above √2.
    """
    spacings = np.diff(times)
    stretches = spacings[: spacings.size // _STRETCH * _STRETCH].reshape(-1, _STRETCH)
    medians = np.median(stretches, axis=1)
    even = np.flatnonzero(_alike(stretches.T, medians).mean(axis=0) >= _MOST)
    steps = medians[even]
    # A step that holds few of the rows, and little of the time, is a slip.
    _, kind = np.unique(np.round(2 * np.log2(steps)), return_inverse=True)
    rows, time = np.bincount(kind), np.bincount(kind, steps)
    lasting = ((rows > SLIP * even.size) | (time > SLIP * steps.sum()))[kind]
    even, steps = even[lasting], steps[lasting]
    other = even[np.abs(np.log2(steps / steps[:1])) > 0.5]
    if not other.size:
        return None
    before = _alike(spacings[: other[0] * _STRETCH + _STRETCH // 4], steps[0])
    return int(np.flatnonzero(before)[-1]) + 1, float(steps.max())


def ticks(steps: Floats) -> Ints:
    """Return the whole steps since the first time. One may be a quarter early."""
    return np.floor(steps - steps[0] + 0.25).astype(np.intp)


def covered(slots: Ints, cycle: int, shortest: int = 1) -> Bools:
    """Mark the slots of a cycle that are usually filled.

    An empty stretch under `shortest` slots is chance, and so is any within one cycle.
    """
    if slots[-1] < cycle:
        return np.ones(cycle, dtype=bool)
    places = slots % cycle
    counts = np.bincount(places, minlength=cycle)
    usual = np.median(counts[places])
    return grey_closing(counts, shortest, mode="wrap") >= _MIN_COVERED * usual


def _alike(spacings: Floats, step: Floats | float) -> Bools:
    return np.abs(spacings / step - 1) < _ALIKE
