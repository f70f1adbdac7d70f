"""The interface of a model, and all that follows from its generator."""

from abc import ABC, abstractmethod
from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from skvario._tables import axis_labels, match
from skvario._utils.params import check_count, check_rng
from skvario._utils.typing import Direction, Floats, Ints, Seed
from skvario.geometry import check_direction
from skvario.models._sampling import sample_max_stable, sample_pareto

# How far from its hyperplane a point may lie, relative to its size.
_ON_HYPERPLANE = 1e-8


class ParetoModel(ABC):
    """A multivariate generalized Pareto law Y on exponential margins.

    It is given by a generator U with E exp(U_i) = 1. Λ is its exponent measure, λ
    the density of Λ, and H^v the half-space vᵀy > 0.

    A `direction` is a column index or name, "barycenter", or a point of the simplex.
    Densities take one point of shape (n_features,) and return a float, or an array
    of points along its last axis and return an array. Samplers return an array of
    shape (n, n_features).

    Attributes
    ----------
    n_features : int
        The dimension d.
    feature_names : list of str or None
        The column names, if any.
    """

    n_features: int
    feature_names: list[Hashable] | None = None

    @abstractmethod
    def v_variogram(self, direction: Direction) -> Floats:
        """Return Γ^v, the matrix of Var(Y_i − Y_j | vᵀY > 0)."""

    @abstractmethod
    def chi(self) -> Floats:
        """Return χ, the matrix of P(Y_j > 0 | Y_i > 0)."""

    @abstractmethod
    def extremal_coefficient(self) -> float:
        """Return Λ(max y > 0): 1 under complete dependence, d under none."""

    @abstractmethod
    def _log_mass(self, v: Floats) -> float:
        """Return log E exp(vᵀU)."""

    @abstractmethod
    def _log_density(self, y: Floats) -> Floats:
        """Return log λ along the last axis."""

    @abstractmethod
    def _sample_tilted(self, n: int, v: Floats, rng: np.random.Generator) -> Floats:
        """Draw U tilted by exp(vᵀU); v = 0 gives U itself."""

    def half_space_mass(self, direction: Direction) -> float:
        """Return Λ(H^v) = E exp(vᵀU), which is 1 for a unit direction."""
        return float(np.exp(self._log_mass(self._direction(direction))))

    def log_exponent_density(self, y: ArrayLike) -> Floats:
        """Return log λ(y)."""
        return self._log_density(self._points(y, "y"))

    def logpdf(self, y: ArrayLike, direction: Direction | None = None) -> Floats:
        """Return the log density of Y, or of Y given vᵀY > 0; −inf off the support."""
        points = self._points(y, "y")
        density = self._log_density(points)
        if direction is None:
            inside = points.max(axis=-1) > 0
            log_mass = np.log(self.extremal_coefficient())
        else:
            v = self._direction(direction)
            inside, log_mass = points @ v > 0, self._log_mass(v)
        return np.where(inside, density - log_mass, -np.inf)[()]

    def extremal_function_logpdf(self, w: ArrayLike, direction: Direction) -> Floats:
        """Return the log density of W^v on the hyperplane vᵀw = 0; −inf off it.

        The density is with respect to the hyperplane's own (Hausdorff) measure.
        """
        points, v = self._points(w, "w"), self._direction(direction)
        size = 1 + np.abs(points).max(axis=-1)
        inside = np.abs(points @ v) <= _ON_HYPERPLANE * size
        constant = self._log_mass(v) + np.log(np.linalg.norm(v))
        return np.where(inside, self._log_density(points) - constant, -np.inf)[()]

    def sample(
        self, n: int, direction: Direction | None = None, random_state: Seed = None
    ) -> Floats:
        """Draw Y, or Y^v = W^v + E·1 with E standard exponential."""
        n, rng = check_count(n, "n", 0), check_rng(random_state)
        if direction is None:
            return sample_pareto(self._propose, n, self.n_features, rng)
        w = self.sample_extremal_function(n, direction, rng)
        return w + rng.standard_exponential((n, 1))

    def sample_extremal_function(
        self, n: int, direction: Direction, random_state: Seed = None
    ) -> Floats:
        """Draw W^v = P_v U^v, where U^v is the generator tilted by exp(vᵀU)."""
        v = self._direction(direction)
        u = self._sample_tilted(check_count(n, "n", 0), v, check_rng(random_state))
        return u - (u @ v)[:, None]

    def sample_generator(self, n: int, random_state: Seed = None) -> Floats:
        """Draw U."""
        n, rng = check_count(n, "n", 0), check_rng(random_state)
        return self._sample_tilted(n, np.zeros(self.n_features), rng)

    def sample_max_stable(self, n: int, random_state: Seed = None) -> Floats:
        """Draw from the max-stable law with this Λ, on standard Gumbel margins."""
        n, rng = check_count(n, "n", 0), check_rng(random_state)
        return sample_max_stable(self._propose, n, self.n_features, rng)

    def _propose(
        self,
        column: int,
        heights: Floats,
        ceilings: Floats,
        rng: np.random.Generator,
    ) -> tuple[Ints, Floats]:
        """Draw points of Λ at given heights in one column; see `_sampling.Proposer`."""
        w = self.sample_extremal_function(len(heights), column, rng)
        return np.arange(len(heights)), w + heights[:, None]

    def _direction(self, direction: Direction, allow_negative: bool = False) -> Floats:
        return check_direction(
            direction,
            self.n_features,
            self.feature_names,
            allow_negative=allow_negative,
        )

    def _points(self, values: ArrayLike, name: str) -> Floats:
        labels, d = axis_labels(values), self.n_features
        if (
            labels
            and self.feature_names
            and match(labels, self.feature_names, d, name) != [*range(d)]
        ):
            raise ValueError(
                f"{name} must have the model's columns, {self.feature_names}, in that "
                f"order; got {labels}."
            )
        points = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
        if points.shape[-1:] != (self.n_features,):
            raise ValueError(
                f"{name} must have {self.n_features} entries along its last axis; got "
                f"shape {points.shape}."
            )
        if not np.isfinite(points).all():
            raise ValueError(f"{name} must be finite, without missing values.")
        return points
