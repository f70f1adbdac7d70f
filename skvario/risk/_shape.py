"""Whether a group's laws have the shape of its record, and the rays if they do not."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri_exp

from skvario._stats import choose_rows, count_given, rank_columns
from skvario._utils.typing import Floats
from skvario.risk import _tuning as tuned
from skvario.risk._copula import Group, Part, pair_table_of
from skvario.risk._rays import fit_rays


def add_rays(group: Group, margins: Floats) -> Group:
    """Give the rays the weight that the laws' misfit calls for."""
    paired = np.sum(~np.isnan(margins), axis=1) > 1
    n = np.count_nonzero(paired)
    if tuned.RAYS_TOP * n ** (2 / 3) < tuned.RAYS_FEWEST:
        return group
    pairs = ~np.eye(len(group.columns), dtype=bool)
    misfits = misfit(margins[paired], group.parts)[pairs]
    even = tuned.EVEN_FOR_A_PAIR if len(group.columns) == 2 else tuned.EVEN
    odds = (np.sqrt(np.mean(misfits**2)) / even) ** tuned.POWER
    if (weight := min(odds / (1 + odds), tuned.RAYS_MOST)) < tuned.RAYS_LEAST:
        return group
    rng = np.random.default_rng(0)
    untied = np.transpose([_untied(column, rng) for column in margins[paired].T])
    rows, weights = choose_rows(untied)
    rays = fit_rays(_fill_gaps(untied[rows]), weights, tuned.RAYS_TOP * n ** (-1 / 3))
    return group._replace(rays=rays, weight=float(weight))


def misfit(margins: Floats, parts: list[Part]) -> Floats:
    """Return for each pair its mean squared error, in standard errors of the record."""
    n, n_seen = len(margins), np.sum(~np.isnan(margins), axis=0).clip(1)
    start = int(np.abs(np.log(tuned.RUNGS * n ** (1 / 3))).argmin())
    total, count = np.zeros((2, *parts[0].correlation.shape))
    for top in tuned.RUNGS[start + tuned.MISFIT_RUNGS]:
        others = np.r_[top * tuned.MULTIPLES, tuned.FIXED]
        size, *hits = count_given(margins, -np.log(top), [-np.inf, *-np.log(others)])
        size = size.clip(1)
        # Ties may put more of a column above a level than its share, or less.
        leads = np.abs(size.diagonal() / n_seen / top - 1) < 0.25
        for other, found in zip(others, hits / size, strict=True):
            share = np.sum(margins > -np.log(other), axis=0) / n_seen
            follows = np.abs(share - other) < 0.1 * min(other, 1 - other) + 1 / n
            expected = pair_table_of(parts, top, other)
            middle = (found + expected) / 2
            variance = middle * (1 - middle) / size + size**-2
            total += np.outer(leads, follows) * (found - expected) ** 2 / variance
            count += np.outer(leads, follows)
    return total / count.clip(1)


def _untied(column: Floats, rng: np.random.Generator) -> Floats:
    """Rank a column again, and let chance break its ties."""
    order, margins = rng.permutation(len(column)), np.empty(len(column))
    margins[order] = rank_columns(column[order, None], "ordinal")[0][:, 0]
    return margins


def _fill_gaps(margins: Floats) -> Floats:
    """Give each gap the value of the row that is nearest in the closest columns."""
    gaps, filled = np.isnan(margins), margins.copy()
    scores = np.nan_to_num(-ndtri_exp(-margins))
    kinship = np.abs(scores.T @ scores)
    for j in np.flatnonzero(gaps.any(axis=0)):
        kin = [k for k in np.argsort(-kinship[j]) if k != j][:3]
        donors = np.flatnonzero(~gaps[:, j])
        nearest = KDTree(scores[np.ix_(donors, kin)]).query(
            scores[np.ix_(gaps[:, j], kin)]
        )[1]
        filled[gaps[:, j], j] = margins[donors[nearest], j]
    return filled
