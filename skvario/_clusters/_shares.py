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
#: The sets are each column, up to this many pairs, and this many values of k among all.
MAX_PAIRS, N_COUNTS = 120, 8
#: Raking takes this many rounds.
N_ROUNDS = 50
#: Each round is raised to this power, and then does the work of as many.
OVER_RELAXATION = 1.7


class EpisodeSets(NamedTuple):
    """Sets of windows, and the mean lengths of their episodes."""

    #: The pairs, of shape (2, n_pairs). A column alone is paired with itself.
    pairs: Ints
    #: The values of k.
    counts: Ints
    #: Of shape (n_sets, len(LEVELS)): first for the pairs, and then for the counts.
    lengths: Floats

    def rake(self, margins: Floats, masses: Floats, start: float) -> Floats:
        """Return the probability that each window starts an episode.

        The windows are a sample of all with a margin above `start`, in which they have
        the probabilities `masses`. A set A should have the target Σ_A masses / length.
        Each round multiplies a window's result by the geometric mean, over the sets
        that hold it, of target / Σ_A result. A set's weight is inverse to its target,
        so that the errors are relative.
        """
        levels = start + LEVELS - LEVELS[0]
        lengths = np.array([np.interp(levels, LEVELS, own) for own in self.lengths])
        # A window lies in a set at all levels below its score: (n_sets, n_windows).
        lesser, kth = (
            margins.T[self.pairs].min(axis=0),
            np.sort(margins).T[-self.counts],
        )
        scores = np.vstack([lesser, kth])
        # `highest` marks the last of those levels, so that running sums give the rest.
        sets, rows = np.nonzero(scores > start)
        cells = sets * levels.size + levels.searchsorted(scores[sets, rows]) - 1
        shape = lengths.size, masses.size
        highest = csr_array((np.ones(rows.size), (cells, rows)), shape)

        def by_set(values: Floats) -> Floats:
            """Sum the windows' values over each set, at each level."""
            within = (highest @ values).reshape(lengths.shape)
            return np.flip(np.flip(within).cumsum(axis=1)) + NEAR_ZERO

        def by_window(values: Floats) -> Floats:
            """Sum the sets' values over all that hold each window."""
            return highest.T @ values.cumsum(axis=1).ravel()

        targets, starts = by_set(masses) / lengths, masses
        total = by_window(1 / targets) / OVER_RELAXATION + NEAR_ZERO
        for _ in range(N_ROUNDS):
            errors = np.log(targets / by_set(starts))
            starts = starts * np.exp(by_window(errors / targets) / total)
        return starts


def find_sets(clusters: Clusters) -> EpisodeSets:
    """Choose the sets, and count their lengths in the record."""
    d, n_rows = clusters.codes.shape
    pairs = np.array(np.triu_indices(d, 1))
    pairs = np.c_[np.diag_indices(d), pairs[:, :: pairs.shape[1] // MAX_PAIRS + 1]]
    counts = np.unique(np.geomspace(1, d, N_COUNTS).round().astype(np.intp))
    # Beyond the record the lengths no longer change.
    levels = np.outer(LEVELS.clip(max=np.log(n_rows) - 1), np.ones(d))
    in_pair = np.eye(d)[pairs].max(axis=0)
    events = [Bounds.above(levels * in_pair[:, None])]
    events += [Bounds(0 * levels, levels + np.inf, levels, k) for k in counts]
    return EpisodeSets(pairs, counts, np.vstack(list(map(clusters.lengths, events))))
