"""How long the episodes of an event last, counted in the record.

The mean length is the number of rows at which the event holds, over the number at which
it starts. A rare event has few episodes or none. So its bounds on the exponential
margins are all multiplied by one factor, which falls until there are enough.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvario._clusters._episodes import sliding_max
from skvario._stats import Bounds, count_sets
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints

# Lengths are counted where the square roots of the bounds are multiples of this, and
# interpolated. So they are continuous, and many events share few counts.
MESH = 0.1
# No record tells margins beyond this apart.
MAX_BOUND = 100.0
# No event is lowered past this margin, a share of 30%, where episodes run together.
MIN_BOUND = 1.2
# This many episodes give their mean length to about a tenth.
ENOUGH_EPISODES = 60
# A record of fewer windows has no tail.
MIN_WINDOWS = 10
# A value is stored as one of this many codes.
N_CODES = 256

Codes = NDArray[np.uint8]


@stored
@dataclass
class Clusters:
    """A record in the order of time, for the mean lengths of episodes in rows."""

    run_length: int
    #: A byte for each value, a column to a row; 0 if it is missing. The bytes are even
    #: in the log odds of the rank, so the tails keep their detail.
    codes: Codes
    #: The value that each byte stands for.
    levels: Floats

    def select(self, columns: Any) -> "Clusters":
        """Return those of some columns."""
        return Clusters(self.run_length, self.codes[columns], self.levels[columns])

    @property
    def series(self) -> Floats:
        """The values, with a row for each slot."""
        return np.take_along_axis(self.levels, self.codes, axis=1).T

    @cached_property
    def _maxima(self) -> Codes:
        """The codes of the windows' maxima, of shape (d, n_rows)."""
        return sliding_max(self.codes.T, self.run_length).T.copy()

    @cached_property
    def _margins(self) -> Floats:
        """The exponential margin of codes 1 to 255: of their mid-rank among windows."""
        counts = np.array([np.bincount(row, None, N_CODES)[1:] for row in self._maxima])
        above = counts[:, ::-1].cumsum(axis=1)[:, ::-1]
        n_windows = above[:, :1]
        margins = -np.log((above - counts / 2).clip(0.25) / n_windows)
        return np.where(above == n_windows, 0, margins)  # dry days are never up

    @cached_property
    def _stretches(self) -> tuple[Codes, Ints]:
        """`_maxima` where any changes, which is seldom; and for how many rows."""
        maxima = self._maxima
        starts = np.flatnonzero(np.r_[True, np.diff(maxima).any(axis=0)])
        return maxima.take(starts, axis=1), np.diff(starts, append=maxima.shape[1])

    @cached_property
    def _known(self) -> dict[Any, Any]:
        """The nodes' lengths and the counts so far: near events share most of them."""
        return {}

    def lengths(self, events: Bounds) -> Floats:
        """Return the mean length of each event's episodes.

        Its logarithm is linear within each simplex of Kuhn's triangulation of the mesh.
        With a point's fractional parts in the order 1 = f₀ ≥ f₁ ≥ f₂ …, the k-th corner
        rounds up the k greatest, and has the weight f[k] − f[k + 1].
        """
        *shape, width = events.stacked.shape
        points = np.sqrt(events.stacked.clip(0, MAX_BOUND).reshape(-1, width)) / MESH
        fractions, floors = np.modf(points)
        cuts = np.c_[np.ones(len(points)), -np.sort(-fractions[:, fractions.any(0)])]
        weights = -np.diff(cuts, append=0)
        rows, corners = np.nonzero(weights)
        nodes = floors[rows] + (fractions[rows] >= cuts[rows, corners, None])
        # A hash tells the nodes apart, and sorts far faster than they do.
        hashes = nodes.astype(np.int64) @ np.cumprod(np.full(width, 1_000_003))
        _, firsts, same = np.unique(hashes, return_index=True, return_inverse=True)
        logs = np.log([self._at_node(node, events) for node in nodes[firsts]])
        total = np.bincount(rows, weights[rows, corners] * logs[same])
        return np.exp(total).reshape(shape)

    def of_sets(self, size: int, margin: float) -> float:
        """Return the mean length of the episodes of all sets of `size` columns."""
        table = np.pad(self._margins, ((0, 0), (1, 0)))
        margins = np.take_along_axis(table, self._maxima, 1).T
        lowered = self._lower(margin)
        marks = (margins > level for level in lowered)
        counts = ((count_sets(up, size), count_sets(up, size, True)) for up in marks)
        return self._mean_length(margin, lowered, counts)

    def _at_node(self, node: Floats, like: Bounds) -> float:
        """Return the mean length for a node of the mesh."""
        key = node.tobytes(), like.at_least
        if key not in self._known:
            bounds = (node * MESH) ** 2
            bounds[np.isclose(bounds, MAX_BOUND)] = np.inf
            self._known[key] = self._of_event(like.like(bounds))
        return self._known[key]

    def _of_event(self, event: Bounds) -> float:
        """Return the mean length for one event, whose rarest bound sets the pace."""
        low, high, levels, k = event
        low = low.clip(max=MAX_BOUND)
        top = np.r_[low, np.sort(levels)[:k]].max().clip(MESH**2, MAX_BOUND)
        lowered = self._lower(top)
        bounds = np.multiply.outer(lowered / top, [low, high, levels])  # (steps, 3, d)
        bounds[:, 1] = np.maximum(bounds[:, 1], high.clip(max=MIN_BOUND))
        columns = np.flatnonzero(event.involved).tolist()
        limits = np.zeros(bounds.shape, np.uint8)
        for j in columns:
            limits[..., j] = self._margins[j].searchsorted(bounds[..., j], "right")
        limits *= bounds > 0
        counts = (self._count(columns, codes, k) for codes in limits[..., columns])
        return self._mean_length(top, lowered, counts)

    def _lower(self, margin: float) -> Floats:
        """Return the falling margins at which to count, in place of this one."""
        margins = np.arange(margin**0.5, MIN_BOUND**0.5, -MESH) ** 2
        # Higher up, a record cannot hold enough episodes.
        margins = margins[margins < np.log(self.codes.shape[1] / ENOUGH_EPISODES)]
        return margins if margins.size else np.minimum([margin], MIN_BOUND)

    def _mean_length(
        self, margin: float, lowered: Floats, counts: Iterable[tuple[Any, Any]]
    ) -> float:
        """Return the length at the first `lowered` with enough episodes, or the most.

        `counts` gives the rows and the episodes for each. The length is carried back to
        `margin`, where coincidence joins fewer.
        """
        most, length = 0, (self.run_length + 1) / 2
        for level, (n_rows, n_episodes) in zip(lowered, counts, strict=True):
            if n_episodes > most:
                most = n_episodes
                length = n_rows / n_episodes * _joined(margin) / _joined(level)
            if n_episodes >= ENOUGH_EPISODES:
                break
        return max(length, 1)

    def _count(self, columns: list[int], limits: Codes, k: int) -> tuple[Any, Any]:
        """Return the rows within `Bounds` on the codes, and how many start a run.

        A row counts only if the one before it was seen.
        """
        key = *columns, limits.tobytes(), k
        if key not in self._known:
            maxima, spans = self._stretches
            codes, (low, high, levels) = maxima[columns], limits[..., None]
            holds = ((codes > low) & (codes <= high)).all(axis=0)
            if k:
                holds &= np.sum(codes > levels, axis=0) >= k
            (held,) = holds.nonzero()
            before = held[held > 0] - 1
            before = before[codes[:, before].all(axis=0)]
            n_rows = np.sum(spans[held] - 1) + len(before)
            self._known[key] = n_rows, np.count_nonzero(~holds[before])
        return self._known[key]


