"""The share of an episode that each window stands for.

Windows that pass a level come in episodes, so each counts for one over their mean
length. But that length differs: slow rivers stay high for longer than quick ones, and
two columns are high together for less time than either alone. So the shares are raked
until many sets of windows, each "k of these columns pass their levels", have the
episodes that their own lengths give.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from skvario._clusters._lengths import Clusters
from skvario._stats import Bounds
from skvario._utils.floats import NEAR_ZERO
from skvario._utils.typing import Floats, Ints

#: Each set is taken at these exponential margins.
LEVELS = np.arange(0.5, 20, 0.5)
#: The sets are each column, so many pairs at most, and so many values of k among all.
MAX_PAIRS, N_COUNTS = 120, 8
#: The sets may contradict each other. All single columns together then count so many
#: times as much as all pairs, or all values of k.
SINGLES_WEIGHT = 2
#: A set that holds so many of the windows counts for half.
HALVING_COUNT = 20
#: Raking takes so many rounds with all sets, and then with the single columns alone.
N_ROUNDS = 50, 10
#: Each round is raised to this power, and then does the work of as many.
OVER_RELAXATION = 1.7


class EpisodeSets(NamedTuple):
    """Sets of windows, and the mean lengths of their episodes."""

    #: Added to a level, they give the columns' episodes about equal rates.
    offsets: Floats
    #: The pairs, of shape (2, n_pairs), and the values of k.
    pairs: Ints
    counts: Ints
    #: Of shape (n_sets, len(LEVELS)): single columns, pairs, and then values of k.
    lengths: Floats

    def rake(self, margins: Floats, masses: Floats, start: float) -> Floats:
        """Return the probability that each window starts an episode.

        The windows are a sample of all with a margin above `start`, in which they have
        the probabilities `masses`. A set A should have the target Σ_A masses / length.
        Each round multiplies a window's result by the geometric mean, over the sets
        that hold it, of target / Σ_A result. A set's weight is inverse to its target,
        so that the errors are relative.
        """
        n, d = margins.shape
        levels = start + LEVELS - LEVELS[0]
        lengths = np.array([np.interp(levels, LEVELS, own) for own in self.lengths])
        even = margins - self.offsets
        both, ordered = even.T[self.pairs].min(axis=0), np.sort(even).T[-self.counts]
        scores = np.vstack([margins.T, both, ordered])  # (n_sets, n)
        sets, rows = np.nonzero(scores > start)
        cells = sets * levels.size + levels.searchsorted(scores[sets, rows]) - 1
        highest = csr_array((np.ones(rows.size), (cells, rows)), (lengths.size, n))

        def by_set(values: Floats) -> Floats:
            within = (highest @ values).reshape(lengths.shape)
            return np.flip(np.flip(within).cumsum(axis=1)) + NEAR_ZERO

        def by_window(values: Floats) -> Floats:
            return highest.T @ values.cumsum(axis=1).ravel()

        targets, sizes = by_set(masses) / lengths, by_set(np.ones(n))
        kinds = np.array([d, len(both), len(ordered)])
        weights = np.repeat([SINGLES_WEIGHT, 1, 1] / kinds.clip(1), kinds)[:, None]
        weights = weights / targets * sizes / (sizes + HALVING_COUNT)
        singles = weights * (np.arange(len(weights)) < d)[:, None]
        starts = masses / lengths[even.argmax(axis=1), -1]
        for used, n_rounds in zip([weights, singles], N_ROUNDS, strict=True):
            total = by_window(used) / OVER_RELAXATION + NEAR_ZERO
            for _ in range(n_rounds):
                errors = np.log(targets / by_set(starts))
                starts *= np.exp(by_window(used * errors) / total)
        return starts


def find_sets(clusters: Clusters) -> EpisodeSets:
    """Choose the sets, and count their lengths in the record."""
    d = len(clusters.codes)
    # Beyond the record they no longer change.
    levels = LEVELS[:, None].clip(max=np.log(clusters.codes.shape[1]) - 1)
    alone = np.eye(d)[:, None]
    lengths = [clusters.lengths(Bounds.above(levels * alone))]
    own = lengths[0][:, -1]
    # Few distinct offsets keep the lengths quick to count.
    offsets = np.round(4 * np.log(own.max() / own)) / 4
    pairs = np.array(np.triu_indices(d, 1))
    pairs = pairs[:, :: pairs.shape[1] // MAX_PAIRS + 1]
    counts = np.unique(np.geomspace(1, d, N_COUNTS).round().astype(np.intp))
    even = levels + offsets
    if d > 1:
        lengths.append(clusters.lengths(Bounds.above(even * alone[pairs].sum(axis=0))))
    lengths += [
        clusters.lengths(Bounds(0 * even, even + np.inf, even, k)) for k in counts
    ]
    return EpisodeSets(offsets, pairs, counts, np.vstack(lengths))
