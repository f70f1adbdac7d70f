"""The fitted dependence: independent groups of columns, each a mixture of laws.

A mixture of copulas is a copula, so the margins stay standard exponential. An event is
a box, low < margins ≤ high, in which a free column has the bounds 0 and ∞.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from skvario._utils.memory import blocks
from skvario._utils.typing import Floats, Ints
from skvario.risk._boxes import Box
from skvario.risk._laws import GRID, Law, pair_table, quadrant

# A pair's closed form is a difference, good down to this part of its largest term.
_PRECISION = 1e-12


class Part(NamedTuple):
    """One law of a mixture."""

    law: Law
    weight: float
    correlation: Floats


class Group(NamedTuple):
    """Columns that are independent of all others."""

    columns: Ints
    parts: list[Part]


class Copula(NamedTuple):
    """The dependence of all columns. Bounds have a row for each box."""

    groups: list[Group]
    #: Fits of format 2 integrate a pair as they do more columns.
    closed_pairs: bool = True

    def select(self, columns: Ints) -> "Copula":
        """Return the dependence of some columns alone, which must be in order."""
        kept = []
        for own, parts in self.groups:
            if (inside := np.isin(own, columns)).any():
                block = np.ix_(inside, inside)
                parts = [p._replace(correlation=p.correlation[block]) for p in parts]
                kept.append(Group(np.searchsorted(columns, own[inside]), parts))
        return self._replace(groups=kept)

    def log_chances(self, low: Floats, high: Floats) -> Floats:
        """Return the logarithm of each box's probability."""
        possible = (low < high).all(axis=1)
        total = np.where(possible, 0, -np.inf)
        for group in self.groups:
            box = np.ix_(np.flatnonzero(possible), group.columns)
            shares = self._log_shares(group, low[box], high[box])
            total[possible] += np.logaddexp.reduce(shares)
        return total

    def _log_shares(self, group: Group, low: Floats, high: Floats) -> Floats:
        """Return the logarithm of what each law adds to each box's probability."""
        own = np.log(-np.expm1(low - high)) - low
        log_weights = np.log([[part.weight] for part in group.parts])
        shares = log_weights + own.sum(axis=1)
        if len(group.columns) == 1:
            return shares
        bounded = (low > 0) | (high < np.inf)
        for pattern in np.unique(bounded[bounded.sum(axis=1) > 1], axis=0):
            rows = (bounded == pattern).all(axis=1)
            box = np.ix_(rows, pattern)
            parts = [
                p._replace(correlation=p.correlation[np.ix_(pattern, pattern)])
                for p in group.parts
            ]
            joint = self._log_joint(parts, low[box], high[box])
            shares[:, rows] = log_weights + np.minimum(joint, own[box].min(axis=1))
        return shares

    def _log_joint(self, parts: list[Part], low: Floats, high: Floats) -> Floats:
        """Return each law's log probability of boxes that bound every column."""
        joint, rough = np.empty((len(parts), len(low))), np.ones(len(low), dtype=bool)
        if low.shape[1] == 2 and (self.closed_pairs or len(low) > 1):
            for rows in blocks(len(low), 64):
                joint[:, rows] = [_pair_boxes(p, low[rows], high[rows]) for p in parts]
            total = [part.weight for part in parts] @ joint
            rough = total < _PRECISION * np.exp(-low.min(axis=1))
            joint = np.log(joint.clip(1e-300))
        for k in np.flatnonzero(rough):
            joint[:, k] = [
                Box(law, correlation, low[k], high[k]).log_probability()
                for law, _, correlation in parts
            ]
        return joint

    def draw(
        self, low: Floats, high: Floats, n: int, rng: np.random.Generator
    ) -> Floats:
        """Return `n` rows of margins from one box, which must not be impossible."""
        rows = np.empty((n, len(low)), order="F")
        for group in self.groups:
            columns, parts = group
            bounds = low[columns], high[columns]
            shares = self._log_shares(group, bounds[0][None], bounds[1][None])[:, 0]
            chosen = rng.choice(len(parts), n, p=softmax(shares))
            for k in np.unique(chosen):
                box = Box(parts[k].law, parts[k].correlation, *bounds)
                own = np.flatnonzero(chosen == k)
                rows[np.ix_(own, columns)] = box.sample(len(own), rng)
        return rows.clip(low, high, out=rows)

    def pair_chances(self, share: float) -> Floats:
        """Return each pair's chance that both columns are in their top `share`."""
        d = sum(len(group.columns) for group in self.groups)
        chances = np.full((d, d), share)
        for columns, parts in self.groups:
            chances[np.ix_(columns, columns)] = sum(
                weight * np.interp(correlation, np.tanh(GRID), pair_table(law, share))
                for law, weight, correlation in parts
            )
        return share * chances


def _pair_boxes(part: Part, low: Floats, high: Floats) -> Floats:
    """Return the probabilities of boxes in two columns, from their four corners."""
    signs, corners = np.array([1, -1, -1, 1]), list(np.ndindex(2, 2))
    points = np.where(np.array(corners)[:, None], high, low).clip(1e-20)
    chances, finite = np.zeros(points.shape[:2]), np.isfinite(points).all(axis=2)
    chances[finite] = quadrant(part.law, part.correlation[0, 1], *points[finite].T)
    return signs @ chances
