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
