"""The interface of a model, and all that follows from its generator."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from functools import partial

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from skvario._tables import axis_labels, match
from skvario._utils.memory import blocks
from skvario._utils.params import check_count, check_rng
from skvario._utils.typing import Direction, Floats, Ints, Seed
from skvario.geometry import check_direction, least_mass_direction

# How far from its hyperplane a point may lie, relative to its size.
_ON_HYPERPLANE = 1e-8

#: The indices of some heights, and a point of Λ at each.
Drawn = tuple[Ints, Floats]


class ParetoModel(ABC):
    """A multivariate generalized Pareto distribution Y on exponential margins.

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

    See Also
    --------
    GeneratorModel : A model from a function that draws its generator.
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
    def _sample_tilted(self, n: int, v: Floats, rng: Generator) -> Floats:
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

        The density is with respect to the hyperplane's Hausdorff measure.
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
            return self._sample_pareto(n, rng)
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
        """Draw max-stable rows with this Λ, on standard Gumbel margins."""
        n, rng = check_count(n, "n", 0), check_rng(random_state)
        sample = np.full((n, self.n_features), -np.inf)
        # The extremal-functions method of Dombry, Engelke and Oesting: go down each
        # column's Poisson points until they no longer pass the running maximum. The
        # first that leaves the earlier columns alone sets this one.
        for part in blocks(*sample.shape, at_least=4096):
            maxima = sample[part]
            for column in range(self.n_features):
                rows, arrivals = np.arange(len(maxima)), np.zeros(len(maxima))
                while True:
                    arrivals += rng.standard_exponential(len(rows))
                    heights = -np.log(arrivals)
                    alive = np.flatnonzero(heights > maxima[rows, column])
                    if not alive.size:
                        break
                    rows, arrivals = rows[alive], arrivals[alive]
                    ceilings = maxima[rows, :column]
                    hit, points = self._draw_under(ceilings, heights[alive], rng)
                    maxima[rows[hit]] = np.maximum(maxima[rows[hit]], points)
        return sample

    def _sample_pareto(self, n: int, rng: Generator) -> Floats:
        """Pick a column, draw Y given that it exceeds, and keep it if it is first."""
        d = self.n_features
        sample = np.empty((n, d))
        filled = n_proposed = 0
        while filled < n:
            # At first assume that all are accepted, then use the rate so far.
            wanted = (n - filled) * (n_proposed + 1) / (filled + 1)
            batch = min(int(1.05 * wanted) + 16, 2**20)
            found = []
            for column, count in enumerate(rng.multinomial(batch, np.full(d, 1 / d))):
                for part in blocks(count, d):
                    heights = rng.standard_exponential(part.stop - part.start)
                    zeros = np.broadcast_to(0.0, (len(heights), column))
                    found.append(self._draw_under(zeros, heights, rng)[1])
            points = np.concatenate(found)
            chosen = rng.permutation(len(points))[: n - filled]
            stop = filled + len(chosen)
            sample[filled:stop] = points[chosen]
            filled, n_proposed = stop, n_proposed + batch
        return sample

    def _draw_under(self, ceilings: Floats, heights: Floats, rng: Generator) -> Drawn:
        """Draw points of Λ at `heights` in one column, under `ceilings` in all earlier.

        Both exact samplers credit a point to the first column in which it matters, so
        they reject it if it passes a ceiling. `ceilings` has a row for each height.
        """
        rows, points = self._propose(ceilings, heights, rng)
        under = (points[:, : ceilings.shape[1]] < ceilings[rows]).all(axis=1)
        return rows[under], points[under]

    def _propose(self, ceilings: Floats, heights: Floats, rng: Generator) -> Drawn:
        """Draw each height + W^column. Points that pass a ceiling may be left out."""
        w = self.sample_extremal_function(len(heights), ceilings.shape[1], rng)
        return np.arange(len(heights)), w + heights[:, None]

    def _direction(self, direction: Direction, allow_negative: bool = False) -> Floats:
        def v0() -> Floats:
            return least_mass_direction(self.v_variogram("barycenter"))

        check = partial(check_direction, allow_negative=allow_negative, v0=v0)
        return check(direction, self.n_features, self.feature_names)

    def _points(self, values: ArrayLike, name: str) -> Floats:
        labels, d, columns = axis_labels(values), self.n_features, self.feature_names
        if labels and columns and match(labels, columns, d, name) != [*range(d)]:
            raise ValueError(
                f"{name} must have the model's columns, {columns}, in that order; got "
                f"{labels}."
            )
        points = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
        if points.shape[-1:] != (d,):
            raise ValueError(
                f"{name} must have {d} entries along its last axis; got shape "
                f"{points.shape}."
            )
        if not np.isfinite(points).all():
            raise ValueError(f"{name} must be finite, without missing values.")
        return points
