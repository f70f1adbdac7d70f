"""Draws of a fit: equally plausible fits, made without refitting.

Each has margins from their posteriors, errors in any scaler's terms, and one part of
the copula's mixture with an error in its strength. Columns that share their storms
share their errors, so the columns' draws are joined by a Gaussian copula.
"""

from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from skvario._copula import choose_parts, family_chi, shift_deviation, shifted
from skvario._joint._column import stationary_draws
from skvario._joint._distribution import JointDistribution
from skvario._nonstationary import States
from skvario._stats import midpoints
from skvario._utils.typing import Floats, Ints
from skvario.margins import Margins, resample_draws

#: The number of whole fits behind predictive rows and years, and a loss's interval.
#: They are few, as each needs a simulation.
N_FITS = 128
#: Two columns' errors have the correlation χ to this power, with χ at this top share.
CHI_EXPONENT, CHI_SHARE = 0.5, 0.05
#: A whole fit's shift is rounded to this part of its deviation, so that many fits share
#: a copula, which may be slow to make.
SHIFT_STEP = 0.5
#: The error of the logarithm of the years' unevenness, in a record of some decades.
UNEVENNESS_DEVIATION = 0.5


class Draws(NamedTuple):
    """n draws of a fit, as arrays."""

    joint: JointDistribution
    #: For each column: its n stationary margins; and the errors of its states' location
    #: and log scale, as a factor of shape (2, n_states, k) and k × n normal numbers.
    stationary: list[Any]
    term_errors: list[tuple[Floats, Floats]]
    #: The part of each group's mixture, of shape (n, n_groups).
    parts: Ints
    #: The shifts of the dependence, in units of their `deviation`.
    shifts: Floats
    deviation: float
    #: The mean of the pairs' χ.
    chi: float

    def states(self, states: Ints, draws: Ints) -> States:
        """Return each of `states` under each of `draws`.

        The last axis of `states` becomes one of n_states × n_draws.
        """
        estimate = self.joint.margins.states
        location = estimate.location[states].repeat(draws.size, axis=-2)
        scale = estimate.scale[states].repeat(draws.size, axis=-2)
        for j, (factor, normals) in enumerate(self.term_errors):
            errors = factor[:, states] @ normals[:, draws]
            moved, log_widened = errors.reshape(2, *scale.shape[:-1])
            location[..., j] += scale[..., j] * moved
            scale[..., j] *= np.exp(log_widened)
        return estimate._replace(location=location, scale=scale)

    def margins(self, states: States, draws: Any) -> Margins:
        """Return the margins of one draw, or of another draw in each state."""
        stationary = [column.take(draws) for column in self.stationary]
        return replace(self.joint.margins, stationary=stationary, states=states)


def draw(joint: JointDistribution, n: int, rng: np.random.Generator) -> Draws:
    """Return n draws, as a Latin hypercube sample."""
    chi, d = family_chi(joint.copula, CHI_SHARE), joint.n_columns
    values, vectors = np.linalg.eigh(chi**CHI_EXPONENT)
    root = vectors * np.sqrt(values.clip(0)) @ vectors.T
    quantiles = midpoints(n)

    def ranks(count: int) -> Ints:
        """Return correlated permutations, of shape (d, count, n)."""
        normals = np.tensordot(root, rng.standard_normal((d, count, n)), 1)
        return normals.argsort().argsort()

    stationary = [
        resample_draws(*stationary_draws(column), column.margins.n_observed[0], *order)
        for column, order in zip(joint.singles, ranks(2), strict=True)
    ]
    factors = [find() for find in joint.margins.states.errors or ()]
    normals = ndtri(quantiles)[ranks(max((f.shape[2] for f in factors), default=0))]
    term_errors = [(f, normals[j, : f.shape[2]]) for j, f in enumerate(factors)]
    parts = choose_parts(joint.copula, rng.permutation(quantiles))
    shifts = ndtri(rng.permutation(quantiles))
    mean_chi = (chi.sum() - d) / max(d * (d - 1), 1)
    deviation = shift_deviation(_independent_rows(joint))
    return Draws(joint, stationary, term_errors, parts, shifts, deviation, mean_chi)


def _independent_rows(joint: JointDistribution) -> float:
    """Return how many independent rows the dependence was fitted to.

    A pair has only its shared rows. Among more columns the pairs inform each other, so
    the number nears that of the shortest column.
    """
    sample, shortest = joint.sample, joint.margins.n_observed.min()
    own = min(2 / joint.n_columns, 1)
    return (own * sample.weights.sum() + (1 - own) * shortest) / sample.inflation.mean()


def draw_fits(
    joint: JointDistribution, n: int, rng: np.random.Generator
) -> list[JointDistribution]:
    """Return n draws as whole fits, which have the states of `joint`."""
    draws, states = draw(joint, n, rng), np.arange(len(joint.margins.states.scale))
    shifts = np.round(draws.shifts / SHIFT_STEP) * SHIFT_STEP * draws.deviation
    # Reversed, the shifts are another even sample of normal numbers.
    errors = np.exp(UNEVENNESS_DEVIATION * draws.shifts[::-1])
    unevenness = joint.time_base.unevenness * errors
    copula, fits = cache(partial(shifted, joint.copula)), []
    for k, (parts, shift) in enumerate(zip(draws.parts, shifts, strict=True)):
        fit = replace(
            joint,
            time_base=joint.time_base._replace(unevenness=unevenness[k]),
            margins=draws.margins(draws.states(states, np.array([k])), k),
            copula=copula(tuple(parts), shift),
            observations=None,
            drawn=True,
        )
        fits.append(fit)
    return fits
