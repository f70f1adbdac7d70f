"""The Dirichlet model."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad
from scipy.special import betainc, gammainc, gammainccinv

from skvario._utils.typing import Floats
from skvario.models._log_gamma import LogGammaModel


class Dirichlet(LogGammaModel):
    """The Dirichlet model, whose generator is the log of independent gamma variables.

    exp(U_i) has shape α_i and scale 1/α_i. The methods are those of `ParetoModel`.

    Parameters
    ----------
    alpha : array-like of shape (n_features,)
        Positive shapes. Larger ones mean stronger dependence.

    See Also
    --------
    Logistic : A symmetric model with one parameter.

    References
    ----------
    Coles, S. G. and Tawn, J. A. (1991). Modelling extreme multivariate events. Journal
    of the Royal Statistical Society B 53, 377–392.

    Hentschel, M., Röttger, F., Segers, J. and Engelke, S. (2026). Directional
    variograms for multivariate extremes.

    Examples
    --------
    >>> from skvario.models import Dirichlet
    >>> Dirichlet([1, 1]).chi()
    array([[1. , 0.5],
           [0.5, 1. ]])
    """

    def __init__(self, alpha: ArrayLike) -> None:
        shapes = np.array(alpha, dtype=np.float64)
        positive = (np.isfinite(shapes) & (shapes > 0)).all()
        if shapes.ndim != 1 or len(shapes) < 2 or not positive:
            raise ValueError(
                "alpha must be a vector of at least 2 positive, finite numbers; got "
                f"{alpha!r}."
            )
        self.alpha = shapes
        self.n_features = len(shapes)

    def __repr__(self) -> str:
        return f"Dirichlet(alpha={self.alpha.tolist()})"

    def chi(self) -> Floats:
        """Return χ, the matrix of E min(exp U_i, exp U_j), in closed form."""
        a, b = self.alpha[:, None], self.alpha
        half = betainc(a + 1, b, a / (a + b))
        return np.where(np.eye(self.n_features), 1.0, half + half.T)

    def extremal_coefficient(self) -> float:
        """Return Λ(max y > 0) = E max exp(U_i), by quadrature good to 1e-8."""
        alpha = self.alpha

        def integrand(t: float) -> float:  # P(max U > t) e^t
            return float((1 - gammainc(alpha, alpha * np.exp(t)).prod()) * np.exp(t))

        # Break the range where the maximum's distribution changes fastest.
        tails = np.array([1e-16, 1e-4, 0.1, 0.5, 0.9, 1 - 1e-9])[:, None]
        quantiles = (gammainccinv(alpha, tails) / alpha).max(axis=1)
        top, *breaks = np.log(np.maximum(quantiles, 1e-12))
        return quad(integrand, -30, top, points=breaks, epsabs=1e-10, limit=200)[0]

    def _shapes_and_power(self) -> tuple[Floats, float]:
        return self.alpha, 1.0
