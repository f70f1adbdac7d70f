"""What the logistic and Dirichlet models share."""

from abc import abstractmethod

import numpy as np
from scipy.special import gammaln, logsumexp, polygamma

from skvario._utils.typing import Direction, Floats
from skvario.models._base import ParetoModel


class LogGammaModel(ParetoModel):
    """A generator U_i = c_i + power · log G_i, with independent G_i ~ Gamma(shape_i).

    The constants c_i make E exp(U_i) = 1. Tilting by exp(vᵀU) adds power · v to the
    shapes, which is why every formula is closed.
    """

    @abstractmethod
    def _shapes_and_power(self) -> tuple[Floats, float]:
        """Return the gamma shapes and the power."""

    def _parameters(self) -> tuple[Floats, float, Floats]:
        shapes, power = self._shapes_and_power()
        return shapes, power, gammaln(shapes) - gammaln(shapes + power)

    def v_variogram(self, direction: Direction) -> Floats:
        """Return Γ^v, the matrix of Var(Y_i − Y_j | vᵀY > 0)."""
        shapes, power = self._shapes_and_power()
        variances = power**2 * polygamma(1, shapes + power * self._direction(direction))
        variogram = np.add.outer(variances, variances)
        np.fill_diagonal(variogram, 0)
        return variogram

    def _log_mass(self, v: Floats) -> float:
        shapes, power, constants = self._parameters()
        gains = gammaln(shapes + power * v) - gammaln(shapes)
        return float(gains.sum() + constants @ v)

    def _log_density(self, y: Floats) -> Floats:
        shapes, power, constants = self._parameters()
        log_g = (y - constants) / power
        total = shapes.sum() + power
        constant = gammaln(total) - gammaln(shapes).sum()
        constant -= (self.n_features - 1) * np.log(abs(power))
        return constant + log_g @ shapes - total * logsumexp(log_g, axis=-1)

    def _sample_tilted(self, n: int, v: Floats, rng: np.random.Generator) -> Floats:
        shapes, power, constants = self._parameters()
        tilted, size = shapes + power * v, (n, self.n_features)
        # A gamma draw of small shape underflows to 0; this form of its log does not.
        log_g = np.log(rng.standard_gamma(tilted + 1, size))
        log_g -= rng.standard_exponential(size) / tilted
        return constants + power * log_g
