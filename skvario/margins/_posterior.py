"""Posteriors of a few parameters, for many records at once.

A *loss* is minus the log posterior. It takes parameters of shape (n_records, n_points,
n_parameters), scaled to be of order 1, and is infinite where a record rules them out.
Fixed points are laid around its minimum and reweighted, so every answer is repeatable.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax, stdtrit
from scipy.stats import qmc
from sklearn.exceptions import ConvergenceWarning

from skvario._stats import solve
from skvario._utils.floats import NEAR_ZERO
from skvario._utils.messages import warn
from skvario._utils.storage import stored
from skvario._utils.typing import Floats

Loss = Callable[[Floats], Floats]

#: The centre and the scale of the prior on a shape. They suit rain, floods and heat.
SHAPE_PRIOR = (0.05, 0.15)
# A record of about this many values can overrule the prior on the shape.
LONG_RECORD = 400
# The fixed points are Student's with these degrees of freedom, so that their tails are
# heavier than a posterior's. Stored fits depend on this number.
POINT_FREEDOM = 5
# Derivatives are taken by central differences with this step.
DIFFERENCE_STEP = 2e-4
# Newton's method takes this many steps at most, and tries these fractions of each.
MAX_NEWTON_STEPS, STEP_FRACTIONS = 60, 0.4 ** np.arange(8)
# A step that lowers a loss by less than this moves no answer that matters.
NEGLIGIBLE_GAIN = 0.01
# In `find_level`, these t span from 27 spreads below the centre to 5e12 above it.
SEARCH_RANGE = -4, 30


@stored
class Posterior(NamedTuple):
    """Weighted draws, centre + root · point, for each record."""

    #: Of shape (n_records, n_parameters).
    centre: Floats
    #: Of shape (n_records, n_parameters, n_parameters).
    root: Floats
    #: Of shape (n_records, n_points). Each row sums to 1.
    weights: Any

    def take(self, records: Any) -> "Posterior":
        """Return the posterior of some records."""
        return Posterior._make(part[records] for part in self)

    @property
    def draws(self) -> Floats:
        """The parameters, of shape (n_records, n_points, n_parameters)."""
        points = fixed_points(self.weights.shape[1], self.centre.shape[1])
        return self.centre[:, None] + points @ self.root.mT

    def moments(self) -> tuple[Floats, Floats]:
        """Return the means and the covariances."""
        draws, weights = self.draws, self.weights[:, None]
        mean = weights @ draws / weights.sum(axis=2, keepdims=True)
        centred = draws - mean
        return mean[:, 0], centred.mT * weights @ centred


def shape_loss(shape: Floats, prior: tuple[float, float], n: Any) -> Floats:
    """Return minus the log prior of shapes, for records of `n` values.

    (shape − centre) / scale is Student's t with 2 + (400 / n)² degrees of freedom. That
    is nearly normal for a short record, while a long one can overrule it.
    """
    centre, scale = prior
    freedom = 2 + (LONG_RECORD / n) ** 2
    return (freedom + 1) / 2 * np.log1p(((shape - centre) / scale) ** 2 / freedom)


def find_mode(loss: Loss, start: Floats, within: float) -> tuple[Floats, Floats]:
    """Return the minima, and roots R of the inverse curvature R Rᵀ there.

    `start` has the shape (n_records, n_parameters). Newton's method, with a line
    search, leaves a record once no step lowers its loss by `within`.
    """
    mode, (n, p) = start, start.shape
    going = np.ones(n, dtype=bool)
    unit, (i, j) = np.eye(p), np.triu_indices(p, 1)
    # The differences are taken along each axis, and along each sum of two axes.
    offsets = DIFFERENCE_STEP * np.r_[unit, unit[i] + unit[j]]
    for _ in range(MAX_NEWTON_STEPS):
        values = loss(mode[:, None] + np.r_[offsets, -offsets, 0 * unit[:1]])
        here = values[:, -1:]
        up, down = np.split(np.fmin(values[:, :-1] - here, 1e3), 2, axis=1)
        second = (up + down) / DIFFERENCE_STEP**2
        hessian = second[:, :p, None] * unit
        hessian[:, j, i] = (second[:, p:] - second[:, i] - second[:, j]) / 2
        # With positive eigenvalues, every step goes downhill.
        eigenvalues, axes = np.linalg.eigh(hessian)
        root = axes / np.sqrt(np.abs(eigenvalues) + 0.01)[:, None]
        descent = (down - up)[:, None, :p] / (2 * DIFFERENCE_STEP)
        step = descent @ root @ root.mT
        trials = mode[:, None] + np.r_[0, STEP_FRACTIONS][:, None] * step
        losses = loss(trials)
        gains = here[:, 0] - losses.min(axis=1)
        going &= gains > within
        if not going.any():
            break
        mode = trials[np.arange(n), losses.argmin(axis=1) * going]
    if np.any(gains[going] > NEGLIGIBLE_GAIN):
        warn(
            "The fit of a tail did not converge, so its levels may be off. Look for "
            "wrong or repeated values among the highest.",
            ConvergenceWarning,
        )
    return mode, root


def find_posterior(loss: Loss, start: Floats, n: int) -> tuple[Posterior, Floats]:
    """Return `n` weighted draws, and the logarithm of the integral of exp(−loss).

    This is importance sampling, so the mode need only be near: it places the points.
    """
    mode, root = find_mode(loss, start, within=NEGLIGIBLE_GAIN)
    at_mode = root @ root.mT
    # Fewer points first find where the mass lies, which is to one side of the mode.
    pilot, _ = _reweight(loss, mode, at_mode, n // 4)
    centre, covariance = pilot.moments()
    return _reweight(loss, centre, covariance + at_mode / 20, n)


def _reweight(
    loss: Loss, centre: Floats, covariance: Floats, n: int
) -> tuple[Posterior, Floats]:
    """Weigh `n` points by exp(−loss), over the density that they were laid with."""
    points = fixed_points(n, centre.shape[1])
    root: Any = np.linalg.cholesky(covariance)
    log_kernel = np.log1p(points**2 / POINT_FREEDOM).sum(axis=1)
    losses = loss(centre[:, None] + points @ root.mT)
    logs = (POINT_FREEDOM + 1) / 2 * log_kernel - losses
    weights = softmax(logs, axis=1).astype(np.float32)
    log_evidence = logsumexp(logs, axis=1) + np.linalg.slogdet(root).logabsdet
    return Posterior(centre, root, weights), log_evidence


@lru_cache(maxsize=16)
def fixed_points(n: int, p: int) -> Floats:
    """Return `n` evenly spread draws of `p` independent Student variables."""
    return stdtrit(POINT_FREEDOM, qmc.Sobol(p, scramble=False).random(n) + 0.5 / n)


def weighted_quantiles(values: Floats, weights: Any, q: Any) -> Floats:
    """Return the quantiles along the last axis, as a new first axis."""
    weights = np.broadcast_to(weights, values.shape)
    return np.quantile(values, q, axis=-1, method="inverted_cdf", weights=weights)


def find_level(
    probability: Callable[..., Floats],
    targets: Floats,
    centre: Floats,
    spread: Floats,
    *args: Any,
) -> Floats:
    """Return the x at which a mean `probability` over draws falls to `targets`.

    `probability` takes levels with a last axis for the draws, and then `args`. The
    search is for t in x = centre + spread · sinh(t), which reaches any level.
    """

    def at(t: Floats, centre: Floats, spread: Floats, *args: Any) -> Floats:
        return probability((centre + spread * np.sinh(t))[..., None], *args)

    t, _ = solve(at, *SEARCH_RANGE, targets, centre, spread, *args)
    return centre + spread * np.sinh(t)


def region_boundary(
    loss: Loss, mode: Floats, root: Any, z: float, directions: Floats
) -> Floats:
    """Return the parameters on rays from the mode at which the loss is z² / 2 higher.

    `mode` and `root` are those of `find_mode`. The rays go along root · direction, and
    `directions` has the shape of the result, (n_records, n_rays, n_parameters). The
    logarithm of each ray's length is found by bisection.
    """
    start = mode[:, None]
    limit = loss(start) + z**2 / 2
    steps = _normalise(directions) @ root.mT * abs(z)
    log_length = np.zeros(directions.shape[:2])
    for change in 2 * 0.5 ** np.arange(15):
        ends = start + np.exp(log_length)[..., None] * steps
        log_length += np.where(loss(ends) < limit, change, -change)
    return ends


def profile_maximum(loss: Loss, mode: Floats, root: Any, z: float, of: Loss) -> Any:
    """Return the greatest value `of` parameters within z² / 2 of the least loss.

    That is the end of a profile likelihood interval. It is sought on rays from the
    mode, in ever narrower bundles around the best so far, so `of` may be infinite.
    """
    best, records = np.zeros_like(mode), np.arange(len(mode))
    bundle = np.r_[best[:1], fixed_points(64, mode.shape[1])]
    for width in 0.7 ** np.arange(16):
        directions = best[:, None] + width * bundle
        values = of(region_boundary(loss, mode, root, z, directions))
        best = _normalise(directions[records, values.argmax(axis=1)])
    return values.max(axis=1)


def _normalise(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(NEAR_ZERO)
