"""Lasso neighbourhood selection, with a majority vote over the unit directions."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path_gram

from skvario._utils.parallel import run_tasks
from skvario._utils.typing import Bools, Floats
from skvario.geometry import variogram_to_covariance


def adjacency_path(
    variogram: Floats, alphas: Floats, n_jobs: int | None, verbose: int
) -> Bools:
    """Return the graph at each penalty, for a valid variogram."""
    d = len(variogram)
    if d == 2:  # nobody can vote, and one graph is connected
        return np.tile(~np.eye(2, dtype=bool), (len(alphas), 1, 1))
    tasks = [(variogram, m, alphas) for m in range(d)]
    ballots = run_tasks(
        _ballot, tasks, n_jobs=n_jobs, verbose=verbose, description="Directions"
    )
    votes = np.zeros((len(alphas), d, d), dtype=np.int32)
    for ballot in ballots:
        votes += np.unpackbits(ballot, axis=-1, count=d)
    return 2 * votes > d - 2


def _ballot(variogram: Floats, m: int, alphas: Floats) -> np.ndarray:
    """Return the edges that direction e_m finds at each penalty, as packed bits."""
    d = len(variogram)
    covariance = variogram_to_covariance(variogram, m)
    covariance[m, m] = 1
    spreads = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(spreads, spreads)
    selected = np.zeros((len(alphas), d, d), dtype=bool)
    for node in np.delete(np.arange(d), m).tolist():
        others = np.delete(np.arange(d), [m, node])
        selected[:, node, others] = _lasso_support(
            correlation[np.ix_(others, others)], correlation[others, node], alphas
        )
    return np.packbits(selected | selected.transpose(0, 2, 1), axis=-1)


def _lasso_support(gram: Floats, target: Floats, alphas: Floats) -> Bools:
    """Return where the minimiser of ½ bᵀGb − tᵀb + α‖b‖₁ is not zero, for each α."""
    with warnings.catch_warnings():
        # LARS says so when it passes over a regressor that repeats the others.
        warnings.simplefilter("ignore", ConvergenceWarning)
        knots, _, coefficients = lars_path_gram(
            target,
            gram,
            n_samples=1,
            alpha_min=alphas.min(),
            method="lasso",
            max_iter=20 * len(gram),
        )
    # The path is linear between knots, so the support there is the union of theirs.
    nonzero = np.abs(coefficients.T) > 1e-12
    after = np.searchsorted(-knots, -alphas).clip(max=len(knots) - 1)
    return nonzero[after] | nonzero[np.maximum(after - 1, 0)]
