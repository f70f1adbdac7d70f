"""Plausible copulas: each has one part of a fit's mixture, with a shifted strength.

A shift δ multiplies each row's deviations from its mean by e^−δ, on the scale of the
normal variables or of the paths. For a pair, that adds δ to Fisher's z of its
correlation. For any number of columns, it leaves a valid copula.
"""

from typing import Any

import numpy as np

from skvario._copula._conditional_extremes import ConditionalExtremes, tabulated
from skvario._copula._copula import Copula, Group
from skvario._copula._fit import MAX_EMPIRICAL_WEIGHT, to_correlation
from skvario._copula._update import PRIOR_DEVIATION
from skvario._utils.typing import Floats, Ints

#: In n independent rows, the variance of Fisher's z in the tail is this times n^(−2/3).
Z_VARIANCE = 4
#: The weights of a mixture come from a pairwise likelihood, and are too sure. So parts
#: are drawn by this power of them.
WEIGHT_EXPONENT = 0.5


def shift_deviation(n_rows: float) -> float:
    """Return the posterior deviation of Fisher's z, given `n_rows` independent rows."""
    return (PRIOR_DEVIATION**-2 + n_rows ** (2 / 3) / Z_VARIANCE) ** -0.5


def choose_parts(copula: Copula, uniforms: Floats) -> Ints:
    """Return a part of each group for each uniform number, of shape (n, n_groups)."""
    ends = [np.power(g.weights, WEIGHT_EXPONENT).cumsum() for g in copula.groups]
    return np.transpose([end.searchsorted(uniforms * end[-1]) for end in ends])


def shifted(copula: Copula, parts: Ints, shift: float) -> Copula:
    """Return the copula that has only these parts of the groups, all shifted."""
    each = zip(copula.groups, parts, strict=True)
    return Copula([_shifted(group, part, shift) for group, part in each])


def _shifted(group: Group, part: int, shift: float) -> Group:
    d, factor = group.columns.size, np.exp(-shift)
    pull = factor * np.eye(d) + (1 - factor) / d
    # With the conditional extremes model, the first family keeps every event possible.
    kept = group.components[part % len(group.components)]
    correlation = to_correlation(pull @ kept.correlation @ pull)
    alone = Group(group.columns, [kept._replace(weight=1.0, correlation=correlation)])
    if part < len(group.components) or d == 1:
        return alone
    model: Any = group.empirical
    return alone._replace(empirical=_pulled(model, pull), weight=MAX_EMPIRICAL_WEIGHT)


def _pulled(model: ConditionalExtremes, pull: Floats) -> ConditionalExtremes:
    a, b, c = model.lines
    lines = np.array([a @ pull, b @ pull, c])
    points = (model.points @ pull).astype(np.float32)
    return tabulated(model._replace(points=points, lines=lines))


def family_chi(copula: Copula, share: float) -> Floats:
    """Return the families' χ at a top share, less what independent columns have."""
    families = Copula([Group(*group[:2]) for group in copula.groups])
    chi = (families.pair_probabilities(share) / share - share) / (1 - share)
    np.fill_diagonal(chi, 1)
    return chi.clip(0, 1)
