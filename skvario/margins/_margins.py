"""All columns' margins in the data's units: probabilities, levels and intervals."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from skvario._nonstationary import LocationScale, States
from skvario._utils.messages import no_data_warnings
from skvario._utils.storage import stored
from skvario._utils.typing import Bools, Floats, Ints
from skvario.margins._classes import Classes

# A pile holds more than this share of the rows.
_DRY = 0.03


@stored
@dataclass
class Margins:
    """In each state, a value is location + scale · z, rounded if it is a count."""

    #: The distribution of each column's z: a `Margin`, or an `ExtremeValue`.
    stationary: list[Any]
    classes: list[Classes]
    #: The values, or the windows, that each was fitted to.
    n_observed: Ints
    #: What gives the states; by default those of its present.
    model: LocationScale | None = None
    #: What no level goes below, and above; a row each.
    bounds: Floats | None = None
    #: The fit behind each `ExtremeValue`.
    maxima: Any = None
    states: States = field(default=None, compare=False)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.states is None:
            d = len(self.classes)
            self.states = self.model.states() if self.model else States.stationary(d)

    def select(self, columns: Ints) -> "Margins":
        """Return the margins of some columns, in the same states."""
        stationary = [self.stationary[j] for j in columns]
        classes, n = [self.classes[j] for j in columns], self.n_observed[columns]
        bounds = None if self.bounds is None else self.bounds[:, columns]
        maxima, states = (
            self.maxima and self.maxima.select(columns),
            self.states.select(columns),
        )
        return Margins(stationary, classes, n, None, bounds, maxima, states)

    def under(self, **scenario: Any) -> "Margins":
        """Return the margins under other conditions."""
        assert self.model
        margins = replace(self, states=self.model.states(**scenario))
        if self.maxima and len(getattr(self.maxima, "present", ())) > 1:  # it moves
            with no_data_warnings():
                (row,) = self.model.design_under(**scenario)
            margins.maxima = replace(self.maxima, present=row)
        return margins

    @property
    def smooth(self) -> "Margins":
        """The same margins before they are rounded and bounded."""
        return replace(self, classes=[Classes()] * len(self.classes), bounds=None)

    @property
    def continuous(self) -> Bools:
        """Which columns are no counts or classes."""
        return np.array([not classes.values.size for classes in self.classes])

    @property
    def dry(self) -> Bools:
        """Which columns pile up at their least value."""
        piled = np.array([margin.atom > _DRY for margin in self.stationary])
        return piled & ((self.states.errors is None) | np.isfinite(self.states.floors))

    @property
    def least(self) -> Floats:
        """Each column's least value, in any state."""
        states = np.flatnonzero(self.states.months.any(axis=1))
        return self.levels(np.zeros((len(states), len(self.classes))), states).min(0)

    def transform(self, z: Floats) -> Floats:
        """Return the exponential margins of stationary values; columns come last."""
        each = [margin.transform(z[..., j]) for j, margin in enumerate(self.stationary)]
        return np.stack(each, axis=-1)

    def rarities(self, values: Floats, otherwise: float) -> Floats:
        """Return −log P(X > value) in each state, or `otherwise` if there is none."""
        edges = list(map(Classes.edge, self.classes, values.T))
        z = self.states.standardise(np.reshape(edges, values.T.shape).T)
        z = self.transform(np.nextafter(z, np.inf))  # strictly above, also at a floor
        if self.bounds is not None:
            beyond = values[:, None] < self.bounds[0], values[:, None] >= self.bounds[1]
            z = np.select(beyond, [0, np.inf], z)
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
        """Round the columns that are counts or classes, and bound all, in place."""
        for classes, column in zip(self.classes, rows.T, strict=True):
            column[:] = classes.snap(column)
        return rows if self.bounds is None else rows.clip(*self.bounds, out=rows)

    def doubt(
        self, levels: Floats, weights: Floats, miss: float | None, tail: Any
    ) -> Any:
        """Return one column's limits; or with no `miss`, its predictive levels.

        They are found for z, in the states that a level is passed in. `tail` gives them
        for a `Margin`. The error of the states is independent of that of z.
        """
        (margin,), z = self.stationary, self.states.standardise(levels[:, None])[..., 0]
        parts = weights * np.exp(-margin.transform(z).clip(max=600))
        parts /= parts.sum(axis=1, keepdims=True)
        typical, moves = np.sum(parts * z, axis=1), parts * self.states.scale[:, 0]
        if fit := self.maxima:
            p = margin.probability(typical)
            ends = fit.levels(p, True) if miss is None else fit.limits(p, miss)
            reach = (ends - fit.estimate.level(p[:, None])) / fit.estimate.scale
            reach = reach[..., 0] * margin.scale * moves.sum(axis=1)
        else:
            reach = (tail(typical) - typical) * moves.sum(axis=1)
        if self.states.errors and miss:
            location, log_scale = self.states.errors[0]()
            error = np.linalg.norm(moves @ location + (moves * z) @ log_scale, axis=1)
            reach = np.hypot(reach, ndtri(miss / 2) * error) * [[-1], [1]]
        found = np.maximum(levels + reach, self.states.floors[0])
        return self.snap(found.reshape(-1, 1)).reshape(found.shape)
