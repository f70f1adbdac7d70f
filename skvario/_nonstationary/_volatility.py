"""A scale that follows the recent past.

Its square is a blend of 1 and a moving mean of the earlier squares, whose weights halve
every so many rows. That is a GARCH(1, 1) model with its long-run variance fixed.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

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
