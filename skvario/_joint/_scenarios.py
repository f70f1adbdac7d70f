"""Rows drawn from a fit, in the data's units."""

from typing import Any

import numpy as np

from skvario._joint._distribution import JointDistribution, check_condition
from skvario._joint._draws import N_FITS, draw_fits
from skvario._stats import FEW, Bounds
from skvario._utils.messages import name_columns
from skvario._utils.typing import Bools, Floats, Ints

# An exact value stands for an interval this thin, on the exponential scale.
EXACT_WIDTH = 1e-6
# The draws are good down to a probability of e to minus this.
MAX_CONDITION_MARGIN = 300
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
    states: Any = 0
    if not low.any() and np.isinf(high).all():  # all states have the same box
        if weights.size > 1:
            states = rng.choice(weights.size, n, p=weights)
        drawn = joint.copula.draw(low[0], high[0], n, rng)
    else:
        states = _draw_states(joint, low, high, weights, n, rng)
        drawn = np.empty((n, least.size), order="F")
        for k in np.unique(states):
            batch = np.flatnonzero(states == k)
            drawn[batch] = joint.copula.draw(low[k], high[k], batch.size, rng)
    rows = joint.margins.levels(drawn, states)
    columns = zip(joint.margins.classes, rows.T, least, strict=True)
    for classes, column, level in columns:
        if classes.whole and not classes.values.size:
            np.fmax(column.round(), np.floor(level) + 1, out=column)
    np.fmax(rows, np.nextafter(least, np.inf), out=rows)  # against rounding
    return np.where(np.isnan(exact), rows, exact)


def draw_predictive(
    joint: JointDistribution,
    least: Floats,
    exact: Floats,
    n: int,
    rng: np.random.Generator,
) -> Floats:
    """Do as `draw_scenarios`, with each row from one of the fit's draws.

    Those in which a level lies beyond the end of a tail get none.
    """
    levels = np.fmax(least, exact)[None]

    def is_possible(fit: JointDistribution) -> bool:
        rarest = fit.margins.to_exponential(levels, 0).max(axis=2)  # in each state
        return rarest.min() < MAX_CONDITION_MARGIN / 4

    fits = list(filter(is_possible, draw_fits(joint, N_FITS, rng)))
    check_condition(len(fits))
    chosen, rows = rng.integers(len(fits), size=n), np.empty((n, least.size))
    for k in np.unique(chosen):
        batch = np.flatnonzero(chosen == k)
        rows[batch] = draw_scenarios(fits[k], least, exact, batch.size, rng)
    return rows


def _draw_states(
    joint: JointDistribution,
    low: Floats,
    high: Floats,
    weights: Floats,
    n: int,
    rng: np.random.Generator,
) -> Ints:
    """Draw `n` states, with probabilities proportional to weight · P(box)."""
    possible = weights * (low < high).all(axis=1)
    boxes = Bounds.above(low[None])
    (states,), (shares,) = joint.pick_states(boxes, possible[None], 2 * FEW)
    shares *= np.exp(joint.copula.log_probabilities(low[states], high[states]))
    total = shares.sum()
    check_condition(total > np.exp(-MAX_CONDITION_MARGIN))
    return (
        rng.choice(states, n, p=shares / total) if states.size > 1 else states.repeat(n)
    )


def draw_outer(
    joint: JointDistribution, upper: Bools, n: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return about `n` rows that are rich in extremes, and their importance weights.

    Half are plain draws. The others are dealt evenly to the strata, each of which has
    one column in one of the `OUTER_SHARES`: at its top if it is `upper`, or else at its
    bottom. A row's weight is 1 / (1 + mean(1{it is in a stratum} / the share)).
    """
    at_top = upper[:, None]
    lows = np.where(at_top, -np.log(OUTER_SHARES), 0)
    highs = np.where(at_top, np.inf, -np.log1p(-OUTER_SHARES))
    n_strata = lows.size
    strata = np.tile(np.arange(n_strata), max(n // 2 // n_strata, 1))
    plain = 0, strata.size  # the padding adds as many rows without bounds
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
    """Return the condition's box in each state, and the state's weight.

    The box's ends are on exponential margins, each of shape (n_states, n_columns).
    """
    margins, free = joint.margins, np.isnan(exact)
    asked = np.array([least, exact, np.nextafter(exact, -np.inf)])
    _, weights = joint.exposure(~np.isnan(asked).all(axis=0))
    low, at, just_below = margins.to_exponential(asked, 0)
    high = np.where(free, np.inf, at)
    for j in np.flatnonzero(~free).tolist():
        value, classes = exact[j], margins.classes[j]
        check_condition(not value <= least[j])
        if classes.values.size:  # the box is the whole class
            if classes.snap(value) != value:
                raise ValueError(
                    f"at has {value:g}, which {name_columns([j], joint.names)} never "
                    "takes."
                )
            low[:, j] = just_below[:, j]
            continue
        # A floor has a mass. Any other value has a density, which the scale divides.
        z = margins.states.standardise(asked)[1, :, j]
        lowest = margins.stationary[j].inverse(np.zeros(1))
        dense = (z > lowest) & (value > margins.states.floors[j])
        weights = weights / np.where(dense, margins.states.scale[:, j], 1)
        low[dense, j] = at[dense, j]
        high[dense, j] += EXACT_WIDTH
    return low, high, weights
