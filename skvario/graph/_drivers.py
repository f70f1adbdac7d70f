"""Splitting a precision matrix into a sparse graph and a few hidden drivers."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError
from sklearn.exceptions import ConvergenceWarning

from skvario._utils.messages import warn
from skvario._utils.typing import Bools, Floats
from skvario.geometry import deflate, deviance, variogram_to_covariance
from skvario.graph._adjacency import to_edges
from skvario.graph._likelihood import descend, extended_bic

_MOST_STEPS = 10_000
_RELAXATION = 1.7  # anything below 2 converges, and well above 1 does so faster
# A refit has converged if no entry of its gradient, such as an edge's relative error,
# is larger than this.
MAX_GRADIENT = 1e-3


class Split(NamedTuple):
    """Θ = S − BBᵀ. The columns of B are the drivers, the strongest first."""

    sparse: Floats
    loadings: Floats

    @property
    def adjacency(self) -> Bools:
        """The graph of S."""
        return (self.sparse != 0) & ~np.eye(len(self.sparse), dtype=bool)

    @property
    def weights(self) -> Floats:
        """−Θ, of which only the entries off the diagonal count."""
        return self.loadings @ self.loadings.T - self.sparse


def penalized_split(
    variogram: Floats, alpha: float, gamma: float, unit: float
) -> Split:
    """Minimise the deviance of S − L plus α(‖S‖₁ + γ tr L), for L ⪰ 0 and (S − L)1 = 0.

    By Douglas–Rachford splitting: Θ, S and L each take a separate proximal step,
    and are then projected onto Θ = S − L. `variogram` and `alpha` are given in `unit`s.
    """
    d = len(variogram)
    # In these units Θ is of size 1, which suits a step of size 1.
    scale = np.exp(np.log(np.linalg.eigvalsh(deflate(-variogram / 2)) + alpha).mean())
    covariance, penalty = variogram_to_covariance(variogram / scale), alpha / scale
    signs = np.array([1, -1, 1])[:, None, None]
    state = np.array([np.eye(d), np.eye(d), np.zeros((d, d))])
    for _ in range(_MOST_STEPS):
        for_theta, for_sparse, for_low_rank = state
        centred = for_theta - for_theta.mean(axis=0)
        centred -= centred.mean(axis=1, keepdims=True)
        values, vectors = np.linalg.eigh(centred - covariance)
        theta = vectors * (values + np.hypot(values, 2)) / 2 @ vectors.T - 1 / d
        sparse = for_sparse - for_sparse.clip(-penalty, penalty)
        values, vectors = np.linalg.eigh(for_low_rank)
        values -= penalty * gamma
        kept = np.flatnonzero(values > 0)[::-1]
        loadings = vectors[:, kept] * np.sqrt(values[kept])

        parts = np.array([theta, sparse, loadings @ loadings.T])
        reflected = 2 * parts - state
        move = reflected - signs * (signs * reflected).mean(axis=0) - parts
        if np.linalg.norm(move) < 1e-7 * np.linalg.norm(parts):
            break
        state += _RELAXATION * move
    else:
        warn(
            f"EGLatent did not converge at alpha={alpha * unit:.3g}. Raise alpha, or "
            "give the estimator shrinkage='auto'.",
            ConvergenceWarning,
        )
    return Split((sparse + sparse.T) / (2 * scale), loadings / np.sqrt(scale))


def refit(variogram: Floats, split: Split, rough: bool) -> tuple[float, Split, bool]:
    """Minimise the deviance with this graph and span of drivers.

    Return it, its split, and whether the descent converged. A `rough` fit only serves
    to compare criteria, so for it a deviance that has settled is enough.
    """
    i, j = to_edges(split.adjacency).T
    lengths, (d, rank) = variogram[i, j], split.loadings.shape
    # Measure edges and drivers in units in which the deviance curves about alike. The
    # constant is for a driver's part along 1, which acts through Θ's diagonal.
    covariance = variogram_to_covariance(variogram)
    metric = covariance + np.linalg.norm(covariance) / d
    sizes, rotation = np.linalg.eigh(split.loadings.T @ metric @ split.loadings)
    basis, units = split.loadings @ rotation, np.outer(sizes, sizes) ** -0.5

    def unpack(x: Floats) -> Split:
        sparse = np.zeros_like(variogram)
        on_edges, mixing = x[: i.size], x[i.size :]
        sparse[i, j] = sparse[j, i] = on_edges / lengths
        return Split(sparse, basis + basis @ (units * mixing.reshape(rank, rank)))

    def loss(x: Floats) -> tuple[float, Floats]:
        trial = unpack(x)
        value, gradient = deviance(trial.weights, variogram)
        mixing = units * (basis.T @ gradient @ trial.loadings)
        return value, np.append(-gradient[i, j] / lengths, mixing)

    start = np.append(split.sparse[i, j] * lengths, 0 * units)
    best = descend(loss, start, ftol=1e-7 if rough else 1e-12)
    stationary = (np.abs(best.jac) <= MAX_GRADIENT).all()
    return best.fun, unpack(best.x), stationary or (rough and best.success)


def prune(variogram: Floats, split: Split, n_rows: float) -> tuple[float, Split]:
    """Drop the weakest drivers while the refit's criterion falls, and return it.

    A refit that does not converge is passed over; if none does, the criterion is ∞.
    """
    lowest, best = np.inf, split
    for rank in range(split.loadings.shape[1], -1, -1):
        fewer = Split(split.sparse, split.loadings[:, :rank])
        try:
            value, _, converged = refit(variogram, fewer, rough=True)
        except LinAlgError:  # Θ is not valid without that driver
            break
        if not converged:
            continue
        criterion = extended_bic(value, n_rows, split.adjacency, rank)
        if criterion >= lowest:
            break
        lowest, best = criterion, fewer
    return lowest, best
