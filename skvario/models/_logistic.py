"""The logistic model."""

import numpy as np

from skvario._utils.params import check_count, check_fraction
from skvario._utils.typing import Floats
from skvario.models._log_gamma import LogGammaModel


class Logistic(LogGammaModel):
    """The logistic model, whose generator has independent Gumbel entries of scale θ.

    It has the methods of `ParetoModel`, all in closed form.

    Parameters
    ----------
    theta : float
        Strictly between 0 (complete dependence) and 1 (independence).
    n_features : int
        The dimension.

    See Also
    --------
    Dirichlet : A model with a parameter for each column.

    References
    ----------
    Hentschel, M., Röttger, F., Segers, J. and Engelke, S. (2026). Directional
    variograms for multivariate extremes.

    Examples
    --------
    >>> from skvario.models import Logistic
    >>> model = Logistic(0.5, n_features=4)
    >>> model.extremal_coefficient()
    2.0
    >>> model.v_variogram(0)[0].round(2)
    array([0.  , 1.64, 1.64, 1.64])
    """

    def __init__(self, theta: float, n_features: int) -> None:
        self.theta = check_fraction(theta, "theta", example=0.5)
        self.n_features = check_count(n_features, "n_features", 2)

    def __repr__(self) -> str:
        return f"Logistic(theta={self.theta}, n_features={self.n_features})"

    def chi(self) -> Floats:
        """Return χ, which is 2 − 2^θ for every pair."""
        return np.where(np.eye(self.n_features), 1.0, 2 - 2**self.theta)

    def extremal_coefficient(self) -> float:
        """Return Λ(max y > 0) = d^θ."""
        return float(self.n_features**self.theta)

    def _shapes_and_power(self) -> tuple[Floats, float]:
        return np.ones(self.n_features), -self.theta
