"""Events: as levels in the data's units, and as bounds on exponential margins."""

from typing import Any, NamedTuple

import numpy as np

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

    def take(self, index: Any) -> "Event":
        """Return a part of the levels."""
        return Event(
            self.above[index], self.below[index], self.given[index], self.at_least
        )


class Bounds(NamedTuple):
    """Events in which low < margins ≤ high, and `at_least` margins exceed `levels`.

    The last axis is the columns. A free column has 0, ∞ and ∞.
    """

    low: Floats
    high: Floats
    levels: Floats
    at_least: int = 0

    @classmethod
    def above(cls, low: Floats) -> "Bounds":
        """Return the events that margins exceed `low`."""
        free = np.full_like(low, np.inf)
        return cls(low, free, free)

    @property
    def stacked(self) -> Floats:
        """The three arrays side by side."""
        return np.concatenate(self[:3], axis=-1)

    def like(self, stacked: Floats) -> "Bounds":
        """Invert `stacked`."""
        low, high, levels = np.split(stacked, 3, axis=-1)
        return Bounds(low, high, levels, self.at_least)

    @property
    def involved(self) -> Bools:
        """Which columns can decide whether the event holds."""
        return (self.low > 0) | (self.high < np.inf) | (self.levels < np.inf)
