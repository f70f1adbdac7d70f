"""Rows drawn from a fit, in the data's units."""

import numpy as np

from skvario._utils.typing import Floats
from skvario.risk._events import Bounds
from skvario.risk._model import Model, check_condition
from skvario.risk._states import FEW, pick, rough_rarity

# An exact value stands for an interval this thin, on the exponential scale.
_THIN = 1e-6


def draw_scenarios(
    model: Model, least: Floats, exact: Floats, n: int, rng: np.random.Generator
) -> Floats:
    """Return rows that exceed `least` and equal `exact`, where those are not NaN."""
    low, high, weights = _boxes(model, least, exact)
    rows = np.empty((n, len(least)), order="F")
    if not (low > 0).any() and np.isinf(high).all():
        states = rng.choice(len(weights), n, p=weights) if len(weights) > 1 else 0
        rows = model.to_units(model.copula.draw(low[0], high[0], n, rng), states)
    else:
        # Each state has its own box, so a few must stand for all.
        guess = np.exp(-rough_rarity(Bounds.above(low)).clip(max=600))
        order = model.states.order()
        states, shares = pick(
            (weights * guess * (low < high).all(axis=1))[order], 2 * FEW
        )
        states = order[states]
        check_condition(len(states))
        logs = model.copula.log_chances(low[states], high[states])
        check_condition(logs.max() > -np.inf)
        shares *= np.exp(logs - logs.max()) / guess[states]
        chosen = (
            rng.choice(states, n, p=shares / shares.sum())
            if len(states) > 1
            else states.repeat(n)
        )
        for k in np.unique(chosen):
            own = np.flatnonzero(chosen == k)
            rows[own] = model.to_units(
                model.copula.draw(low[k], high[k], len(own), rng), k
            )
    np.fmax(rows, np.nextafter(least, np.inf), out=rows)  # against rounding
    return np.where(np.isnan(exact), rows, exact)


def _boxes(model: Model, least: Floats, exact: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the condition's bounds in each state, and the state's weight."""
    weights = model.exposure(~np.isnan(least) | ~np.isnan(exact))[1]
    low, high = (
        model.to_bounds(least[None], 0)[0],
        model.to_bounds(exact[None], np.inf)[0],
    )
    for j in np.flatnonzero(~np.isnan(exact)):
        check_condition(not exact[j] <= least[j])
        floor = (
            model.states.standardise(exact[None])[0, :, j] <= model.margins[j].knots[0]
        )
        floor |= exact[j] <= model.states.floors[j]
        weights = weights / np.where(floor, 1, model.states.scale[:, j])  # a density
        low[:, j] = np.where(floor, low[:, j], high[:, j])
        high[:, j] += _THIN * ~floor
    return low, high, weights
