"""Posteriors of a few parameters, for many records at once.

A *loss* is minus the log posterior. It takes parameters of shape (records, points,
parameters), scaled to be of order 1, and is infinite where a record rules them out.
Fixed points are laid around its minimum and reweighted, so every answer is repeatable.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax, stdtrit
from scipy.stats import qmc

from skvario._utils.storage import stored
from skvario._utils.typing import Floats

Loss = Callable[[Floats], Floats]

#: The centre and the scale of the prior on a shape. They suit rain, floods and heat.
SHAPE_PRIOR = (0.05, 0.15)
# It is normal for a short record, and Student's for one of about so many values or
# more, which can then overrule it, as claims with a shape of 1 do.
_LONG = 400
# The points have heavier tails than a posterior. They are part of the stored format.
_FREEDOM = 5
# The step of the differences, the most steps of Newton's method, and its line search.
_STEP, _MOST_STEPS, _PARTS = 2e-4, 60, 0.4 ** np.arange(8)


@stored
class Posterior(NamedTuple):
    """Weighted draws, centre + root · point, for each record."""

    centre: Floats
    root: Floats
    weights: Any

    def take(self, records: Any) -> "Posterior":
        """Return that of some records."""
        return Posterior._make(part[records] for part in self)

    @property
    def draws(self) -> Floats:
        """The parameters, of shape (records, points, parameters)."""
        points = fixed_points(self.weights.shape[1], self.centre.shape[1])
        return self.centre[:, None] + points @ self.root.mT

    def moments(self) -> tuple[Floats, Floats]:
        """Return the means and the covariances."""
        draws, weights = self.draws, self.weights[:, None]
        centred = draws - (mean := weights @ draws / weights.sum(2, keepdims=True))
        return mean[:, 0], centred.mT * weights @ centred


def shape_loss(shape: Floats, prior: tuple[float, float], n: Any) -> Floats:
    """Return minus the log prior of shapes, for records of `n` values."""
    squares = ((shape - prior[0]) / prior[1]) ** 2
    freedom = 2 + (_LONG / n) ** 2
    return (freedom + 1) / 2 * np.log1p(squares / freedom)


def find_mode(loss: Loss, start: Floats, within: float) -> tuple[Floats, Floats]:
    """Return the minima, and roots of the inverse curvature there.

    Newton's method leaves a record once no step lowers its loss by `within`.
    """
    mode, (n, p) = start, start.shape
    going = np.ones(n, dtype=bool)
    unit, (i, j) = np.eye(p), np.triu_indices(p, 1)
    stencil = _STEP * np.r_[unit, unit[i] + unit[j]]
    for _ in range(_MOST_STEPS):
        values = loss(mode[:, None] + np.r_[stencil, -stencil, 0 * unit[:1]])
        here = values[:, -1:]
        up, down = np.split(np.fmin(values[:, :-1] - here, 1e3), 2, axis=1)
        bends = (up + down) / _STEP**2
        curvature = bends[:, :p, None] * unit
        curvature[:, j, i] = (bends[:, p:] - bends[:, i] - bends[:, j]) / 2
        sizes, axes = np.linalg.eigh(curvature)
        root = axes / np.sqrt(np.abs(sizes) + 0.01)[:, None]
        step = (down - up)[:, None, :p] / (2 * _STEP) @ root @ root.mT
        trials = mode[:, None] + np.r_[0, _PARTS][:, None] * step
        losses = loss(trials)
        going &= losses.min(axis=1) < here[:, 0] - within
        if not going.any():
            break
        mode = trials[np.arange(n), losses.argmin(axis=1) * going]
    return mode, root


def find_posterior(loss: Loss, start: Floats, n: int) -> tuple[Posterior, Floats]:
    """Return `n` weighted draws, and the logarithm of the integral of exp(−loss)."""
    centre, root = find_mode(loss, start, within=0.01)
    # Fewer points first find where the mass lies, which is to one side of the mode.
    pilot = _reweight(
        loss, centre, np.linalg.cholesky(around := root @ root.mT), n // 4
    )
    centre, covariance = pilot[0].moments()
    return _reweight(loss, centre, np.linalg.cholesky(covariance + around / 20), n)


def _reweight(loss: Loss, centre: Floats, root: Any, n: int) -> Any:
    points = fixed_points(n, centre.shape[1])
    logs = (_FREEDOM + 1) / 2 * np.log1p(points**2 / _FREEDOM).sum(axis=1)
    logs = logs - loss(centre[:, None] + points @ root.mT)
    weights = softmax(logs, axis=1).astype(np.float32)
    evidence = logsumexp(logs, axis=1) + np.linalg.slogdet(root)[1]
    return Posterior(centre, root, weights), evidence


@lru_cache(maxsize=16)
def fixed_points(n: int, p: int) -> Floats:
    """Return `n` evenly spread draws of `p` independent Student variables."""
    return stdtrit(_FREEDOM, qmc.Sobol(p, scramble=False).random(n) + 0.5 / n)


def weighted_quantiles(values: Floats, weights: Any, q: Any) -> Floats:
    """Return the quantiles along the last axis, as a new first axis."""
    order = np.argsort(values, axis=-1)
    weights = np.take_along_axis(np.broadcast_to(weights, values.shape), order, -1)
    totals = np.cumsum(weights, axis=-1, dtype=np.float64)
    places = np.stack([np.argmax(totals >= x * totals[..., -1:], -1) for x in q], -1)
    found = np.take_along_axis(values, np.take_along_axis(order, places, -1), -1)
    return np.moveaxis(found, -1, 0)


def profile_maximum(loss: Loss, mode: Floats, root: Any, z: float, of: Loss) -> Any:
    """Return the greatest value `of` parameters within z² / 2 of the least loss.

    That is the end of a profile likelihood interval. It is sought on rays from the
    mode, in ever narrower bundles, so `of` may be infinite.
    """
    best, each = np.zeros_like(mode), np.arange(len(mode))
    limit = loss(mode[:, None]) + z**2 / 2
    for width in 0.7 ** np.arange(16):
        rays = (
            best[:, None] + width * np.r_[0 * best[:1], fixed_points(64, best.shape[1])]
        )
        rays /= np.linalg.norm(rays, axis=2, keepdims=True).clip(1e-300)
        steps, log_length = rays @ root.mT * abs(z), np.zeros(rays.shape[:2])
        for change in 2 * 0.5 ** np.arange(15):
            ends = mode[:, None] + np.exp(log_length)[..., None] * steps
            log_length += np.where(loss(ends) < limit, change, -change)
        best = rays[each, (values := of(ends)).argmax(axis=1)]
    return values.max(axis=1)
