"""The Hüsler–Reiss model."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.special import ndtri
from scipy.stats import qmc

from skvario import geometry
from skvario._tables import align_matrix, axis_labels
from skvario._utils.typing import Direction, Floats, Names
from skvario.models._base import Drawn, ParetoModel

# A proposal in a wide model is tried on so many columns before it is drawn in full.
_NEIGHBOURS = 32


class HuslerReiss(ParetoModel):
    """The Hüsler–Reiss model, whose generator is Gaussian.

    Its v-variogram is the parameter Γ for every v. Beyond the methods of
    `ParetoModel` it gives the Gaussian distribution of W^v and the geometry of Γ.

    Parameters
    ----------
    variogram : array-like of shape (n_features, n_features)
        A valid variogram; see `skvario.geometry.is_variogram`.
    feature_names : sequence of str, default=None
        Names to use as directions; by default the columns of a data frame.

    See Also
    --------
    skvario.model_selection.VVariogramCV : Its ``model_`` is one, fitted to data.

    References
    ----------
    Hüsler, J. and Reiss, R.-D. (1989). Maxima of normal random vectors: between
    independence and complete dependence. Statistics & Probability Letters 7, 283–286.

    Dombry, C., Engelke, S. and Oesting, M. (2016). Exact simulation of max-stable
    processes. Biometrika 103, 303–317.

    Examples
    --------
    >>> from skvario.models import HuslerReiss
    >>> model = HuslerReiss([[0, 1.5], [1.5, 0]])
    >>> round(model.half_space_mass("barycenter"), 3)
    0.829
    >>> model.sample(1000, random_state=0).shape
    (1000, 2)
    """

    def __init__(self, variogram: ArrayLike, feature_names: Names = None) -> None:
        aligned = align_matrix(variogram, "variogram", feature_names, rename=True)
        self._variogram = geometry.check_variogram(aligned)
        self.n_features = len(self._variogram)
        names = axis_labels(variogram) if feature_names is None else feature_names
        if names is not None and len(names) != self.n_features:
            raise ValueError(
                f"feature_names must have {self.n_features} entries; got {len(names)}."
            )
        self.feature_names = None if names is None else list(names)

    @classmethod
    def from_precision(cls, precision: ArrayLike) -> Self:
        """Make the model whose precision matrix Θ is given."""
        return cls(geometry.precision_to_variogram(precision), axis_labels(precision))

    def __repr__(self) -> str:
        return f"HuslerReiss(<{self.n_features} × {self.n_features} variogram>)"

    def __getstate__(self) -> dict[str, Any]:
        # Only the parameters are stored, never what was derived from them.
        kept = ("_variogram", "n_features", "feature_names")
        return {name: getattr(self, name) for name in kept}

    @property
    def variogram(self) -> Floats:
        """The parameter Γ."""
        return self._variogram.copy()

    @property
    def precision(self) -> Floats:
        """The precision matrix Θ."""
        return geometry.variogram_to_precision(self._variogram)

    @property
    def resistance_radius(self) -> float:
        """The resistance radius t0."""
        return geometry.resistance_radius(self._variogram)

    @property
    def resistance_curvature(self) -> Floats:
        """The resistance curvature v0, which may have negative entries."""
        return geometry.resistance_curvature(self._variogram)

    @property
    def least_mass_direction(self) -> Floats:
        """The point v0* of the simplex whose half-space has the least mass."""
        return geometry.least_mass_direction(self._variogram)

    def mean(self, direction: Direction) -> Floats:
        """Return μ_v = −P_v Γ v / 2, the mean of W^v, for any v that sums to one."""
        v = self._direction(direction, allow_negative=True)
        weighted = self._variogram @ v
        return (v @ weighted - weighted) / 2

    def covariance(self, direction: Direction = "barycenter") -> Floats:
        """Return Σ^v, the covariance of W^v, for any v that sums to one."""
        v = self._direction(direction, allow_negative=True)
        return geometry.variogram_to_covariance(self._variogram, v)

    def v_variogram(self, direction: Direction) -> Floats:
        """Return Γ^v, which is Γ whatever the direction."""
        self._direction(direction, allow_negative=True)
        return self.variogram

    def half_space_mass(self, direction: Direction) -> float:
        """Return Λ(H^v) = exp(−vᵀΓv / 4), for any v that sums to one."""
        v = self._direction(direction, allow_negative=True)
        return float(np.exp(self._log_mass(v)))

    def log_exponent_density(
        self, y: ArrayLike, direction: Direction = "barycenter"
    ) -> Floats:
        """Return log λ(y), written in terms of any v that sums to one.

        Every v gives the same value, up to rounding.
        """
        v = self._direction(direction, allow_negative=True)
        return self._log_density(self._points(y, "y"), v)

    def chi(self) -> Floats:
        """Return χ = 2 − 2Φ(√Γ / 2)."""
        return geometry.variogram_to_chi(self._variogram)

    def extremal_coefficient(self) -> float:
        """Return Λ(max y > 0).

        It is exact for d = 2. Above that it is a quasi-Monte Carlo integral on fixed
        points, so it is repeatable. Its relative error is below 1e-4 for d = 3, 1e-3
        up to d = 10, and 1e-2 up to d = 500.
        """
        return self._extremal_coefficient

    @cached_property
    def _extremal_coefficient(self) -> float:
        d = self.n_features
        if d == 2:
            return float(2 - self.chi()[0, 1])
        # The sum over m of E[max exp(W^m) / Σ exp(W^m)], a bounded integrand.
        n = 2 ** int(np.clip(np.log2(2**24 / d**2), 4, 16))
        sobol, total = qmc.Sobol(d - 1, rng=0), 0.0
        for m in range(d):
            normal = ndtri(np.clip(sobol.random(n), 1e-12, None))
            w = normal @ self._points_of_cloud.T - self._variogram[m] / 2
            total += np.mean(1 / np.exp(w - w.max(axis=1, keepdims=True)).sum(axis=1))
        return float(total)

    @cached_property
    def _points_of_cloud(self) -> Floats:
        """A d × (d − 1) factor of Σ, with orthogonal columns."""
        return np.ascontiguousarray(geometry.point_cloud(self._variogram))

    def _log_mass(self, v: Floats) -> float:
        return float(-v @ self._variogram @ v / 4)

    def _log_density(self, y: Floats, v: Floats | None = None) -> Floats:
        d, factor = self.n_features, self._points_of_cloud
        v = np.full(d, 1 / d) if v is None else v
        variances = np.sum(factor**2, axis=0)
        residual = y + self._variogram @ v / 2
        residual -= residual.mean(axis=-1, keepdims=True)
        distance = np.sum((residual @ (factor / variances)) ** 2, axis=-1)
        constant = np.log(d) + np.log(2 * np.pi * variances).sum()
        return self._log_mass(v) - (constant + distance) / 2 - y @ v

    def _sample_tilted(self, n: int, v: Floats, rng: Generator) -> Floats:
        factor = self._points_of_cloud
        mean = factor @ (v @ factor) - np.sum(factor**2, axis=1) / 2
        return rng.standard_normal((n, self.n_features - 1)) @ factor.T + mean

    def _propose(self, ceilings: Floats, heights: Floats, rng: Generator) -> Drawn:
        """Draw the nearest earlier column first: it causes most of the rejections."""
        column = ceilings.shape[1]
        if not column:
            return super()._propose(ceilings, heights, rng)
        gamma = self._variogram[column]
        near = int(gamma[:column].argmin())
        spread = np.sqrt(gamma[near])
        lead = rng.standard_normal(len(heights))
        value = heights + spread * lead - gamma[near] / 2
        rows = np.flatnonzero(value < ceilings[:, near])
        # `lead` takes the place of the noise along the axis between the two columns.
        cloud = self._points_of_cloud
        axis = cloud[near] - cloud[column]
        axis /= np.linalg.norm(axis)
        noise = rng.standard_normal((len(rows), self.n_features - 1))
        noise += np.outer(lead[rows] - noise @ axis, axis)
        if column > 4 * _NEIGHBOURS:  # a few more columns cause most of the others
            close = np.argpartition(gamma[:column], _NEIGHBOURS)[:_NEIGHBOURS]
            values = noise @ (cloud[close] - cloud[column]).T - gamma[close] / 2
            below = values + heights[rows, None] < ceilings[np.ix_(rows, close)]
            under = below.all(axis=1)
            rows, noise = rows[under], noise[under]
        fields = noise @ cloud.T
        fields -= fields[:, [column]]
        return rows, fields + (heights[rows, None] - gamma / 2)
