"""One column's way from its units to a stationary scale, and back.

With volatility, the square of the scale is a blend of 1 and a moving mean of the
earlier squares, whose weights halve every so many rows. That is a GARCH(1, 1) model
with its long-run variance fixed.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

from skvario._nonstationary._conditions import YEAR
from skvario._nonstationary._movement import Movement, fit_movement
from skvario._nonstationary._terms import Term, term_columns
from skvario._stats import find_floor
from skvario._utils.storage import stored
from skvario._utils.typing import Floats

_HALF_LIVES = 2 ** np.arange(0.5, 7.1, 0.5)
_BLENDS = np.array([0.3, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99])
# That of Student's distribution with 5 degrees of freedom.
_MEDIAN_SQUARE = 0.53


@stored
class Volatility(NamedTuple):
    """One column's model. With a `blend` of 0 the scale stands still."""

    centre: float = 0
    spread: float = 1
    half_life: float = 1
    blend: float = 0
    #: The moving mean after the last row of the fit.
    last: float = 1

    def squares(self, z: Floats) -> Floats:
        """Return what is averaged."""
        return ((z - self.centre) / self.spread) ** 2

    def means(self, z: Floats, start: float = 1) -> Floats:
        """Return the moving mean before each row, and then that after the last."""
        seen, decay = ~np.isnan(z), 0.5 ** (1 / self.half_life)
        squares = self.squares(z[seen])
        after = lfilter([1 - decay], [1, -decay], squares, zi=[decay * start])
        return np.r_[start, after[0]][np.r_[0, np.cumsum(seen)]]

    def factor(self, means: Floats | float) -> Floats:
        """Return the scale for these moving means."""
        return np.sqrt(1 - self.blend + self.blend * np.asarray(means))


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
    x = np.maximum(x, floor := find_floor(x))
    movement, swings = fit_movement(x, design, terms), Volatility()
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
    if floor > -np.inf and not swings.blend:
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
    factor = (location - movement.origin if movement.log else 1) / scale
    return np.array([design * factor[:, None], design])


def _round(size: Any) -> float:
    return float(f"{size:.3g}")


def fit_volatility(z: Floats, half_life: float | None) -> tuple[Volatility, float]:
    """Fit to observed values in order; without a half-life, choose one, or none.

    Return minus twice the log-likelihood too. That is Student's with 5 degrees of
    freedom, so one crash cannot decide.
    """
    base = Volatility(float(z.mean()), float(z.std()))
    squares = base.squares(z)

    def loss(variances: Floats) -> Floats:
        typical = np.median(squares / variances, axis=-1, keepdims=True).clip(0.01)
        variances = variances * typical / _MEDIAN_SQUARE
        return np.sum(np.log(variances) + 6 * np.log1p(squares / variances / 5), -1)

    best, least = Volatility(), np.inf
    if half_life is None:  # Schwarz's penalty for two parameters
        least = float(loss(np.ones(len(z)))) - 2 * np.log(len(z))
    for trial in _HALF_LIVES.tolist() if half_life is None else [half_life]:
        means = base._replace(half_life=trial).means(z)
        losses = loss(1 + _BLENDS[:, None] * (means[:-1] - 1))
        if losses.min() < least:
            least, blend = losses.min(), float(_BLENDS[losses.argmin()])
            best = base._replace(half_life=trial, blend=blend, last=float(means[-1]))
    return best, float(least + 2 * len(z) * np.log(base.spread))


def undo_volatility(model: Volatility, calm: Floats, start: float) -> Floats:
    """Return the values that are `calm` once each is divided by its volatility."""
    z, mean, decay = calm.copy(), start, 0.5 ** (1 / model.half_life)
    for row in np.flatnonzero(~np.isnan(calm)).tolist() if model.blend else ():
        z[row] = model.centre + calm[row] * model.factor(mean)
        mean = decay * mean + (1 - decay) * model.squares(z[row])
    return z
