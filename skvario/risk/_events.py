"""Events in the data's units."""

from typing import Any, NamedTuple

import numpy as np

from skvario._tables import (
    read_levels,
)
from skvario._utils.typing import Bools, Floats


class Event(NamedTuple):
    """Levels with a row for each event, and NaN for a column that has none."""

    above: Floats
    below: Floats
    given: Floats
    #: So many of `above` are enough; 0 stands for all.
    at_least: int = 0

    @classmethod
    def of(cls, above: Floats, at_least: int = 0) -> "Event":
        """Return the events that levels are exceeded."""
        none = np.full_like(above, np.nan)
        return cls(above, none, none, at_least)

    @property
    def condition(self) -> "Event":
        """The events that `given` holds."""
        return Event.of(self.given)

    @property
    def empty(self) -> Bools:
        """Which events have no level but in `given`."""
        return np.logical_and.reduce(np.isnan(np.c_[self.above, self.below]), axis=1)

    @property
    def involved(self) -> Bools:
        """Which columns have a level in each event."""
        return ~np.isnan(np.array(self[:3])).all(axis=0)

    def take(self, index: Any) -> "Event":
        """Return a part of the levels."""
        return Event._make([*(part[index] for part in self[:3]), self.at_least])


def read_numbers(joint: Any, **arguments: Any) -> list[Floats]:
    """Return one number for each of all columns, or NaN, for each argument."""
    levels = read_levels(joint.labels, joint.n_columns, **arguments)
    if levels.shape:
        raise ValueError(
            f"{' and '.join(arguments)} must have one finite number for a column; got "
            f"an array of shape {levels.shape}."
        )
    numbers = np.full((len(arguments), joint.n_columns), np.nan)
    numbers[:, levels.columns] = np.concatenate(levels.values)
    return list(numbers)
