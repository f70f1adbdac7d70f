"""Lasso neighbourhood selection, with a majority vote over the unit directions."""

import numpy as np

from skvario._utils.parallel import run_tasks
from skvario._utils.typing import Bools, Floats, Ints
from skvario.geometry import variogram_to_covariance
from skvario.graph._lasso import neighbors

#: More voters than this change few edges, and a graph's F1 score by under 0.01.
MOST_VOTERS = 40


def adjacency_path(
    variogram: Floats, alphas: Floats, n_jobs: int | None, verbose: int
) -> Bools:
    """Return the graph at each penalty, for a valid variogram."""
    d = len(variogram)
    if d == 2:  # nobody can vote, and one graph is connected
        return np.tile(~np.eye(2, dtype=bool), (len(alphas), 1, 1))
    voters = _voters(variogram)
    tasks = [(variogram, m, alphas) for m in voters.tolist()]
    ballots = run_tasks(
        _ballot, tasks, n_jobs=n_jobs, verbose=verbose, description="Directions"
    )
    votes = np.zeros((len(alphas), d, d), dtype=np.int32)
    for ballot in ballots:
        votes += np.unpackbits(ballot, axis=-1, count=d)
    abstains = np.bincount(voters, minlength=d)  # on the edges at its own column
    return 2 * votes > len(voters) - np.add.outer(abstains, abstains)


def _voters(variogram: Floats) -> Ints:
    """Return all columns, or an even spread from the central to the remote ones."""
    d = len(variogram)
    n_voters = min(d, MOST_VOTERS)
    ranks = (np.arange(n_voters) + 0.5) * d / n_voters
    return np.argsort(variogram.sum(axis=1))[ranks.astype(int)]


def _ballot(variogram: Floats, m: int, alphas: Floats) -> np.ndarray:
    """Return the edges that direction e_m finds at each penalty, as packed bits."""
    d = len(variogram)
    others = np.delete(np.arange(d), m)
    covariance = variogram_to_covariance(variogram, m)[np.ix_(others, others)]
    spreads = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(spreads, spreads)
    selected = np.zeros((len(alphas), d, d), dtype=bool)
    for node, column in enumerate(others):
        selected[:, column, others] = neighbors(correlation, node, alphas)
    return np.packbits(selected | selected.transpose(0, 2, 1), axis=-1)
