"""What the joint exceedances say: which columns are linked, and which family fits."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components
from scipy.special import gammainc, logsumexp, ndtri, ndtri_exp

from skvario._clusters import inflation
from skvario._copula import _tuning as tuned
from skvario._copula._families import FISHER_Z, Family, pair_table
from skvario._stats import FAR, count_given, count_joint
from skvario._utils.memory import blocks
from skvario._utils.typing import Bools, Floats, Ints

DEPENDENT = np.array([family.asymptotically_dependent for family in tuned.FAMILIES])
#: The two kinds start even.
PRIOR = 0.5 / np.where(DEPENDENT, DEPENDENT.sum(), (~DEPENDENT).sum())
# The odds that make a verdict.
_ODDS = 3
# With fewer rows, tests at the 1% level would miss a correlation of 0.15 half the time.
_SIZE, _ENOUGH_ROWS = 0.01, 300


def ladder(n_rows: int) -> Floats:
    """Return the shares of the rungs that hold two rows or more."""
    return tuned.RUNGS[: max(np.count_nonzero(n_rows * tuned.RUNGS >= 2), 1)]


class Evidence:
    """The counts of all pairs, in the order of ``to_pairs``.

    Each rung is a binomial thinning of the one before. A rung that ties keep far from
    its share is passed over. Log-likelihoods have a row for each of some pairs, and a
    column for each correlation of ``FISHER_Z``.
    """

    def __init__(self, margins: Floats) -> None:
        self.shares = ladder(len(margins))
        joint, single, overlap = count_joint(margins, -np.log(self.shares))
        i, j = np.triu_indices(len(overlap), 1)
        self.rows, single = overlap[i, j], np.array([single[:, i, j], single[:, j, i]])
        asked = self.shares[:, None] * self.rows
        self.joint = joint[:, i, j] * asked / np.sqrt(single.prod(axis=0).clip(1))
        self.usable = np.all((single * FAR > asked) & (single < FAR * asked), axis=0)
        self.follows = self.usable[1:] & self.usable[:-1]

        # How often one column is high, and the other in its upper or its lower half.
        high = -np.log(tuned.RUNGS[tuned.HIGH])
        seen, upper = count_given(margins, high, [-np.inf, np.log(2)])
        share = np.sum(margins > np.log(2), axis=0) / overlap.diagonal()
        counts = np.array([[upper], [seen - upper]]) * (np.abs(share - 0.5) < 0.1)
        self.halves = (counts[..., i, j] + counts[..., j, i]) / 2

    def of_strength(self, family: Family, pairs: slice) -> Floats:
        """Return the log-likelihood of the counts on the high rungs."""
        first = min(tuned.HIGH, len(self.shares) - 1)
        entry = self._of_entry(family, pairs, first)
        return entry + self._of_thinning(family, pairs, first)

    def of_shape(self, family: Family, pairs: slice) -> Floats:
        """Return that of the thinning from rung to rung, and of the halves."""
        halves = self.halves[..., pairs]
        p = pair_table(family, tuned.RUNGS[tuned.HIGH], 0.5)
        sides = _binomial(halves[0], halves.sum(axis=0), p[None])
        return sides + self._of_thinning(family, pairs, 0)

    def of_all(self, family: Family, pairs: slice) -> Floats:
        """Return that of all the counts."""
        return self._of_entry(family, pairs, 0) + self.of_shape(family, pairs)

    def _joint(self, family: Family) -> Floats:
        return np.array([share * pair_table(family, share) for share in self.shares])

    def _of_entry(self, family: Family, pairs: slice, first: int) -> Floats:
        """Score the rungs that follow no other, out of all rows."""
        starts = self.usable[first:, pairs].copy()
        starts[1:] &= ~self.follows[first:, pairs]
        joint, p = self.joint[first:, pairs], self._joint(family)[first:]
        return _binomial(starts * joint, starts * self.rows[pairs], p)

    def _of_thinning(self, family: Family, pairs: slice, first: int) -> Floats:
        joint, follows = self.joint[first:, pairs], self.follows[first:, pairs]
        p = self._joint(family)[first:]
        kept = p[1:] / p[:-1]
        return _binomial(follows * joint[1:], follows * joint[:-1], kept)


def _binomial(hits: Floats, trials: Floats, p: Floats) -> Floats:
    return hits.T @ np.log(p) + (trials - hits).clip(0).T @ np.log1p(-p)


def normal_correlation(margins: Floats) -> Floats:
    """Return the correlation of the columns' normal scores, pair by pair."""
    seen = ~np.isnan(margins)
    scores = np.where(seen, -ndtri_exp(-margins), 0)
    seen = seen.astype(np.float64)
    rows, sums = np.maximum(seen.T @ seen, 1), scores.T @ seen
    squares = np.maximum((scores**2).T @ seen - sums**2 / rows, 1e-9)
    covariance = scores.T @ scores - sums * sums.T / rows
    correlation = covariance / np.sqrt(squares * squares.T)
    return correlation.clip(-0.9999, 0.9999)


