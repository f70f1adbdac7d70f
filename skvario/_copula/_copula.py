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
from skvario._utils.floats import NEAR_ZERO
from skvario._utils.memory import blocks
from skvario._utils.storage import stored
from skvario._utils.typing import Bools, Floats, Ints
from skvario.geometry import to_pairs

#: A pair's closed form is a difference, good down to this part of its largest term.
PAIR_PRECISION = 1e-12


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
        empirical = self.empirical and self.empirical.select(inside)
        return Group(self.columns[inside], parts, empirical, self.weight)

    @property
    def weights(self) -> list[float]:
        """Those of the families, and then that of any conditional extremes model."""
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
            inside = np.isin(group.columns, columns)
            if inside.any():
                places = np.searchsorted(columns, group.columns[inside])
                kept.append(group.select(inside)._replace(columns=places))
        return self._replace(groups=kept)

    def log_probabilities(self, low: Floats, high: Floats) -> Floats:
        """Return the logarithm of each box's probability."""
        possible = (low < high).all(axis=1)
        total = np.where(possible, 0, -np.inf)
        for group in self.groups:
            box = np.ix_(np.flatnonzero(possible), group.columns)
            total[possible] += np.logaddexp.reduce(
                _log_terms(group, low[box], high[box])
            )
        return total

    def draw(
        self, low: Floats, high: Floats, n: int, rng: np.random.Generator
    ) -> Floats:
        """Return `n` rows of margins from one box, which must not be impossible."""
        rows = np.empty((n, len(low)), order="F")
        for group in self.groups:
            least, most = low[group.columns], high[group.columns]
            weights = softmax(_log_terms(group, least[None], most[None])).ravel()
            chosen = rng.choice(weights.size, n, p=weights)
            for k in np.unique(chosen):
                batch = np.flatnonzero(chosen == k)
                if k < len(group.components):
                    family, _, correlation = group.components[k]
                    box = Box(family, correlation, least, most)
                    drawn = box.sample(batch.size, rng)
                elif group.empirical:
                    drawn = group.empirical.draw(least, most, batch.size, rng)
                rows[np.ix_(batch, group.columns)] = drawn
        return rows.clip(low, high, out=rows)

    def draw_led(
        self,
        leads: Ints,
        low: Floats,
        high: Floats,
        rng: np.random.Generator,
        on_top: bool = False,
    ) -> Floats:
        """Return rows of margins, in each of which one column, its lead, has bounds.

        `on_top` saves time for a caller that keeps only the rows whose lead is their
        greatest column: in other rows, the lead's group may then be left at 0.
        """
        rows = np.empty((len(leads), self.n_columns), order="F")
        for group in self.groups:
            # For a lead of another group, this one's rows have no bounds.
            inside = np.isin(leads, group.columns)
            places = group.columns.searchsorted(leads) * inside
            ends = np.where(inside, low, 0), np.where(inside, high, np.inf)
            rows[:, group.columns] = _draw_led(group, places, *ends, rng, on_top)
        return rows

    def pair_probabilities(self, share: float) -> Floats:
        """Return each pair's probability that both columns are in their top `share`."""
        p = np.full((self.n_columns, self.n_columns), share**2)
        for columns, parts, empirical, weight in self.groups:
            both = (1 - weight) * share * pair_table_of(parts, share)
            if empirical:
                both += weight * empirical.pair_probabilities(share)
            p[np.ix_(columns, columns)] = both
        return p


def _log_terms(group: Group, low: Floats, high: Floats) -> Floats:
    """Return log(weight × probability) of each part of a mixture, for each box.

    The bounds have the shape (n_boxes, d), and the result (n_parts, n_boxes).
    """
    alone = np.log(-np.expm1(low - high)) - low  # each column's log probability
    log_weights = np.log(group.weights)[:, None]
    terms = log_weights + alone.sum(axis=1)  # right where one column at most has bounds
    bounded = (low > 0) | (high < np.inf)
    waiting = bounded.sum(axis=1) > 1
    while waiting.any():  # boxes that bound the same columns are taken together
        columns = bounded[waiting.argmax()]
        rows = (bounded == columns).all(axis=1)
        waiting &= ~rows
        box = np.ix_(rows, columns)
        joint = _log_joint(group.select(columns), low[box], high[box])
        terms[:, rows] = log_weights + np.minimum(joint, alone[box].min(axis=1))
    return terms


