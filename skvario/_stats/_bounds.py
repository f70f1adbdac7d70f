"""Events as bounds on standard exponential margins."""

from typing import NamedTuple

import numpy as np

from skvario._utils.floats import NEAR_ZERO
from skvario._utils.typing import Bools, Floats

# This many states stand for all, where each costs an integral.
FEW = 12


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


def rough_joint_margin(events: Bounds) -> Floats:
    """Guess −log P as the Euclidean length of the margins that must be passed.

    That lies between their sum, for independent columns, and their maximum, for equal
    ones.
    """
    easiest = np.sort(events.levels)[..., : events.at_least]
    return np.linalg.norm(np.concatenate([events.low, easiest], axis=-1), axis=-1)


def condense(events: Bounds, weights: Floats) -> tuple[Bounds, Floats]:
    """Replace each event's many states by `FEW` of about the same mean probability.

    Neighbouring states are pooled so that each pool has an equal part of a rough guess
    of the probability. The result moves smoothly with the levels. The bounds have the
    shape (n_events, n_states, d), and `weights` (n_events, n_states).
    """
    rarity = rough_joint_margin(events).clip(max=600)
    guess = weights * np.exp(-rarity)
    total = guess.sum(axis=1, keepdims=True)
    ends = np.pad(np.cumsum(guess, axis=1), ((0, 0), (1, 0))) / total * FEW
    # The part of each pool that each state fills, (n_events, FEW, n_states).
    parts = np.diff((ends[:, None] - np.arange(FEW)[:, None]).clip(0, 1))
    stacked = events.stacked
    endless = np.isinf(stacked)
    pooled = parts @ np.where(endless, 0, stacked) / (parts @ ~endless).clip(NEAR_ZERO)
    pooled = events.like(np.where(parts @ endless > 0.5, np.inf, pooled))
    guessed = rough_joint_margin(pooled).clip(max=600)
    if events.at_least:
        # The easiest columns change from state to state. The guess sees only those, and
        # so it overrates, about twofold, how much rarer their mean makes the event.
        guessed = (guessed + np.vecdot(parts, rarity[:, None])) / 2
    return pooled, total / FEW * np.exp(guessed)