def find_links(margins: Floats, correlation: Floats, size: float) -> Bools:
    """Mark the pairs that are correlated, either way, or too often extreme together.

    Each of the two tests marks independent columns with probability `size`, also where
    the rows, which must be in order, come in runs.
    """
    joint, single, rows = count_joint(margins, np.log(len(margins)) / 2)
    rows, runs = np.maximum(rows, 1), inflation(margins, len(margins) ** -0.5)
    runs = np.minimum.outer(runs, runs)
    joint, expected = joint / runs, single * single.T / rows / runs
    crowded = gammainc(joint.clip(1), expected) < size * (joint > 1)
    memory = np.outer(*[_memory(margins)] * 2).clip(0, 0.999)
    errors = np.sqrt((1 + memory) / (1 - memory) / rows)  # Bartlett's formula
    bound = np.minimum(-ndtri(size / 2) * errors, tuned.LARGE)
    return crowded | (np.abs(correlation) > bound)


def _memory(margins: Floats) -> Floats:
    """Return the correlation of each column's ranks with those of the row before."""
    ranks = np.exp(-margins)
    ranks -= np.nanmean(ranks, axis=0)
    return np.nansum(ranks[1:] * ranks[:-1], axis=0) / np.nansum(ranks**2, axis=0)


def find_groups(margins: Floats, correlation: Floats) -> list[Ints]:
    """Return the sets of columns that links hold together."""
    d = margins.shape[1]
    size = tuned.FALSE_LINK / max(d * (d - 1) / 2, 1)
    linked = find_links(margins, correlation, size)
    n_groups, labels = connected_components(linked, directed=False)
    return [np.flatnonzero(labels == group) for group in range(n_groups)]


def judge_pairs(margins: Floats, runs: Floats) -> NDArray[np.str_]:
    """Return a verdict for each pair, from its likelihood under each kind of family.

    `runs` has for each pair how many rows are worth one independent row.
    """
    evidence = Evidence(margins)
    log_odds = np.empty(len(evidence.rows))
    for pairs in blocks(len(log_odds), len(FISHER_Z)):
        fits = [evidence.of_all(family, pairs) for family in tuned.FAMILIES]
        each = logsumexp(fits / runs[pairs, None], axis=2)
        each += np.log(PRIOR)[:, None]
        log_odds[pairs] = logsumexp(each[DEPENDENT], 0) - logsumexp(each[~DEPENDENT], 0)
    links = find_links(margins, normal_correlation(margins), _SIZE)
    linked = links[np.triu_indices_from(links, 1)]
    independent = ~linked & (evidence.rows / runs >= _ENOUGH_ROWS)
    cases = [independent, log_odds > np.log(_ODDS), log_odds < -np.log(_ODDS)]
    return np.select(cases, np.c_[["independent", "lasts", "fades"]], "undecided")