def _log_joint(group: Group, low: Floats, high: Floats) -> Floats:
    """Return each part's log probability of boxes that bound every column.

    A pair has a closed form. Other boxes, and those too rare for it, are integrated.
    """
    (n, d), parts = low.shape, group.components
    joint, integrated = np.empty((len(parts), n)), np.ones(n, dtype=bool)
    if d == 2:
        for rows in blocks(n, 64):
            joint[:, rows] = [_pair_boxes(p, low[rows], high[rows]) for p in parts]
        total = [part.weight for part in parts] @ joint
        integrated = total < PAIR_PRECISION * np.exp(-low.min(axis=1))
        joint = np.log(joint.clip(NEAR_ZERO))
    for k in np.flatnonzero(integrated):
        joint[:, k] = [
            Box(p.family, p.correlation, low[k], high[k]).log_probability()
            for p in parts
        ]
    if not group.empirical:
        return joint
    with np.errstate(divide="ignore"):
        return np.vstack([joint, np.log(group.empirical.probabilities(low, high))])


def pair_table_of(parts: list[Component], *shares: float) -> Any:
    """Return `pair_table` for each pair of a mixture of families."""
    return sum(
        weight * np.interp(correlation, np.tanh(FISHER_Z), pair_table(family, *shares))
        for family, weight, correlation in parts
    )


def _draw_led(
    group: Group,
    leads: Ints,
    low: Floats,
    high: Floats,
    rng: np.random.Generator,
    on_top: bool,
) -> Floats:
    """Do as `Copula.draw_led` for one group; `leads` count within it."""
    n, d = leads.size, group.columns.size
    if d == 1:  # a truncated exponential
        return (low - np.log1p(rng.random(n) * np.expm1(low - high)))[:, None]
    rows, chosen = np.empty((n, d)), rng.choice(len(group.weights), n, p=group.weights)
    # Rows with one family and one pair of bounds are drawn at once, and so are all
    # under conditional extremes.
    n_families = len(group.components)
    keys = np.array([chosen, *np.where(chosen < n_families, [low, high], 0)])
    order = np.lexsort(keys)
    keys = keys[:, order]
    changes = (keys[:, 1:] != keys[:, :-1]).any(axis=0)
    for alike in np.split(order, np.flatnonzero(changes) + 1):
        k, least, most = (each[alike[0]] for each in (chosen, low, high))
        if k < n_families:
            family, _, correlation = group.components[k]
            box = column_box(family, least, most)
            rows[alike] = box.sample_led(correlation, leads[alike], rng, on_top)
        elif group.empirical:
            bounds = low[alike], high[alike]
            rows[alike] = group.empirical.draw_led(leads[alike], *bounds, rng)
    return rows


def _pair_boxes(part: Component, low: Floats, high: Floats) -> Floats:
    """Return the probabilities of boxes in two columns, from their four corners."""
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    points = np.where(corners[:, None], high, low).clip(1e-20)
    p, finite = np.zeros(points.shape[:2]), np.isfinite(points).all(axis=2)
    p[finite] = quadrant(part.family, part.correlation[0, 1], *points[finite].T)
    return [1, -1, -1, 1] @ p


def pair_log_score(copula: Copula, shares: Floats, levels: Floats, X: Floats) -> float:
    """Return the mean log-likelihood of the highest level that a pair passes jointly.

    `levels` has the columns' values at each level, and `shares` the share above them.
    If Nₖ rows pass level k, with the probability Pₖ, it is the sum over the pairs of
    Σₖ (Nₖ − Nₖ₊₁) log(Pₖ − Pₖ₊₁), over that of their rows N₀.
    """
    joints, _, overlap = count_joint(X, levels)
    counts = np.array([to_pairs(matrix) for matrix in (overlap, *joints)])
    total = counts[0].sum()
    if not total:
        raise ValueError("X has no row with two values, so there is nothing to score.")
    p = [to_pairs(copula.pair_probabilities(share)) for share in shares]
    cells = -np.diff(p, axis=0, prepend=1, append=0)
    return float(np.vdot(-np.diff(counts, axis=0, append=0), np.log(cells)) / total)
