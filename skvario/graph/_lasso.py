"""The lasso on a correlation matrix, by a method that ties do not mislead.

scikit-learn's LARS passes over a regressor that ties with another, and its coordinate
descent is slow to settle on a support where correlations are as high as here.
"""

import numpy as np
from scipy.linalg.lapack import dposv

from skvario._utils.typing import Bools, Floats

# A coefficient, or a breach of the optimality conditions, that is only rounding.
_ROUNDING = 1e-10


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
        active = signs.nonzero()[0]
        rows, rest = correlation[active], alphas[k:, None]
        lines = np.array([rows[:, node], signs[active]])
        if active.size:
            lines = dposv(rows[:, active], lines.T)[1].T
        path = lines[0] - rest * lines[1]
        flipped = path * signs[active] < -_ROUNDING
        fitted = lines @ rows
        residuals = correlation[node] - fitted[0] + rest * fitted[1]
        breaches = np.abs(residuals) - rest
        breaches[:, node] = breaches[:, active] = 0

        failed = flipped.any(axis=1) | (breaches.max(axis=1) > _ROUNDING)
        n = int(failed.argmax()) if failed.any() else len(failed)
        supports[k : k + n, active] = np.abs(path[:n]) > _ROUNDING
        k += n
        if k == len(alphas):
            return supports
        if flipped[n].any():  # go as far as the signs hold, and drop what reaches zero
            start = path[n - 1] if n else coefficients[active]
            before, after = start[flipped[n]], path[n, flipped[n]]
            lengths = np.maximum(before / (before - after), 0)
            coefficients[active] = start + lengths.min() * (path[n] - start)
            dropped = active[flipped[n]][lengths == lengths.min()]
            signs[dropped] = coefficients[dropped] = 0
        else:  # admit the worst breaches together, so that a tie takes one step
            coefficients[active] = path[n]
            admitted = breaches[n] > breaches[n].max() / 2
            signs[admitted] = np.sign(residuals[n, admitted])
    raise ValueError(
        "The variogram is too nearly singular for the lasso. Give the estimator "
        "shrinkage='auto'."
    )
