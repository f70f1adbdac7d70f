"""All columns' margins in the data's units: probabilities, levels and intervals."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from skvario._clusters import Clusters, find_clusters
from skvario._nonstationary import LocationScale, States
from skvario._time import Calendar
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.margins._classes import Classes
from skvario.margins._margin import Margin, fit_margin, window_margin


@stored
@dataclass
class Margins:
    """In each state, a value is location + scale · z, rounded if it is a count."""

    #: The distribution of each column's z.
    stationary: list[Margin]
    classes: list[Classes]
    #: The values, or the windows, that each was fitted to.
    n_observed: Ints
    #: What gives the states; by default those of its present.
    model: LocationScale | None = None
    states: States = field(default=None, compare=False)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.states is None:
            d = len(self.classes)
            self.states = self.model.states() if self.model else States.stationary(d)

    def select(self, columns: Ints) -> "Margins":
        """Return the margins of some columns, in the same states."""
        stationary = [self.stationary[j] for j in columns]
        classes, n = [self.classes[j] for j in columns], self.n_observed[columns]
        return Margins(stationary, classes, n, None, self.states.select(columns))

    @property
    def smooth(self) -> "Margins":
        """The same margins before counts and classes are rounded."""
        return replace(self, classes=[Classes()] * len(self.classes))

    @property
    def least(self) -> Floats:
        """Each column's least value, in any state."""
        states = np.flatnonzero(self.states.months.any(axis=1))
        return self.levels(np.zeros((len(states), len(self.classes))), states).min(0)

    def rarities(self, values: Floats, otherwise: float) -> Floats:
        """Return −log P(X > value) in each state, or `otherwise` if there is none."""
        edges = list(map(Classes.edge, self.classes, values.T))
        z = self.states.standardise(np.reshape(edges, values.T.shape).T)
        z = np.nextafter(z, np.inf)  # strictly above, also at a floor
        for j, margin in enumerate(self.stationary):
            z[..., j] = margin.transform(z[..., j])
        return np.where(np.isnan(z), otherwise, z)

    def levels(self, rarities: Floats, states: Any) -> Floats:
        """Invert `rarities` in place, for rows that are each in one state."""
        for j, margin in enumerate(self.stationary):
            rarities[:, j] = margin.inverse(rarities[:, j])
        return self.snap(self.states.to_units(rarities, states))

    def by_state(self, rarities: Floats) -> Floats:
        """Return one column's continuous levels, with a row for each state."""
        z = self.stationary[0].inverse(rarities)
        return self.states.to_units(np.tile(z, (len(self.states.scale), 1)), ...)

    def snap(self, rows: Floats) -> Floats:
        """Round the columns that are counts or classes, in place."""
        for classes, column in zip(self.classes, rows.T, strict=True):
            column[:] = classes.snap(column)
        return rows

    def interval(
        self, levels: Floats, weights: Floats, miss: float, limits: Any
    ) -> Floats:
        """Return the limits of one column's levels, given the states' weights.

        `limits` gives those of stationary levels. They are taken in the states that a
        level is passed in, and the error of those states is independent of them.
        """
        z = self.states.standardise(levels[:, None])[..., 0]
        parts = weights * np.exp(-self.stationary[0].transform(z).clip(max=600))
        parts /= parts.sum(axis=1, keepdims=True)
        typical, moves = np.sum(parts * z, axis=1), parts * self.states.scale[:, 0]
        reach = (limits(typical) - typical) * moves.sum(axis=1)
        if self.states.errors:
            location, log_scale = self.states.errors[0]()
            error = np.linalg.norm(moves @ location + (moves * z) @ log_scale, axis=1)
            reach = np.hypot(reach, ndtri(miss / 2) * error) * [[-1], [1]]
        return self.classes[0].snap(np.maximum(levels + reach, self.states.floors[0]))


def fit_margins(
    values: Floats,
    quantiles: list[float | None],
    calendar: Calendar,
    run_length: int | None,
) -> tuple[list[Margin], Ints, Clusters | None]:
    """Fit stationary, continuous columns; with a run length, their windows."""
    n, clusters = np.sum(seen := ~np.isnan(values), axis=0), None
    if run_length:
        series = calendar.spread(values, run_length)[0]
        clusters, strides = (
            find_clusters(series, run_length),
            calendar.column_strides(seen),
        )
        each = (clusters.select([j]) for j in range(len(n)))
        margins = map(window_margin, series.T, each, strides, quantiles)
        n = -(-n * strides // run_length)
    else:
        columns = (np.sort(column)[:k] for column, k in zip(values.T, n, strict=True))
        margins = map(fit_margin, columns, quantiles)
    return [margin.thinned() for margin in margins], n, clusters
