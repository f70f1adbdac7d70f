"""The fitted dependence: independent groups of columns, each a mixture of families.

A mixture of copulas is a copula, so the margins stay standard exponential. An event is
a box, low < margins ≤ high, in which a free column has the bounds 0 and ∞.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from skvario._copula._boxes import Box, column_box
from skvario._copula._conditional_extremes import ConditionalExtremes
from skvario._copula._families import FISHER_Z, Family, pair_table, quadrant
from skvario._stats import count_joint
from skvario._utils.memory import blocks
from skvario._utils.storage import stored
from skvario._utils.typing import Bools, Floats, Ints
from skvario.geometry import to_pairs

# A pair's closed form is a difference, good down to this part of its largest term.
_PRECISION = 1e-12


@stored
class Component(NamedTuple):
    """One family of a mixture."""

    family: Family
    weight: float
    correlation: Floats


@stored
class Group(NamedTuple):
    """Columns that are independent of all others."""

    columns: Ints
    components: list[Component]
    #: The conditional extremes model, and its weight against all the families.
    empirical: ConditionalExtremes | None = None
    weight: float = 0

    def select(self, inside: Bools) -> "Group":
        """Return the dependence of some of its columns."""
        block = np.ix_(inside, inside)
        parts = [p._replace(correlation=p.correlation[block]) for p in self.components]
        rays = self.empirical and self.empirical.select(inside)
        return Group(self.columns[inside], parts, rays, self.weight)

    @property
    def weights(self) -> list[float]:
        """Those of the families, and then that of any rays."""
        weights = [(1 - self.weight) * part.weight for part in self.components]
        return [*weights, self.weight] if self.empirical else weights


@stored
class Copula(NamedTuple):
    """The dependence of all columns. Bounds have a row for each box."""

    groups: list[Group]

    @property
    def n_columns(self) -> int:
        """The number of columns in all groups."""
        return sum(len(group.columns) for group in self.groups)

    def select(self, columns: Ints) -> "Copula":
        """Return the dependence of some columns alone, which must be in order."""
        kept = []
        for group in self.groups:
            if (inside := np.isin(group.columns, columns)).any():
                places = np.searchsorted(columns, group.columns[inside])
                kept.append(group.select(inside)._replace(columns=places))
        return self._replace(groups=kept)

    def log_probabilities(self, low: Floats, high: Floats) -> Floats:
        """Return the logarithm of each box's probability."""
        possible = (low < high).all(axis=1)
        total = np.where(possible, 0, -np.inf)
        for group in self.groups:
            box = np.ix_(np.flatnonzero(possible), group.columns)
            shares = self._log_shares(group, low[box], high[box])
            total[possible] += np.logaddexp.reduce(shares)
        return total

    def _log_shares(self, group: Group, low: Floats, high: Floats) -> Floats:
        """Return the logarithm of what each family adds to each box's probability."""
        alone = np.log(-np.expm1(low - high)) - low
        log_weights = np.log(group.weights)[:, None]
        shares = log_weights + alone.sum(axis=1)
        if len(group.columns) == 1:
            return shares
        bounded = (low > 0) | (high < np.inf)
        waiting = bounded.sum(axis=1) > 1
        while waiting.any():
            rows = (bounded == (pattern := bounded[waiting.argmax()])).all(axis=1)
            waiting &= ~rows
            box = np.ix_(rows, pattern)
            some = group.select(pattern)
            joint = self._log_joint(some.components, low[box], high[box])
            if some.empirical:
                rays = some.empirical.probabilities(low[box], high[box])
                with np.errstate(divide="ignore"):
                    joint = np.vstack([joint, np.log(rays)])
            shares[:, rows] = log_weights + np.minimum(joint, alone[box].min(axis=1))
        return shares

    def _log_joint(self, parts: list[Component], low: Floats, high: Floats) -> Floats:
        """Return each family's log probability of boxes that bound every column."""
        joint, rough = np.empty((len(parts), len(low))), np.ones(len(low), dtype=bool)
        if low.shape[1] == 2:
            for rows in blocks(len(low), 64):
                joint[:, rows] = [_pair_boxes(p, low[rows], high[rows]) for p in parts]
            total = [part.weight for part in parts] @ joint
            rough = total < _PRECISION * np.exp(-low.min(axis=1))
            joint = np.log(joint.clip(1e-300))
        for k in np.flatnonzero(rough):
            boxes = (Box(p.family, p.correlation, low[k], high[k]) for p in parts)
            joint[:, k] = [box.log_probability() for box in boxes]
        return joint

    def draw(
        self, low: Floats, high: Floats, n: int, rng: np.random.Generator
    ) -> Floats:
        """Return `n` rows of margins from one box, which must not be impossible."""
        rows = np.empty((n, len(low)), order="F")
        for group in self.groups:
            bounds = low[group.columns], high[group.columns]
            shares = self._log_shares(group, bounds[0][None], bounds[1][None])[:, 0]
            chosen = rng.choice(len(shares), n, p=softmax(shares))
            for k in np.unique(chosen):
                batch = np.flatnonzero(chosen == k)
                if k < len(group.components):
                    family, _, correlation = group.components[k]
                    drawn = Box(family, correlation, *bounds).sample(len(batch), rng)
                elif group.empirical:
                    drawn = group.empirical.draw(*bounds, len(batch), rng)
                rows[np.ix_(batch, group.columns)] = drawn
        return rows.clip(low, high, out=rows)

    def draw_led(
        self, leads: Ints, low: Floats, high: Floats, rng: np.random.Generator
    ) -> Floats:
        """Return rows of margins, in each of which one column, its lead, has bounds."""
        rows = np.empty((len(leads), self.n_columns), order="F")
        for group in self.groups:
            # For a lead of another group, this one's rows have no bounds.
            inside = np.isin(leads, group.columns)
            places = group.columns.searchsorted(leads) * inside
            ends = np.where(inside, low, 0), np.where(inside, high, np.inf)
            rows[:, group.columns] = _draw_led(group, places, *ends, rng)
        return rows

    def pair_probabilities(self, share: float) -> Floats:
        """Return each pair's probability that both columns are in their top `share`."""
        p = np.full((self.n_columns, self.n_columns), share)
        for columns, parts, rays, weight in self.groups:
            families = pair_table_of(parts, share)
            traced = rays.pair_probabilities(share) / share if rays else 0
            p[np.ix_(columns, columns)] = (1 - weight) * families + weight * traced
        return share * p


