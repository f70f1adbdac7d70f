"""The conditions that an answer is for, as a mixture of states.

In each state, a value is location + scale · z, and z has the fitted distribution. A fit
without a scaler has one state, which changes nothing.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skvario._stats import evenly
from skvario._time import MONTHS
from skvario._utils.typing import Floats, Ints


class States(NamedTuple):
    """The first three arrays have a row for each state."""

    #: The share of a year that the state takes up, in each month.
    months: Floats
    location: Floats
    scale: Floats
    #: Each column's floor, or −∞; and the z that it has in the fit.
    floors: Floats
    bottoms: Floats
    #: For each column of a scaler, what gives `ColumnScaling.errors` for the states.
    errors: Sequence[Callable[[], Floats]] | None = None

    @classmethod
    def stationary(cls, d: int) -> "States":
        """Return the one state of a record that does not move."""
        none = np.full(d, -np.inf)
        return cls(MONTHS[None], np.zeros((1, d)), np.ones((1, d)), none, none)

    def select(self, columns: Ints) -> "States":
        """Return the states of some columns."""
        parts = (part[..., columns] for part in self[1:5])
        errors = self.errors and [self.errors[j] for j in columns]
        return States._make([self.months, *parts, errors])

    def order(self) -> Ints:
        """Return the states along their main axis, so that neighbours are alike."""
        points = np.c_[self.location / self.scale.mean(axis=0), np.log(self.scale)]
        axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0]
        return np.argsort(axes[:, 0], kind="stable")

    def deal(self, shares: Floats, n: int) -> Ints:
        """Return a state for each of `n` rows, so that any run has the shares."""
        order = self.order()
        return order[np.cumsum(shares[order])[:-1].searchsorted(evenly(n))]

    def standardise(self, values: Floats) -> Floats:
        """Return rows of values in each state, which is a new second axis."""
        z = np.maximum((values[:, None] - self.location) / self.scale, self.bottoms)
        return np.where(values[:, None] < self.floors, -np.inf, z)

    def to_units(self, z: Floats, states: Any) -> Floats:
        """Invert `standardise`, in place, for rows that are each in one state."""
        if self.errors is not None:
            dry = z <= self.bottoms
            z *= self.scale[states]
            z += self.location[states]
            np.copyto(z, self.floors, where=dry | (z < self.floors))
        return z
