"""The means of columns with gaps, each linked to a column like it.

The plain means of two like columns, each over its own rows, differ by a noise that
swamps their small entry. So a column's mean is that of its parent in a tree, plus their
mean difference in the rows that have both.
"""

import numpy as np

from skvario._utils.typing import Floats, Ints

# The mean squared difference of independent columns on exponential margins.
_UNRELATED = 2
# How much of a parent's own noise counts against it. At 0 the tree is a minimum
# spanning one, whose long paths add up noise; at 1 it would part twins.
_INHERITED = 0.5


class LinkedMeans:
    """A tree for data on exponential margins, whose first k columns have gaps."""

    def __init__(self, margins: Floats, k: int) -> None:
        self.k = k
        self._parents, depths = _grow_tree(_link_noise(margins, k))
        self._generations = [
            np.flatnonzero(depths == g + 1) for g in range(depths.max())
        ]

    def terms(self, X: Floats) -> Floats:
        """Return what to sum: the values, their gaps, the links, and theirs."""
        own = X[:, : self.k]
        links = own - X[:, self._parents]
        return np.nan_to_num(np.hstack([X, np.isnan(own), links, np.isnan(links)]))

    def means(self, totals: Floats, counts: Floats) -> Floats:
        """Return each column's mean, from sums of `terms` over `counts` rows."""
        k, counts = self.k, counts[..., None]
        values, gaps, links, broken = np.split(totals, [-3 * k, -2 * k, -k], axis=-1)
        n_links, n_values = counts - broken, np.maximum(counts - gaps, 1)
        means = values / np.maximum(counts, 1)
        means[..., :k] = values[..., :k] / n_values
        # A link that most of the column's rows lack would add more noise than it saves.
        links, sound = links / np.maximum(n_links, 1), 2 * n_links >= n_values
        for i in self._generations:
            linked = means[..., self._parents[i]] + links[..., i]
            means[..., i] = np.where(sound[..., i], linked, means[..., i])
        return means


def _link_noise(margins: Floats, k: int) -> Floats:
    """Return the variance that gaps add to the mean of x_i − x_j, for i below k."""
    gaps = np.isnan(margins)
    seen, values = 1.0 - gaps, np.where(gaps, 0, margins)
    own, own_seen = values.T[:k], seen.T[:k]
    squares = own**2 @ seen - 2 * own @ values + own_seen @ values**2
    # With one unrelated row more, a chance match in a short overlap does not win.
    rows = own_seen @ seen + 1
    return (squares + _UNRELATED) / rows * ((len(margins) + 1) / rows - 1)


def _grow_tree(noise: Floats) -> tuple[Ints, Ints]:
    """Return parents and depths, by a blend of Prim's and Dijkstra's algorithms.

    The roots are the complete columns or, if there is none, the most central one.
    """
    k, d = noise.shape
    roots = np.arange(k, d) if k < d else noise.sum(axis=1).argmin(keepdims=True)
    parents, costs = roots[noise[:, roots].argmin(axis=1)], noise[:, roots].min(axis=1)
    depths, path_noise = np.zeros(d, dtype=np.intp), np.zeros(d)
    waiting = ~np.isin(np.arange(k), roots)
    while waiting.any():
        i = np.where(waiting, costs, np.inf).argmin()
        waiting[i], depths[i] = False, depths[parents[i]] + 1
        path_noise[i] = path_noise[parents[i]] + noise[i, parents[i]]
        offers = noise[:, i] + _INHERITED * path_noise[i]
        better = waiting & (offers < costs)
        parents[better], costs[better] = i, offers[better]
    return parents, depths
