"""The upper tail of a weighted sum of the columns."""

import numpy as np

from skvario._utils.messages import name_columns, warn
from skvario._utils.typing import Floats
from skvario.exceptions import ExtrapolationWarning
from skvario.risk._model import Model

# Half of the rows are plain draws. In the others one column is in a share of its tail
# that is one of these multiples of 1 − q; the last is for the mean of a heavy tail.
_N_ROWS, _DEPTHS = 200_000, np.array([5, 0.2, 0.005])


def tail_of_sum(model: Model, weights: Floats, q: float) -> tuple[float, float]:
    """Return the sum's `q` quantile and its mean beyond, by importance sampling."""
    held = np.flatnonzero(weights)
    if not held.size:
        raise ValueError("weights must not all be 0.")
    model.warn_if_rare(np.where(weights > 0, -np.log1p(-q), 0))
    if (short := np.flatnonzero((weights < 0) & ((1 - q) * model.n_observed < 1))).size:
        warn(
            f"With a negative weight on {name_columns(short, model.names)}, low "
            "values matter, and those never pass the record: the result may be too "
            "small. Change the sign of such a column before the fit.",
            ExtrapolationWarning,
        )
    model = model.select(held)
    weights, rng = weights[held], np.random.default_rng(0)

    shares = np.minimum((1 - q) * _DEPTHS, 0.5)
    sizes = np.full(
        len(held) * len(shares), _N_ROWS // (2 * len(held) * len(shares)) + 1
    )
    lows = np.where(weights[:, None] > 0, -np.log(shares), 0)
    highs = np.where(weights[:, None] > 0, np.inf, -np.log1p(-shares))
    free = np.zeros(len(held)), np.full(len(held), np.inf)
    boxes = [free]
    for j, depth in np.ndindex(lows.shape):
        own = np.arange(len(held)) == j
        boxes.append(
            (np.where(own, lows[j, depth], 0), np.where(own, highs[j, depth], np.inf))
        )
    sums, masses = [], []
    for box, n in zip(boxes, [_N_ROWS // 2, *sizes], strict=True):
        rows = model.copula.draw(*box, n, rng)
        inside = (rows[:, :, None] >= lows) & (rows[:, :, None] <= highs)
        masses.append(1 / (_N_ROWS // 2 + sizes[0] * inside.sum(axis=1) @ (1 / shares)))
        sums.append(model.to_units(rows, 0) @ weights)

    values, mass = np.concatenate(sums), np.concatenate(masses)
    order = np.argsort(-values)
    beyond = np.cumsum(mass[order]) / mass.sum()
    quantile = values[order[np.searchsorted(beyond, 1 - q)]]
    if any(m.shape >= 1 and w > 0 for m, w in zip(model.margins, weights, strict=True)):
        return float(quantile), np.inf
    excess = np.average((values - quantile).clip(0), weights=mass)
    return float(quantile), float(quantile + excess / (1 - q))
