"""One column's way from its units to a stationary scale, and back."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from skvario._nonstationary._conditions import YEAR
from skvario._nonstationary._movement import Movement, fit_movement
from skvario._nonstationary._terms import Term, term_columns
from skvario._nonstationary._volatility import (
    Volatility,
    fit_volatility,
    undo_volatility,
)
from skvario._utils.storage import stored
from skvario._utils.typing import Floats

# A least value is a floor, such as no rain, if this share of the rows has it, and five.
_ON_FLOOR = 0.02


@stored
class ColumnScaling(NamedTuple):
    """The map (x − location) / scale. Rows are in the order of time."""

    movement: Movement
    volatility: Volatility
    #: The floor, or −∞; and the one value that it goes to, below all others.
    floor: float
    bottom: float
    #: The record's mean of `_slopes`.
    usual: Floats

    def at(self, design: Floats, means: Floats | float) -> tuple[Floats, Floats]:
        """Return the location and the scale, given the volatility's moving means."""
        location, scale = self.movement.at(design)
        centre, factor = self.volatility.centre, self.volatility.factor(means)
        return location + scale * centre, scale * factor

    def along(
        self, x: Floats, design: Floats, later: bool = False
    ) -> tuple[Floats, Floats]:
        """Return the location and scale of rows, which may be `later` than the fit."""
        if not self.volatility.blend:
            return self.movement.at(design)
        location, scale = self.movement.at(design)
        start = self.volatility.last if later else 1
        means = self.volatility.means((x - location) / scale, start)
        return self.at(design, means[:-1])

    def transform(self, x: Floats, design: Floats, later: bool) -> Floats:
        """Take the location and the scale out."""
        location, scale = self.along(x, design, later)
        z = np.maximum((x - location) / scale, np.nextafter(self.bottom, np.inf))
        return np.where(x <= self.floor, self.bottom, z)

    def inverse(self, z: Floats, design: Floats, later: bool) -> Floats:
        """Put them back."""
        location, scale = self.movement.at(design)
        start = self.volatility.last if later else 1
        x = location + scale * undo_volatility(self.volatility, z, start)
        return np.where(z <= self.bottom, self.floor, np.maximum(x, self.floor))

    def errors(self, design: Floats) -> Floats:
        """Return how each row's location, in scales, and its log scale may be off.

        The last axis is of independent errors. A tail that is fitted afterwards takes
        up the record's mean error, so that is left out.
        """
        slopes = _slopes(self.movement, design) - self.usual[:, None]
        return slopes @ self.movement.errors

    def describe(
        self, terms: list[Term], design: Floats
    ) -> dict[Hashable, dict[str, float]]:
        """Return by how much each kind of term moves the location and the scale."""
        found: dict[Hashable, dict[str, float]] = {}
        places = term_columns(terms)
        for name in dict.fromkeys(term.name for term in terms):
            named = [k for k, term in enumerate(terms) if term.name == name]
            columns = np.r_[tuple(places[k] for k in named)]
            if not self.movement.coefficients[:, columns].any():
                continue
            alone = np.tile(design.mean(axis=0), (len(design), 1))
            alone[:, columns] = design[:, columns]
            location, scale = self.movement.at(alone)
            order = design[:, columns[0]] if terms[named[0]].kind == "linear" else None
            if order is None:
                sizes = np.ptp(location), scale.max() / scale.min()
            else:
                first, last = order.argmin(), order.argmax()
                sizes = location[last] - location[first], scale[last] / scale[first]
            found[name] = {"location": _round(sizes[0]), "scale": _round(sizes[1])}
        if self.volatility.blend:
            now = self.volatility.factor(self.volatility.last)
            half_life = _round(self.volatility.half_life)
            found["volatility"] = {"half_life": half_life, "scale": _round(now)}
        return found


def fit_scaling(
    x: Floats, design: Floats, terms: list[Term], volatility: float | str | None
) -> ColumnScaling:
    """Fit to a column's observed values."""
    movement, swings = fit_movement(x, design, terms), Volatility()
    on_floor = np.count_nonzero(x == x.min()) >= max(_ON_FLOOR * len(x), 5)
    if volatility is not None:
        # A restless spell at one end passes for a trend, so that must prove itself
        # again.
        options = [movement]
        forced = [term.forced for term in terms if term.source == YEAR]
        if forced and not any(forced):
            options.insert(0, fit_movement(x, design, terms, trend=False))
        fits = [_add_volatility(x, design, option, volatility) for option in options]
        best = np.argmin([fit[1] + k * np.log(len(x)) for k, fit in enumerate(fits)])
        movement, swings = options[best], fits[best][0]
    location, scale = movement.at(design)
    usual = _slopes(movement, design).mean(axis=1)
    fitted = ColumnScaling(movement, swings, -np.inf, -np.inf, usual)
    if on_floor and not swings.blend:
        bottom = np.min((x.min() - location) / scale)
        return fitted._replace(floor=float(x.min()), bottom=float(bottom))
    return fitted


def _add_volatility(
    x: Floats, design: Floats, movement: Movement, half_life: float | str
) -> tuple[Volatility, float]:
    """Return the volatility of what a movement leaves, and the misfit of the two."""
    location, scale = movement.at(design)
    declared = None if isinstance(half_life, str) else half_life
    fitted, loss = fit_volatility((x - location) / scale, declared)
    return fitted, loss + 2 * np.log(scale).sum()


def _slopes(movement: Movement, design: Floats) -> Floats:
    """Return the slopes of location / scale and of log scale in the coefficients."""
    location, scale = movement.at(design)
    factor = (location if movement.log else 1) / scale
    return np.array([design * factor[:, None], design])


def _round(size: Any) -> float:
    return float(f"{size:.3g}")
