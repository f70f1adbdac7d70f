"""How long the episodes of an event last, counted in the record.

The mean length is the number of rows at which the event holds, over the number at which
it starts. A rare event has few episodes or none. So its bounds on the exponential
margins are all multiplied by one factor, which falls until there are enough.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from skvario._clusters._counting import Codes, Tally, count_events, distinct, fold
from skvario._clusters._episodes import sliding_max
from skvario._stats import Bounds, count_sets
from skvario._utils.memory import blocks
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
#: Values this close differ only by the computer's rounding.
RELATIVE_TIE = 1e-12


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
    def _folded(self) -> Codes:
        return fold(self._maxima)

    @property
    def floors(self) -> Floats:
        """The greatest of the `levels` up to each code, or −∞."""
        return np.maximum.accumulate(np.fmax(self.levels, -np.inf), axis=1)

    def encode(self, levels: Floats) -> Ints:
        """Return the last code that is not above each level; columns come last.

        No code is above a NaN.
        """
        each = zip(self.floors, levels.T, strict=True)
        return np.transpose([own.searchsorted(x, "right") - 1 for own, x in each])

    def count(self, events: Bounds) -> Tally:
        """Count the windows and episodes of events whose bounds are on the codes."""
        return count_events(self._folded, events)

    def lengths(self, events: Bounds) -> Floats:
        """Return the mean length of each event's episodes.

        Its logarithm is linear within each simplex of Kuhn's triangulation of the mesh.
        With a point's fractional parts in the order 1 = f₀ ≥ f₁ ≥ f₂ …, the k-th corner
        rounds up the k greatest, and has the weight f[k] − f[k + 1].
        """
        *shape, width = events.stacked.shape
        points = np.sqrt(events.stacked.clip(0, MAX_BOUND).reshape(-1, width)) / MESH
        fractions, floors = np.modf(points)
        cuts = np.c_[np.ones(len(points)), -np.sort(-fractions)]
        weights = -np.diff(cuts, append=0)
        rows, corners = np.nonzero(weights)
        raised = fractions[rows] >= cuts[rows, corners, None]
        nodes, places = distinct(floors[rows] + raised)
        bounds = (nodes * MESH) ** 2
        bounds[np.isclose(bounds, MAX_BOUND)] = np.inf
        parts = (events.like(bounds[part]) for part in blocks(len(bounds), width))
        logs = np.log(np.concatenate(list(map(self._at_nodes, parts))))
        total = np.bincount(rows, weights[rows, corners] * logs[places])
        return np.exp(total).reshape(shape)

    def of_sets(self, size: int, margin: float) -> float:
        """Return the mean length of the episodes of all sets of `size` columns."""
        table = np.pad(self._margins, ((0, 0), (1, 0)))
        margins = np.take_along_axis(table, self._maxima, 1).T
        lowered = self._lower(margin)
        marks = (margins > level for level in lowered)
        counts = [[count_sets(up, size), count_sets(up, size, True)] for up in marks]
        return self._mean_length(margin, lowered, *np.transpose(counts))

    def _at_nodes(self, events: Bounds) -> Floats:
        """Return the mean length for each event, whose rarest bound sets the pace.

        The event is counted at each `_lower` level of that bound, with all its bounds
        multiplied alike. No upper bound is lowered past `MIN_BOUND`.
        """
        low, high, levels, k = events
        low = low.clip(max=MAX_BOUND)
        top = np.c_[low, np.sort(levels)[:, :k]].max(axis=1).clip(MESH**2, MAX_BOUND)
        lowered = self._lower(top)
        factors = (lowered / top)[..., None]
        high = np.maximum(factors * high, high.clip(max=MIN_BOUND))
        bounds = np.array([factors * low, high, factors * levels])
        # On the codes, a lower bound of 0 asks for any value, and −1 for nothing.
        each = zip(self._margins, bounds.T, strict=True)
        limits = np.array([m.searchsorted(own, "right") for m, own in each]).T
        limits *= bounds > 0
        limits[0] -= ~events.involved
        _, n_rows, n_episodes = self.count(Bounds._make([*limits, k]))
        if k:  # "k of many" holds more often than one column, so more episodes join
            observed = -np.log(n_rows.clip(1) / self.codes.shape[1])
            commoner = np.maximum(lowered - observed, 0)
            top, lowered = top - commoner, lowered - commoner
        return self._mean_length(top, lowered, n_rows, n_episodes)

    def _lower(self, margins: Any) -> Floats:
        """Return falling margins at which to count these, along a new first axis."""
        steps = np.arange(MAX_BOUND**0.5, MIN_BOUND**0.5, -MESH) ** 2
        # Higher up, a record cannot hold enough episodes.
        steps = steps[steps < np.log(self.codes.shape[1] / ENOUGH_EPISODES)]
        return np.minimum.outer(steps if steps.size else [MIN_BOUND], margins)

    def _mean_length(
        self, margins: Any, lowered: Floats, n_rows: Ints, n_episodes: Ints
    ) -> Any:
        """Return the length at the first `lowered` with enough episodes, or the most.

        It is carried back to `margins`, where coincidence joins fewer.
        """
        lengths = n_rows / n_episodes.clip(1) * _joined(margins) / _joined(lowered)
        lengths[n_episodes == 0] = (self.run_length + 1) / 2
        first = n_episodes.clip(max=ENOUGH_EPISODES).argmax(axis=0, keepdims=True)
        return np.take_along_axis(lengths, first, axis=0)[0].clip(1)


def find_clusters(series: Floats, run_length: int) -> Clusters:
    """Encode a table with a row for each slot, if it is long enough for its gap."""
    n = len(series)
    if n < MIN_WINDOWS * run_length:
        raise ValueError(
            f"The gap is {run_length:,} rows, and X spans only {n:,}: that is under "
            f"{MIN_WINDOWS} windows. Pass a shorter gap."
        )
    return encode_record(series, run_length)


def encode_record(series: Floats, run_length: int) -> Clusters:
    """Encode a table with a row for each slot. A column may be empty."""
    n, d = series.shape
    codes, levels = np.zeros((d, n), np.uint8), np.full((d, N_CODES), np.nan)
    for j, column in enumerate(series.T):
        seen = ~np.isnan(column)
        values = column[seen]
        if not values.size:
            continue
        odds = np.geomspace(1 / len(values), len(values), N_CODES - 2)
        edges = np.sort(values)[((len(values) - 1) * odds / (1 + odds)).astype(int)]
        with_ties = edges + RELATIVE_TIE * np.abs(edges)
        codes[j, seen] = bins = 1 + with_ties.searchsorted(values)
        counts, sums = (np.bincount(bins, w, N_CODES) for w in (None, values))
        np.divide(sums, counts, levels[j], where=counts > 0)
        # The mean of tied values must not be rounded to above them.
        levels[j, 1:-1] = np.minimum(levels[j, 1:-1], edges)
    return Clusters(run_length, codes, levels)


def _joined(margins: Floats) -> Floats:
    """Return how much longer episodes seem where coincidence joins them.

    If they come as a Poisson process and a share p of the windows hold one, that is
    p / ((1 − p) · −log(1 − p)).
    """
    share = np.exp(-margins).clip(max=0.9)
    return share / (1 - share) / -np.log1p(-share)
