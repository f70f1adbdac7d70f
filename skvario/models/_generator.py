"""A model from the user's generator."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from skvario._utils.memory import check_memory
from skvario._utils.messages import name_columns, warn
from skvario._utils.params import check_count, check_rng
from skvario._utils.typing import Direction, Floats, Seed
from skvario.geometry import covariance_to_variogram
from skvario.models._base import ParetoModel

# Weights have degenerated when they are worth fewer draws than this, or this share.
_MIN_DRAWS, _MIN_SHARE = 100, 0.01


class GeneratorModel(ParetoModel):
    """The model of a generator that you can draw from, by Monte Carlo.

    It draws a pool of generators once, and tilts the pool by weights exp(vᵀU). Every
    value is therefore a **Monte Carlo estimate**, with an error of order
    1/√n_draws, and draws are resampled from the pool, so they are not exact. It warns
    when the weights degenerate. It has the methods of `ParetoModel` but no densities.

    Parameters
    ----------
    sampler : callable
        ``sampler(n, rng)`` returns n draws of U as an array of shape
        (n, n_features), given a numpy ``Generator``. E exp(U_i) must be 1; a warning
        says if it plainly is not.
    n_features : int
        The dimension.
    n_draws : int, default=500_000
        The size of the pool.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the pool.

    See Also
    --------
    ParetoModel : The base class, for a model with closed forms.

    References
    ----------
    Hentschel, M., Röttger, F., Segers, J. and Engelke, S. (2026). Directional
    variograms for multivariate extremes.

    Examples
    --------
    >>> from skvario.models import GeneratorModel
    >>> model = GeneratorModel(lambda n, rng: rng.normal(-0.5, 1, (n, 3)), 3)
    >>> model.v_variogram("barycenter")[0].round(1)
    array([0., 2., 2.])
    """

    def __init__(
        self,
        sampler: Callable[[int, np.random.Generator], ArrayLike],
        n_features: int,
        *,
        n_draws: int = 500_000,
        random_state: Seed = 0,
    ) -> None:
        if not callable(sampler):
            raise ValueError(f"sampler must be a function (n, rng); got {sampler!r}.")
        self.sampler = sampler
        self.n_features = check_count(n_features, "n_features", 2)
        self.n_draws = check_count(n_draws, "n_draws", 2)
        check_memory(4 * n_draws * n_features, f"{n_draws:,} draws", "Lower n_draws.")
        self._pool = self.sample_generator(n_draws, random_state)
        self._check_normalisation()

    def __repr__(self) -> str:
        return (
            f"GeneratorModel(n_features={self.n_features}; Monte Carlo values from "
            f"{self.n_draws:,} draws)"
        )

    def v_variogram(self, direction: Direction) -> Floats:
        """Return a Monte Carlo estimate of Γ^v."""
        weights = self._weights(self._pool @ self._direction(direction))
        centred = self._pool - self._pool.mean(axis=1, keepdims=True)
        centred -= weights @ centred
        return covariance_to_variogram(centred.T * weights @ centred)

    def chi(self) -> Floats:
        """Return a Monte Carlo estimate of χ."""
        shares = np.array([self._weights(column) for column in self._pool.T])
        return np.array([np.minimum(share, shares).sum(axis=1) for share in shares])

    def extremal_coefficient(self) -> float:
        """Return a Monte Carlo estimate of Λ(max y > 0)."""
        return float(np.exp(self._log_mean_exp(self._pool.max(axis=1))))

    def sample(
        self, n: int, direction: Direction | None = None, random_state: Seed = None
    ) -> Floats:
        """Draw Y or Y^v, by resampling the pool."""
        if direction is not None:
            return super().sample(n, direction, random_state)
        n, rng = check_count(n, "n", 0), check_rng(random_state)
        u = rng.choice(self._pool, n, p=self._weights(self._pool.max(axis=1)))
        return u - u.max(axis=1, keepdims=True) + rng.standard_exponential((n, 1))

    def sample_generator(self, n: int, random_state: Seed = None) -> Floats:
        """Draw U afresh from the sampler."""
        n = check_count(n, "n", 0)
        u = np.array(self.sampler(n, check_rng(random_state)), dtype=np.float64)
        if u.shape != (n, self.n_features):
            raise ValueError(
                f"sampler(n, rng) must return shape {(n, self.n_features)} for n={n}; "
                f"got {u.shape}."
            )
        if not np.isfinite(u).all():
            raise ValueError("sampler(n, rng) must return finite values.")
        return u

    def _log_mass(self, v: Floats) -> float:
        return self._log_mean_exp(self._pool @ v)

    def _log_density(self, y: Floats) -> Floats:
        raise NotImplementedError(
            "A GeneratorModel has no density: it knows its generator by draws alone."
        )

    def _sample_tilted(self, n: int, v: Floats, rng: np.random.Generator) -> Floats:
        return rng.choice(self._pool, n, p=self._weights(self._pool @ v))

    def _log_mean_exp(self, exponents: Floats) -> float:
        self._weights(exponents)  # for its warning
        return float(logsumexp(exponents) - np.log(self.n_draws))

    def _weights(self, exponents: Floats) -> Floats:
        weights: Floats = softmax(exponents)
        effective = 1 / np.sum(weights**2)
        if effective < max(_MIN_DRAWS, _MIN_SHARE * self.n_draws):
            warn(
                f"The Monte Carlo weights have degenerated: {self.n_draws:,} draws are "
                f"worth about {effective:,.0f}. Raise n_draws, or use a generator that "
                "varies less."
            )
        return weights

    def _check_normalisation(self) -> None:
        values = np.exp(np.minimum(self._pool, 300))
        means = values.mean(axis=0)
        allowed = 5 * values.std(axis=0) / np.sqrt(self.n_draws) + 1e-6
        off = np.flatnonzero(np.abs(means - 1) > allowed)
        if off.size:
            warn(
                f"E exp(U_i) must be 1, but is not in {name_columns(off, None)}: the "
                f"first is about {means[off[0]]:.3g}. Subtract its logarithm from U_i."
            )
