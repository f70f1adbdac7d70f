"""The conditions that an answer is for, as a mixture of states.

In each state, a value is location + scale · z, and z has the fitted law. A fit without
a scaler has one state, which changes nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skvario._tables import MONTHS
from skvario._utils.typing import Floats, Ints
from skvario.risk._events import Bounds

# So many states stand for all, where each costs an integral.
FEW = 12


class States(NamedTuple):
    """The first three arrays have a row for each state."""

    #: The share of a year that the state takes up, in each month.
    months: Floats
    location: Floats
    scale: Floats
    #: Each column's floor, or −∞; and the z that it has in the fit.
    floors: Floats
    bottoms: Floats
    #: For each column of a scaler, what gives `Leveller.errors` for the states.
    errors: list[Callable[[], Floats]] | None = None

    @classmethod
    def steady(cls, d: int) -> "States":
        """Return the one state of a record that does not move."""
        none = np.full(d, -np.inf)
        return cls(MONTHS[None], np.zeros((1, d)), np.ones((1, d)), none, none)

    def select(self, columns: Ints) -> "States":
        """Return the states of some columns."""
        return States(
            self.months,
            self.location[:, columns],
            self.scale[:, columns],
            self.floors[columns],
            self.bottoms[columns],
            self.errors and [self.errors[j] for j in columns],
        )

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


def rough_rarity(events: Bounds) -> Floats:
    """Guess −log P, between that of independent and of equal columns."""
    squares = np.sum(events.low**2, axis=-1)
    if events.at_least:
        squares += np.sum(np.sort(events.levels)[..., : events.at_least] ** 2, axis=-1)
    return np.sqrt(squares)


def condense(events: Bounds, weights: Floats) -> tuple[Bounds, Floats]:
    """Replace each event's many states by `FEW`, which give about the same mean chance.

    Neighbouring states are pooled so that each pool has an equal part of a rough guess
    of the chance. The result moves smoothly with the levels.
    """
    rarity = rough_rarity(events).clip(max=600)
    guess = weights * np.exp(-rarity)
    total = guess.sum(axis=1, keepdims=True)
    ends = np.pad(np.cumsum(guess, axis=1), ((0, 0), (1, 0))) / total * FEW
    parts = np.diff((ends[:, None] - np.arange(FEW)[:, None]).clip(0, 1))
    stacked = events.stacked
    endless = np.isinf(stacked)
    pooled = parts @ np.where(endless, 0, stacked) / (parts @ ~endless).clip(1e-300)
    pooled = events.like(np.where(parts @ endless > 0.5, np.inf, pooled))
    return pooled, total / FEW * np.exp(rough_rarity(pooled).clip(max=600))


def pick(shares: Floats, n: int) -> tuple[Ints, Floats]:
    """Return up to `n` states, evenly by their shares, and what each stands for."""
    if np.count_nonzero(shares) <= n:
        return np.flatnonzero(shares), shares[shares > 0]
    ends = np.cumsum(shares)
    states, counts = np.unique(
        ends.searchsorted((np.arange(n) + 0.5) / n * ends[-1]), return_counts=True
    )
    return states, counts * ends[-1] / n


def evenly(n: int) -> Floats:
    """Return numbers from 0 to 1, evenly spread in any run, by the golden ratio."""
    return np.arange(1, n + 1) * (5**0.5 - 1) / 2 % 1
