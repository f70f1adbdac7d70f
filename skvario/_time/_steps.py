"""What the spacing of times shows: their step, and the parts of a cycle they cover."""

import numpy as np
from scipy.ndimage import grey_closing

from skvario._utils.typing import Bools, Floats, Ints

# Spacings this close count as equal: months differ by a tenth.
_ALIKE = 0.12
# Times are regular if this share follow another by one step. The rest may be lost.
_REGULAR = 0.4
# A step is looked for in stretches of so many rows, of which most must keep it.
_STRETCH, _MOST = 32, 0.75
# A second step, or a repeated date, that holds less of a record is a slip.
SLIP = 0.02
# A part of a cycle with less of the usual count is not covered.
_USUALLY = 1 / 3


def find_step(times: Floats) -> float | None:
    """Return the step of distinct, sorted times, or None if they are irregular."""
    spacings = np.sort(np.diff(times))
    if not spacings.size:
        return None
    steps = spacings[:: len(spacings) // 50 + 1]
    low, high = np.searchsorted(spacings, [steps * (1 - _ALIKE), steps * (1 + _ALIKE)])
    counts = high - low
    best = np.argmax(counts >= 0.9 * counts.max())  # of two that tie, the shorter
    if counts[best] < _REGULAR * len(spacings):
        return None
    alike = spacings[low[best] : high[best]]
    usual = np.median(alike)
    return float(usual if np.isclose(alike, usual).mean() > _MOST else alike.mean())


def find_change(times: Floats) -> tuple[int, float] | None:
    """Return the first row at which the step changes, and the longest step."""
    spacings = np.diff(times)
    stretches = spacings[: len(spacings) // _STRETCH * _STRETCH].reshape(-1, _STRETCH)
    steps = np.median(stretches, axis=1)
    even = np.flatnonzero(_alike(stretches, steps[:, None]).mean(axis=1) >= _MOST)
    _, kind = np.unique(np.round(2 * np.log2(steps[even])), return_inverse=True)
    rows, time = np.bincount(kind), np.bincount(kind, steps[even])
    even = even[((rows > SLIP * rows.sum()) | (time > SLIP * time.sum()))[kind]]
    other = even[np.abs(np.log2(steps[even] / steps[even[:1]])) > 0.5]
    if not other.size:
        return None
    before = _alike(spacings[: other[0] * _STRETCH + _STRETCH // 4], steps[even[0]])
    return int(np.flatnonzero(before)[-1]) + 1, float(steps[even].max())


def ticks(steps: Floats) -> Ints:
    """Return the whole steps since the first time. One may be a quarter early."""
    return np.floor(steps - steps[0] + 0.25).astype(np.intp)


def covered(slots: Ints, cycle: int, shortest: int = 1) -> Bools:
    """Mark the slots of a cycle that are usually filled.

    An empty stretch under `shortest` slots is chance, and so is any within one cycle.
    """
    if slots[-1] < cycle:
        return np.ones(cycle, dtype=bool)
    counts = np.bincount(slots % cycle, minlength=cycle)
    usual = np.median(counts[slots % cycle])
    return grey_closing(counts, shortest, mode="wrap") >= _USUALLY * usual


def _alike(spacings: Floats, step: Floats | float) -> Bools:
    return np.abs(spacings / step - 1) < _ALIKE
