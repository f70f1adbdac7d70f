"""All columns' margins in the data's units: probabilities, levels and intervals."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from skvario._nonstationary import LocationScale, States
from skvario._utils.messages import no_data_warnings
from skvario._utils.storage import stored
from skvario._utils.typing import Bools, Floats, Ints
from skvario.margins._classes import Classes
from skvario.margins._margin import MAX_MARGIN

# A column has dry days if its least value holds more than this share of the rows.
MIN_DRY_SHARE = 0.03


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
    #: What no level goes below, and above; a row each. By default there is nothing.
    bounds: Floats = None  # type: ignore[assignment]
    #: The fit behind each `ExtremeValue`.
    maxima: Any = None
    states: States = field(default=None, compare=False)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        d = self.n_observed.size
        if self.bounds is None:
            self.bounds = np.tile([[-np.inf], [np.inf]], d)
        if self.states is None:
            self.states = self.model.states() if self.model else States.stationary(d)

    def select(self, columns: Ints) -> "Margins":
        """Return the margins of some columns, in the same states."""
        stationary = [self.stationary[j] for j in columns]
        classes, n = [self.classes[j] for j in columns], self.n_observed[columns]
        bounds, states = self.bounds[:, columns], self.states.select(columns)
        maxima = self.maxima and self.maxima.select(columns)
        return Margins(stationary, classes, n, None, bounds, maxima, states)

    def under(self, **scenario: Any) -> "Margins":
        """Return the margins under other conditions."""
        assert self.model
        margins = replace(self, states=self.model.states(**scenario))
        if self.maxima and self.maxima.moving:
            with no_data_warnings():  # the states have given them
                margins.maxima = self.maxima.under(self.model, **scenario)
        return margins

    @property
    def smooth(self) -> "Margins":
        """The same margins before they are rounded and bounded."""
        classes = [Classes()] * self.n_observed.size
        return replace(self, classes=classes, bounds=None)  # type: ignore[arg-type]

    @property
    def continuous(self) -> Bools:
        """Which columns are no counts or classes."""
        return np.array([not classes.values.size for classes in self.classes])

    @property
    def dry(self) -> Bools:
        """Which columns pile up at their least value."""
        piled = np.array([margin.atom > MIN_DRY_SHARE for margin in self.stationary])
        return piled & ((self.states.errors is None) | np.isfinite(self.states.floors))

    @property
    def least(self) -> Floats:
        """Each column's least value, in any state."""
        return self.levels(np.zeros_like(self.states.scale), ...).min(axis=0)

    def transform(self, z: Floats) -> Floats:
        """Return the exponential margins of stationary values; columns come last."""
        each = [margin.transform(z[..., j]) for j, margin in enumerate(self.stationary)]
        return np.stack(each, axis=-1)

    def edges(self, values: Floats) -> Floats:
        """Return each column's `Classes.edge`; columns come last."""
        each = list(map(Classes.edge, self.classes, values.T))
        return np.reshape(each, values.T.shape).T

    def to_exponential(self, values: Floats, otherwise: float) -> Floats:
        """Return −log P(X > value) in each state, or `otherwise` for a NaN.

        Takes the shape (n_events, n_columns) to (n_events, n_states, n_columns).
        """
        z = self.states.standardise(self.edges(values))
        z = self.transform(np.nextafter(z, np.inf))  # strictly above, also at a floor
        x, (least, greatest) = values[:, None], self.bounds
        cases = [x < least, x >= greatest, np.isnan(z)]
        return np.select(cases, [0, np.inf, otherwise], z)

    def levels(self, exponential: Floats, states: Any) -> Floats:
        """Invert `to_exponential` in place, for rows that are each in one state."""
        for margin, column in zip(self.stationary, exponential.T, strict=True):
            column[:] = margin.inverse(column)
        return self.snap(self.states.to_units(exponential, states))

    def by_state(self, exponential: Floats) -> Floats:
        """Return one column's continuous levels, of shape (n_states, n_levels)."""
        (margin,) = self.stationary
        z = margin.inverse(exponential) * np.ones_like(self.states.scale)
        return self.states.to_units(z, ...)

    def snap(self, rows: Floats) -> Floats:
        """Round the columns that are counts or classes, and bound all, in place."""
        for classes, column in zip(self.classes, rows.T, strict=True):
            column[:] = classes.snap(column)
        return rows.clip(*self.bounds, out=rows)

    def linearise(self, levels: Floats, weights: Floats) -> "Linearised":
        """Return how one column's levels depend on the estimates behind them.

        A level x solves Σ_s weight_s · P(Z > z_s) = p, over the states s, with
        z_s = (x − location_s) / scale_s. Each state counts by its part of that sum.
        """
        (margin,) = self.stationary
        z = self.states.standardise(levels[:, None])[..., 0]  # (n_levels, n_states)
        parts = weights * np.exp(-margin.transform(z).clip(max=MAX_MARGIN))
        parts /= parts.sum(axis=1, keepdims=True)
        slopes = parts * self.states.scale.T
        error: Any = 0
        if self.states.errors:
            location, log_scale = self.states.errors[0]()
            error = np.linalg.norm(slopes @ location + (slopes * z) @ log_scale, axis=1)
        return Linearised(np.vecdot(parts, z), slopes.sum(axis=1), error)


class Linearised(NamedTuple):
    """Levels in the data's units, to first order. Arrays have the shape (n_levels,)."""

    #: The stationary level, as a mean over the states in which the level is passed.
    z: Floats
    #: How far the level moves for one unit of z.
    slope: Floats
    #: The standard error that it has from the states' locations and scales.
    error: Floats
