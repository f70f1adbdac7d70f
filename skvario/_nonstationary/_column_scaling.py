"""One column's way from its units to a stationary scale, and back.

With the location m and the scale s of its `Movement`, a value is x = m + s y. Without
volatility, y is stationary. With it, y = centre + f z for a stationary z, where

    f[t]² = 1 − blend + blend · v[t]
    v[t + 1] = decay · v[t] + (1 − decay) · ((y[t] − centre) / spread)²

and decay = 2^(−1 / half-life). That is a GARCH(1, 1) model whose long-run variance is
fixed. The moving mean v starts at 1, and stands still over a missing value.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

from skvario._nonstationary._conditions import YEAR
from skvario._nonstationary._movement import Movement, fit_movement
from skvario._nonstationary._terms import Layout, Term
from skvario._stats import find_floor
from skvario._utils.storage import stored
from skvario._utils.typing import Floats

# The volatility's likelihood is maximised over these half-lives, in rows, and blends.
HALF_LIVES = 2 ** np.arange(0.5, 7.1, 0.5)
BLENDS = 0.3, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99
# That likelihood is Student's with these degrees of freedom, so that one crash cannot
# decide. The median of such a variable's square follows.
STUDENT_FREEDOM, MEDIAN_SQUARE = 5, 0.53


@stored
class Volatility(NamedTuple):
    """One column's GARCH model. With a `blend` of 0 the scale stands still."""

    centre: float = 0
    spread: float = 1
    half_life: float = 1
    blend: float = 0
    #: The moving mean after the last row of the fit, or of its updates.
    last: float = 1

    @property
    def decay(self) -> float:
        """The weight that the moving mean keeps from one row to the next."""
        return 0.5 ** (1 / self.half_life)

    def squares(self, y: Floats) -> Floats:
        """Return what the moving mean averages."""
        return ((y - self.centre) / self.spread) ** 2

    def means(self, y: Floats, start: float = 1) -> Floats:
        """Return the moving mean v before each of n rows, and then after the last."""
        seen = ~np.isnan(y)
        inputs = np.r_[start, (1 - self.decay) * self.squares(y[seen])]
        return lfilter([1], [1, -self.decay], inputs)[np.r_[0, np.cumsum(seen)]]

    def factor(self, means: Floats | float) -> Floats:
        """Return the factor f for these moving means."""
        return np.sqrt(1 - self.blend + self.blend * means)

    def describe(self) -> dict[Hashable, dict[str, float]]:
        """Return its part of `ConditionalScaler.terms_`."""
        sizes = _rounded(half_life=self.half_life, scale=self.factor(self.last))
        return {"volatility": sizes} if self.blend else {}

    def restore(self, z: Floats, start: float) -> Floats:
        """Return the y of stationary values. Each f depends on the y before it."""
        y = z.copy()
        mean: Any = start
        for row in np.flatnonzero(~np.isnan(z)) if self.blend else ():
            y[row] = self.centre + z[row] * self.factor(mean)
            mean = self.decay * mean + (1 - self.decay) * self.squares(y[row])
        return y


def fit_volatility(y: Floats, half_life: Any) -> tuple[Volatility, float]:
    """Return the best model on the grid for n observed values, and its deviance.

    With "auto", a blend of 0 is tried too, and gains Schwarz's penalty of 2 log n. The
    Student scale of each model is taken from the median of its squared residuals.
    """
    n, moments = len(y), (float(y.mean()), float(y.std()))
    squares = (y - y.mean()) ** 2

    def deviance(factors: Floats) -> Any:
        typical = np.median(squares / factors**2).clip(0.01 * y.var())
        variances = factors**2 * typical / MEDIAN_SQUARE
        kernels = np.log1p(squares / variances / STUDENT_FREEDOM)
        return np.sum(np.log(variances) + (STUDENT_FREEDOM + 1) * kernels)

    deviances, half_lives = {}, [half_life]
    if half_life == "auto":
        deviances[Volatility()] = deviance(np.ones(n)) - 2 * np.log(n)
        half_lives = HALF_LIVES.tolist()
    for rows in half_lives:
        means = Volatility(*moments, rows).means(y)
        for blend in BLENDS:
            model = Volatility(*moments, rows, blend, float(means[-1]))
            deviances[model] = deviance(model.factor(means[:-1]))
    return min(deviances.items(), key=lambda item: item[1])


