"""Levels in the data's units, as bounds on exponential margins."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from skvario._tables import axis_labels, find_columns
from skvario._utils.messages import name_columns, warn
from skvario._utils.params import is_number
from skvario._utils.typing import Floats, Ints, Names
from skvario.exceptions import ExtrapolationWarning
from skvario.preprocessing import Margin

# A level that a record this many times as long would pass once is far beyond this one.
_FAR_BEYOND = 100
# An exact value stands for an interval this thin, on the exponential scale.
_THIN = 1e-6


class Scales(NamedTuple):
    """The fitted margins of all columns."""

    margins: list[Margin]
    n_observed: Ints
    names: Names

    def read(self, levels: Any, argument: str) -> Floats:
        """Return a number for each column, and NaN for those that are not named."""
        d = len(self.margins)
        values = np.full(d, np.nan)
        if levels is None:
            return values
        keys: list[Any] | None
        if isinstance(levels, Mapping):
            keys, numbers = list(levels), list(levels.values())
        elif np.ndim(levels) == 1 and (
            (keys := axis_labels(levels)) or len(levels) == d
        ):
            numbers = list(np.asarray(levels))
        else:
            example = {0 if self.names is None else self.names[0]: 1.5}
            raise ValueError(
                f"{argument} must map columns to numbers, as in {example}, or hold a "
                f"number for each of the {d} columns; got {levels!r:.80}."
            )
        columns = (
            range(d) if keys is None else find_columns(keys, self.names, d, argument)
        )
        for j, number in zip(columns, numbers, strict=True):
            column = name_columns([j], self.names)
            if not (is_number(number) and np.isfinite(number)):
                raise ValueError(
                    f"{argument} must have one finite number for {column}; got "
                    f"{number!r:.80}."
                )
            if not np.isnan(values[j]):
                raise ValueError(f"{argument} has {column} more than once.")
            values[j] = number
        return values

    def bounds(self, values: Floats, otherwise: float) -> Floats:
        """Return −log P(X > value) for each column that has one."""
        just_above = np.nextafter(values, np.inf)  # of a floor, such as no rain
        bounds = np.array(
            [m.transform(x) for m, x in zip(self.margins, just_above, strict=True)]
        )
        if (ended := np.flatnonzero(np.isinf(bounds))).size:
            first = self.margins[ended[0]]
            warn(
                f"The level of {name_columns(ended, self.names)} lies beyond the end "
                f"of its fitted tail ({first.knots[-1] - first.scale / first.shape:.6g}"
                "), so it is taken as never passed. That end is an estimate.",
                ExtrapolationWarning,
            )
        self.warn_if_far(np.where(np.isinf(bounds), 0, bounds))
        return np.where(np.isnan(values), otherwise, bounds)

    def around(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the box in which the named columns equal their values."""
        middle, named = self.bounds(values, 0), ~np.isnan(values)
        floors = np.array([margin.knots[0] for margin in self.margins])
        low = np.where(values <= floors, 0, middle)
        high = np.where(values <= floors, middle, middle + _THIN)
        return low, np.where(named, high, np.inf)

    def warn_if_far(self, bounds: Floats) -> None:
        """Warn about exponential margins that the record cannot speak for."""
        far = np.flatnonzero(bounds > np.log(_FAR_BEYOND * self.n_observed))
        if far.size:
            warn(
                f"The level of {name_columns(far, self.names)} is far beyond the "
                f"record: one over {_FAR_BEYOND} times as long would hardly reach it. "
                "The answer rests on the fitted tail alone.",
                ExtrapolationWarning,
            )

    def to_units(self, rows: Floats) -> Floats:
        """Take rows of exponential margins to the data's units, in place."""
        for j, margin in enumerate(self.margins):
            rows[:, j] = margin.inverse(rows[:, j])
        return rows
