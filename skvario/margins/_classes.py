"""Columns of counts, or of a few classes, as rounded values of a continuous one."""

from typing import NamedTuple

import numpy as np

from skvario._stats import seeded_by
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.margins._pareto import usual_count

# Whole numbers are coarse if their step is over this part of the tail's mean excess.
_COARSE = 0.1
# Other values are classes if there are so few, and hardly any is seen just once.
_FEW, _SINGLES = 20, 2
# The classes end where, had they gone on, about so many values would lie beyond.
_MISSED = 8


@stored
class Classes(NamedTuple):
    """The values that a column can take. Each stands for halfway to its neighbours."""

    #: Empty for a column that is as good as continuous.
    values: Floats = np.empty(0)
    #: How they go on above the last; 0 if they do not.
    step: float = 0
    whole: bool = False

    def edge(self, levels: Floats) -> Floats:
        """Return the continuous level that stands for "strictly above" each level."""
        if not self.values.size:
            return levels
        last, edges = self.values[-1], (self.values[1:] + self.values[:-1]) / 2
        places = self.values.searchsorted(levels, "right")
        inside = np.r_[-np.inf, edges, np.inf][places]
        if self.step:
            beyond = last + self.step * (np.floor((levels - last) / self.step) + 0.5)
            inside = np.where(levels >= last, beyond, inside)
        return np.where(np.isnan(levels), np.nan, inside)

    def snap(self, x: Floats) -> Floats:
        """Return the values that continuous ones stand for."""
        if not self.values.size:
            return x
        last, edges = self.values[-1], (self.values[1:] + self.values[:-1]) / 2
        beyond = self.step and self.step * np.round((x - last).clip(0) / self.step)
        return self.values[edges.searchsorted(x)] + beyond

    def tail_quantile(self, x: Floats, otherwise: float | None) -> float | None:
        """Return where the tail starts: if the classes end, it is the last one."""
        if self.step or not self.values.size:
            return otherwise
        return 1 - np.sum(x == self.values[-1]) / np.sum(~np.isnan(x))

    def spread(self, x: Floats, rng: np.random.Generator) -> Floats:
        """Spread each class but the least over its interval, as the counts slope."""
        if not self.values.size:
            return x
        rows = np.flatnonzero(x > self.values[0])
        rows = rows[np.lexsort((rng.random(len(rows)), x[rows]))]
        seen, first, counts = np.unique(x[rows], return_index=True, return_counts=True)
        which = np.repeat(np.arange(len(seen)), counts)
        low = self.edge(np.nextafter(seen, -np.inf))
        high = np.r_[self.edge(seen[:-1]), 2 * seen[-1] - low[-1]]
        # Within a class, the share above falls exponentially; within the last, evenly.
        part = (np.arange(len(rows)) - first[which] + 0.5) / counts[which]
        fall = np.r_[counts[:-1] / (len(rows) - first[:-1]), 1e-9][which]
        result = x.copy()
        within = np.log1p(-part * fall) / np.log1p(-fall)
        result[rows] = low[which] + (high - low)[which] * within
        return result


def find_classes(column: Floats) -> Classes:
    """Tell from a column's values whether they are counts, classes, or neither."""
    ordered = np.sort(column[~np.isnan(column)])
    values, counts = np.unique(ordered, return_counts=True)
    if len(values) < 2:
        return Classes()
    goes_on = counts[-1] ** 2 / counts[-2:].max() < _MISSED
    if whole := bool((values % 1 == 0).all() and np.abs(values).max() < 2**53):
        step = int(np.gcd.reduce(np.diff(values).astype(np.int64)))
        top = ordered[-int(usual_count(len(ordered) - counts[0]) + 2) :]
        if step > _COARSE * (top - top[0]).mean() and np.ptp(values) < step * len(
            ordered
        ):
            lattice = np.arange(values[0], values[-1] + step / 2, step)
            return Classes(lattice, step * goes_on, True)
    if (
        len(values) <= _FEW
        and np.sum(counts == 1) <= _SINGLES
        and len(ordered) > 5 * len(values)
    ):
        return Classes(values, (values[-1] - values[-2]) * goes_on, whole)
    return Classes(whole=whole)


def spread_classes(classes: list[Classes], values: Floats, order: Ints) -> Floats:
    """Return the table with its counts and classes made continuous."""
    result = values.copy()
    for j, each in enumerate(classes):
        if each.values.size:
            result[order, j] = each.spread(x := values[order, j], seeded_by(x))
    return result
