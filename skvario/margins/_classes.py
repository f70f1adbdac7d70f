"""Columns of counts, or of a few classes, as rounded values of a continuous one."""

from typing import NamedTuple

import numpy as np

from skvario._stats import seeded_by
from skvario._utils.floats import drop_missing
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.margins._pareto import usual_count

# Whole numbers are coarse if their step is over this part of the tail's mean excess.
COARSE_STEP = 0.1
# Other values are classes if there are this many at most, with this many rows each on
# average, and if no more than this many are seen just once.
MAX_CLASSES, MIN_ROWS_PER_CLASS, MAX_SINGLES = 20, 5, 2
# The classes end where, had they gone on, about this many values would lie beyond.
MIN_MISSED = 8


@stored
class Classes(NamedTuple):
    """The values that a column can take. Each stands for halfway to its neighbours."""

    #: Empty for a column that is as good as continuous.
    values: Floats = np.empty(0)
    #: How they go on above the last; 0 if they do not.
    step: float = 0
    whole: bool = False

    @property
    def midpoints(self) -> Floats:
        """Where each class gives way to the next."""
        return (self.values[1:] + self.values[:-1]) / 2

    def edge(self, levels: Floats) -> Floats:
        """Return the continuous level that stands for "strictly above" each level."""
        if not self.values.size:
            return levels
        last, places = self.values[-1], self.values.searchsorted(levels, "right")
        inside = np.r_[-np.inf, self.midpoints, np.inf][places]
        if self.step:
            beyond = last + self.step * (np.floor((levels - last) / self.step) + 0.5)
            inside = np.where(levels >= last, beyond, inside)
        return np.where(np.isnan(levels), np.nan, inside)

    def snap(self, x: Floats) -> Floats:
        """Return the values that continuous ones stand for."""
        if not self.values.size:
            return x
        excess = np.maximum(x - self.values[-1], 0)
        beyond = self.step and self.step * np.round(excess / self.step)
        return self.values[self.midpoints.searchsorted(x)] + beyond

    def tail_quantile(self, x: Floats, otherwise: float | None) -> float | None:
        """Return where the tail starts: if the classes end, it is the last one."""
        if self.step or not self.values.size:
            return otherwise
        return 1 - np.sum(x == self.values[-1]) / np.sum(~np.isnan(x))

    def spread(self, x: Floats, rng: np.random.Generator) -> Floats:
        """Spread each class but the least over its interval, in random order.

        Within a class, the share of values above falls exponentially, by the part
        `fall` in all. So the class's quantile p lies log(1 − p · fall) / log(1 − fall)
        of the way through its interval. The last class is spread evenly.
        """
        rows = np.flatnonzero(x > self.values[0])
        n = len(rows)
        rows = rows[np.lexsort((rng.random(n), x[rows]))]
        seen, firsts, counts = np.unique(x[rows], return_index=True, return_counts=True)
        lows, falls = self.edge(np.nextafter(seen, -np.inf)), counts / (n - firsts)
        highs = np.r_[self.edge(seen[:-1]), 2 * seen[-1] - lows[-1]]
        falls[-1] = 1e-9
        each = [lows, highs, falls, firsts, counts]
        low, high, fall, first, count = np.repeat(each, counts, axis=1)
        p = (np.arange(n) - first + 0.5) / count
        result = x.copy()
        result[rows] = low + (high - low) * np.log1p(-p * fall) / np.log1p(-fall)
        return result


def find_classes(column: Floats) -> Classes:
    """Tell from a column's values whether they are counts, classes, or neither."""
    ordered = np.sort(drop_missing(column))
    values, counts = np.unique(ordered, return_counts=True)
    n, n_values = len(ordered), len(values)
    if n_values < 2:
        return Classes()
    # The next class's count is guessed from the ratio of the last two.
    goes_on = counts[-1] ** 2 / counts[-2:].max() < MIN_MISSED
    steps = np.diff(values)
    whole = bool(np.all((values % 1 == 0) & (np.abs(values) < 2**53)))
    if whole:
        step = int(np.gcd.reduce(steps.astype(np.int64)))
        top = ordered[-int(usual_count(n - counts[0]) + 2) :]
        coarse = step > COARSE_STEP * np.mean(top - top[0])
        if coarse and np.ptp(values) < step * n:
            lattice = np.arange(values[0], values[-1] + step / 2, step)
            return Classes(lattice, step * goes_on, True)
    few = n_values <= MAX_CLASSES and n > MIN_ROWS_PER_CLASS * n_values
    if few and np.sum(counts == 1) <= MAX_SINGLES:
        return Classes(values, steps[-1] * goes_on, whole)
    return Classes(whole=whole)


def spread_classes(classes: list[Classes], values: Floats, order: Ints) -> Floats:
    """Return the table with its counts and classes made continuous."""
    result = values.copy()
    for j, each in enumerate(classes):
        if each.values.size:
            x = values[order, j]
            result[order, j] = each.spread(x, seeded_by(x))
    return result