def find_clusters(series: Floats, run_length: int) -> Clusters:
    """Encode a table with a row for each slot."""
    n, d = series.shape
    if n < MIN_WINDOWS * run_length:
        raise ValueError(
            f"The gap is {run_length:,} rows, and X spans only {n:,}: that is under "
            f"{MIN_WINDOWS} windows. Pass a shorter gap."
        )
    codes, levels = np.zeros((d, n), np.uint8), np.full((d, N_CODES), np.nan)
    for j, column in enumerate(series.T):
        seen = ~np.isnan(column)
        values = column[seen]
        odds = np.geomspace(1 / len(values), len(values), N_CODES - 2)
        edges = np.sort(values)[((len(values) - 1) * odds / (1 + odds)).astype(int)]
        codes[j, seen] = bins = 1 + edges.searchsorted(values)
        counts, sums = (np.bincount(bins, w, N_CODES) for w in (None, values))
        np.divide(sums, counts, levels[j], where=counts > 0)
    return Clusters(run_length, codes, levels)


def _joined(margin: float) -> float:
    """Return how much longer episodes seem where coincidence joins them.

    If they come as a Poisson process and a share p of the windows hold one, that is
    p / ((1 − p) · −log(1 − p)).
    """
    share = min(np.exp(-margin), 0.9)
    return share / (1 - share) / -np.log1p(-share)