@stored
class ColumnScaling(NamedTuple):
    """The map z = (x − location) / scale, for rows in the order of time.

    `start` is the volatility's moving mean before the first of them.
    """

    movement: Movement
    volatility: Volatility
    #: The floor, or −∞; and the one z that it goes to, below all others.
    floor: float
    bottom: float
    #: The record's mean of `Movement.gradients`, of shape (2, p).
    usual: Floats

    def at(self, design: Floats, means: Floats | float) -> tuple[Floats, Floats]:
        """Return the location and the scale, given the volatility's moving means."""
        location, scale = self.movement.at(design)
        centre, factor = self.volatility.centre, self.volatility.factor(means)
        return location + scale * centre, scale * factor

    def means(self, x: Floats, design: Floats, start: float) -> Floats:
        """Return the moving mean before each of n values, and then after the last."""
        location, scale = self.movement.at(design)
        return self.volatility.means((x - location) / scale, start)

    def along(self, x: Floats, design: Floats, start: float) -> tuple[Floats, Floats]:
        """Return the location and the scale of each value, given those before it."""
        return self.at(design, self.means(x, design, start)[:-1])

    def transform(self, x: Floats, design: Floats, start: float) -> Floats:
        """Take the location and the scale out."""
        location, scale = self.along(x, design, start)
        z = np.maximum((x - location) / scale, np.nextafter(self.bottom, np.inf))
        return np.where(x <= self.floor, self.bottom, z)

    def inverse(self, z: Floats, design: Floats, start: float) -> Floats:
        """Put the location and the scale back."""
        location, scale = self.movement.at(design)
        x = location + scale * self.volatility.restore(z, start)
        return np.where(z <= self.bottom, self.floor, np.maximum(x, self.floor))

    def ending_at(self, mean: float) -> "ColumnScaling":
        """Return it with another moving mean after the last row."""
        return self._replace(volatility=self.volatility._replace(last=float(mean)))

    def errors(self, design: Floats) -> Floats:
        """Return the errors of each row's location, in scales, and of its log scale.

        They have the shape (2, n_rows, k), for k independent standard normals. A tail
        that is fitted afterwards takes up the record's mean error, so that is left out.
        """
        gradients = self.movement.gradients(design) - self.usual[:, None]
        return gradients @ self.movement.errors

    def describe(
        self, terms: list[Term], design: Floats
    ) -> dict[Hashable, dict[str, float]]:
        """Return `ConditionalScaler.terms_` for this column, given its design.

        Each source moves in turn, while the others stand at their means.
        """
        found, sources, means = {}, Layout.of(terms).sources, design.mean(axis=0)
        for term in terms:
            own = sources == term.source
            if term.order == 1 and self.movement.coefficients[:, own].any():
                if term.kind == "linear":
                    line = design[:, own.argmax()]
                    ends = design[[line.argmin(), line.argmax()]]
                    location, scale = self.movement.at(np.where(own, ends, means))
                else:
                    alone = np.where(own, design, means)
                    location, scale = np.sort(self.movement.at(alone))
                found[term.name] = _rounded(
                    location=location[-1] - location[0], scale=scale[-1] / scale[0]
                )
        return found | self.volatility.describe()


def _rounded(**sizes: Any) -> dict[str, float]:
    return {name: float(f"{size:.3g}") for name, size in sizes.items()}


def fit_scaling(
    x: Floats, design: Floats, terms: list[Term], half_life: float | str | None
) -> ColumnScaling:
    """Fit to a column's n observed values in the order of time, and a design (n, p)."""
    floor, layout = find_floor(x), Layout.of(terms)
    x = np.maximum(x, floor)

    def with_volatility(movement: Movement) -> tuple[Volatility, float]:
        assert half_life
        location, scale = movement.at(design)
        volatility, deviance = fit_volatility((x - location) / scale, half_life)
        return volatility, deviance + 2 * np.log(scale).sum()

    movement, volatility = fit_movement(x, design, layout), Volatility()
    if half_life:
        volatility, deviance = with_volatility(movement)
        # A restless spell at one end passes for a trend, so a trend must also lower the
        # deviance with volatility, by log n. A column of zeros is given no coefficient.
        trend = layout.sources == YEAR
        if trend.any() and not layout.forced[trend].any():
            steady = fit_movement(x, design * ~trend, layout)
            rival, rival_deviance = with_volatility(steady)
            if rival_deviance <= deviance + np.log(len(x)):
                movement, volatility = steady, rival

    location, scale = movement.at(design)
    floor = -np.inf if volatility.blend else float(floor)
    bottom = float(np.min((floor - location) / scale))
    usual = movement.gradients(design).mean(axis=1)
    return ColumnScaling(movement, volatility, floor, bottom, usual)
