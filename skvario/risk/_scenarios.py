"""Rows drawn from a fit, in the data's units."""

from typing import Any

import numpy as np

from skvario._stats import FEW, Bounds, pick, rough_rarity
from skvario._utils.messages import name_columns
from skvario._utils.typing import Bools, Floats
from skvario.risk._distribution import JointDistribution, check_condition

# An exact value stands for an interval this thin, on the exponential scale.
_THIN = 1e-6
# The draws are good down to a probability of e to minus this.
_RAREST = 300
#: In rows that are rich in extremes, one column is in one of these outer shares.
OUTER_SHARES = np.array([3e-2, 2e-3, 1e-4, 5e-6, 1e-7])


def draw_scenarios(
    joint: JointDistribution,
    least: Floats,
    exact: Floats,
    n: int,
    rng: np.random.Generator,
) -> Floats:
    """Return rows that exceed `least` and equal `exact`, where those are not NaN."""
    low, high, weights = _boxes(joint, least, exact)
    rows = np.empty((n, len(least)), order="F")
    if not (low > 0).any() and np.isinf(high).all():
        states = rng.choice(len(weights), n, p=weights) if len(weights) > 1 else 0
        rows = joint.margins.levels(joint.copula.draw(low[0], high[0], n, rng), states)
    else:
        # Each state has a box, so a few must stand for all.
        guess = np.exp(-rough_rarity(Bounds.above(low)).clip(max=600))
        order = joint.margins.states.order()
        possible = weights * guess * (low < high).all(axis=1)
        states, shares = pick(possible[order], 2 * FEW)
        states = order[states]
        check_condition(len(states))
        logs = joint.copula.log_probabilities(low[states], high[states])
        check_condition(logs.max() > -_RAREST)
        shares *= np.exp(logs - logs.max()) / guess[states]
        shares /= shares.sum()
        chosen = rng.choice(states, n, p=shares) if shares[0] < 1 else states.repeat(n)
        for k in np.unique(chosen):
            batch = np.flatnonzero(chosen == k)
            drawn = joint.copula.draw(low[k], high[k], len(batch), rng)
            rows[batch] = joint.margins.levels(drawn, k)
    for classes, column, level in zip(
        joint.margins.classes, rows.T, least, strict=True
    ):
        if classes.whole and not classes.values.size:
            np.fmax(column.round(), np.floor(level) + 1, out=column)
    np.fmax(rows, np.nextafter(least, np.inf), out=rows)  # against rounding
    return np.where(np.isnan(exact), rows, exact)


def draw_outer(
    joint: JointDistribution, upper: Bools, n: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return about `n` rows that are rich in extremes, and their importance weights.

    Half are plain draws. The others are dealt evenly to the strata, each of which has
    one column in one of the `OUTER_SHARES`: at its top if it is `upper`, or else at its
    bottom. A row's weight is 1 / (1 + mean(1{it is in a stratum} / the share)).
    """
    lows = np.where(upper[:, None], -np.log(OUTER_SHARES), 0)
    highs = np.where(upper[:, None], np.inf, -np.log1p(-OUTER_SHARES))
    n_strata = lows.size
    strata = np.tile(np.arange(n_strata), max(n // 2 // n_strata, 1))
    plain = 0, strata.size
    leads = np.pad(strata // OUTER_SHARES.size, plain)
    low = np.pad(lows.flat[strata], plain)
    high = np.pad(highs.flat[strata], plain, constant_values=np.inf)
    rows = joint.copula.draw_led(leads, low, high, rng)
    density: Any = sum(
        np.sum((rows >= least) & (rows <= most), axis=1) / share
        for least, most, share in zip(lows.T, highs.T, OUTER_SHARES, strict=True)
    )
    _, shares = joint.exposure()
    states = rng.permutation(joint.margins.states.deal(shares, leads.size))
    return joint.margins.levels(rows, states), 1 / (1 + density / n_strata)


def _boxes(
    joint: JointDistribution, least: Floats, exact: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the condition's bounds in each state, and the state's weight."""
    margins, weights = (
        joint.margins,
        joint.exposure(~np.isnan([least, exact]).all(0))[1],
    )
    low = margins.rarities(least[None], 0)[0]
    high = margins.rarities(exact[None], np.inf)[0]
    for j in np.flatnonzero(~np.isnan(exact)).tolist():
        check_condition(not exact[j] <= least[j])
        if (classes := margins.classes[j]).values.size:
            if classes.snap(exact[j]) != exact[j]:
                raise ValueError(
                    f"at has {exact[j]:g}, which {name_columns([j], joint.names)} "
                    "never takes."
                )
            below = np.nextafter(exact, -np.inf)
            low[:, j] = margins.rarities(below[None], 0)[0, :, j]
            continue
        z = margins.states.standardise(exact[None])[0, :, j]
        floor = z <= margins.stationary[j].inverse(np.zeros(1))
        floor |= exact[j] <= margins.states.floors[j]
        weights = weights / np.where(floor, 1, margins.states.scale[:, j])  # a density
        low[:, j] = np.where(floor, low[:, j], high[:, j])
        high[:, j] += _THIN * ~floor
    return low, high, weights
