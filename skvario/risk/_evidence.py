"""How well a law explains each pair's joint exceedances, on a ladder of levels."""

import numpy as np

from skvario._stats import FAR, count_given, count_joint
from skvario._utils.typing import Floats
from skvario.risk import _tuning as tuned
from skvario.risk._laws import Law, pair_table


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
        joint, own, overlap = count_joint(margins, -np.log(self.shares))
        i, j = np.triu_indices(len(overlap), 1)
        self.rows, own = overlap[i, j], np.array([own[:, i, j], own[:, j, i]])
        asked = self.shares[:, None] * self.rows
        self.joint = joint[:, i, j] * asked / np.sqrt(own.prod(axis=0).clip(1))
        self.usable = np.all((own * FAR > asked) & (own < FAR * asked), axis=0)
        self.follows = self.usable[1:] & self.usable[:-1]

        # How often one column is high, and the other in its upper or its lower half.
        seen, upper = count_given(
            margins, -np.log(tuned.RUNGS[tuned.HIGH]), [-np.inf, np.log(2)]
        )
        share = np.sum(margins > np.log(2), axis=0) / overlap.diagonal()
        counts = np.array([[upper], [seen - upper]]) * (np.abs(share - 0.5) < 0.1)
        self.halves = (counts[..., i, j] + counts[..., j, i]) / 2

    def of_strength(self, law: Law, pairs: slice) -> Floats:
        """Return the log-likelihood of the counts on the high rungs."""
        first = min(tuned.HIGH, len(self.shares) - 1)
        return self._of_entry(law, pairs, first) + self._of_thinning(law, pairs, first)

    def of_shape(self, law: Law, pairs: slice) -> Floats:
        """Return that of the thinning from rung to rung, and of the halves."""
        halves = self.halves[..., pairs]
        chances = pair_table(law, tuned.RUNGS[tuned.HIGH], 0.5)
        sides = _binomial(halves[0], halves.sum(axis=0), chances[None])
        return sides + self._of_thinning(law, pairs, 0)

    def of_all(self, law: Law, pairs: slice) -> Floats:
        """Return that of all the counts."""
        return self._of_entry(law, pairs, 0) + self.of_shape(law, pairs)

    def _chances(self, law: Law) -> Floats:
        return np.array([share * pair_table(law, share) for share in self.shares])

    def _of_entry(self, law: Law, pairs: slice, first: int) -> Floats:
        """Score the rungs that follow no other, out of all rows."""
        starts = self.usable[first:, pairs].copy()
        starts[1:] &= ~self.follows[first:, pairs]
        joint, chances = self.joint[first:, pairs], self._chances(law)[first:]
        return _binomial(starts * joint, starts * self.rows[pairs], chances)

    def _of_thinning(self, law: Law, pairs: slice, first: int) -> Floats:
        joint, follows = self.joint[first:, pairs], self.follows[first:, pairs]
        chances = self._chances(law)[first:]
        kept = chances[1:] / chances[:-1]
        return _binomial(follows * joint[1:], follows * joint[:-1], kept)


def _binomial(hits: Floats, trials: Floats, chances: Floats) -> Floats:
    return hits.T @ np.log(chances) + (trials - hits).clip(0).T @ np.log1p(-chances)