def pair_table_of(parts: list[Component], *shares: float) -> Any:
    """Return `pair_table` for each pair of a mixture of families."""
    return sum(
        weight * np.interp(correlation, np.tanh(FISHER_Z), pair_table(family, *shares))
        for family, weight, correlation in parts
    )


def _draw_led(
    group: Group, leads: Ints, low: Floats, high: Floats, rng: np.random.Generator
) -> Floats:
    """Do as `Copula.draw_led` for one group; `leads` count within it."""
    n, d = len(leads), len(group.columns)
    if d == 1:
        return (low - np.log1p(rng.random(n) * np.expm1(low - high)))[:, None]
    rows, chosen = np.empty((n, d)), rng.choice(len(group.weights), n, p=group.weights)
    # Rows with one family and one pair of bounds are drawn at once; for the rays, those
    # that also have one lead.
    keys = np.array([chosen, low, high, leads * (chosen == len(group.components))])
    order = np.lexsort(keys)
    changes = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)
    for alike in np.split(order, np.flatnonzero(changes) + 1):
        k, least, most, j = (each[alike[0]] for each in (chosen, low, high, leads))
        if k < len(group.components):
            family, _, correlation = group.components[k]
            box = column_box(family, least, most)
            rows[alike] = box.sample_led(correlation, leads[alike], rng)
        elif group.empirical:
            lead = np.arange(d) == j
            bounds = lead * least, np.where(lead, most, np.inf)
            rows[alike] = group.empirical.draw(*bounds, len(alike), rng)
    return rows


def _pair_boxes(part: Component, low: Floats, high: Floats) -> Floats:
    """Return the probabilities of boxes in two columns, from their four corners."""
    signs, corners = np.array([1, -1, -1, 1]), list(np.ndindex(2, 2))
    points = np.where(np.array(corners)[:, None], high, low).clip(1e-20)
    p, finite = np.zeros(points.shape[:2]), np.isfinite(points).all(axis=2)
    p[finite] = quadrant(part.family, part.correlation[0, 1], *points[finite].T)
    return signs @ p


def pair_log_score(copula: Copula, shares: Floats, levels: Floats, X: Floats) -> float:
    """Return the mean log-likelihood of the highest level that a pair passes jointly.

    `levels` has the columns' values at each level, and `shares` the share above them.
    """
    joints, _, overlap = count_joint(X, levels)
    if not (total := to_pairs(overlap).sum()):
        raise ValueError("X has no row with two values, so there is nothing to score.")
    counts, p, score = to_pairs(overlap), np.ones(1), 0.0
    for share, joint in zip(shares, map(to_pairs, joints), strict=True):
        reached = to_pairs(copula.pair_probabilities(share))
        score += np.sum((counts - joint) * np.log(p - reached))
        counts, p = joint, reached
    return float((score + counts @ np.log(p)) / total)
