"""Lasso neighbourhood selection, with a majority vote over the unit directions.

The lasso is solved by a method that ties do not mislead. scikit-learn's LARS passes
over a regressor that ties with another, and its coordinate descent is slow to settle on
a support where correlations are as high as here.
"""

import numpy as np
from scipy.linalg.lapack import dposv

from skvario._stats import central_places
from skvario._utils.parallel import run_tasks
from skvario._utils.typing import Bools, Floats
from skvario.geometry import variogram_to_covariance

#: More voters than this change few edges, and a graph's F1 score by under 0.01.
MOST_VOTERS = 40
# A coefficient, or a breach of the optimality conditions, that is only rounding.
_ROUNDING = 1e-10


def adjacency_path(
    variogram: Floats, alphas: Floats, n_jobs: int | None, verbose: int
) -> Bools:
    """Return the graph at each penalty, for a valid variogram."""
    d = len(variogram)
    if d == 2:  # nobody can vote, and one graph is connected
        return np.tile(~np.eye(2, dtype=bool), (len(alphas), 1, 1))
    # All columns vote, or an even spread from the central to the remote ones.
    n_voters = min(d, MOST_VOTERS)
    voters = np.argsort(variogram.sum(axis=1))[central_places(n_voters, d)]
    tasks = [(variogram, m, alphas) for m in voters.tolist()]
    ballots = run_tasks(
        _ballot, tasks, n_jobs=n_jobs, verbose=verbose, description="Directions"
    )
    votes = np.zeros((len(alphas), d, d), dtype=np.int32)
    for ballot in ballots:
        votes += np.unpackbits(ballot, axis=-1, count=d)
    abstains = np.bincount(voters, minlength=d)  # on the edges at the voter's column
    return 2 * votes > n_voters - np.add.outer(abstains, abstains)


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


def neighbors(correlation: Floats, node: int, alphas: Floats) -> Bools:
    """Return the support of the lasso of one column on the others, for each α.

    It minimises ½ bᵀGb − tᵀb + α‖b‖₁ for falling α, by an active-set method that
    guesses the signs of b. Given them, b is linear in α. It is the solution for as long
    as it keeps those signs and no other column's covariance with the residual passes α.
    """
    d = len(correlation)
    supports = np.zeros((len(alphas), d), dtype=bool)
    signs, coefficients = np.zeros(d), np.zeros(d)
    k = 0
    for _ in range(100 * d):  # it takes about one guess for each neighbour
        (active,) = signs.nonzero()
        rows, rest = correlation[active], alphas[k:, None]
        guess = signs[active]
        lines = np.array([rows[:, node], guess])
        if active.size:
            _, solution, singular = dposv(rows[:, active], lines.T)
            if singular:
                break
            lines = solution.T
        intercept, slope = lines
        path = intercept - rest * slope
        flipped = path * guess < -_ROUNDING
        fitted_intercept, fitted_slope = lines @ rows
        residuals = correlation[node] - fitted_intercept + rest * fitted_slope
        breaches = np.abs(residuals) - rest
        breaches[:, node] = breaches[:, active] = 0

        failed = flipped.any(axis=1) | (breaches.max(axis=1) > _ROUNDING)
        n = int(failed.argmax()) if failed.any() else len(failed)
        supports[k : k + n, active] = np.abs(path[:n]) > _ROUNDING
        k += n
        if k == len(alphas):
            return supports
        wrong_sign, reached, breach = flipped[n], path[n], breaches[n]
        if wrong_sign.any():  # go as far as the signs hold, and drop what reaches zero
            start = path[n - 1] if n else coefficients[active]
            before, after = start[wrong_sign], reached[wrong_sign]
            lengths = np.maximum(before / (before - after), 0)
            shortest = lengths.min()
            coefficients[active] = start + shortest * (reached - start)
            dropped = active[wrong_sign][lengths == shortest]
            signs[dropped] = coefficients[dropped] = 0
        else:  # admit the worst breaches together, so that a tie takes one step
            coefficients[active] = reached
            admitted = breach > breach.max() / 2
            signs[admitted] = np.sign(residuals[n, admitted])
    raise ValueError(
        "The variogram is too nearly singular for the lasso. Give the estimator "
        "shrinkage='auto'."
    )
