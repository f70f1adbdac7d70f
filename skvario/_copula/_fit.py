"""Fitting each group: its families' correlations and weights, and any rays."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import num_obs_y, squareform
from scipy.special import ndtri_exp, softmax

from skvario._copula import _tuning as tuned
from skvario._copula._conditional_extremes import fit_rays
from skvario._copula._copula import Component, Group, pair_table_of
from skvario._copula._evidence import (
    PRIOR,
    Evidence,
    count_evidence,
    find_groups,
    normal_correlation,
)
from skvario._copula._families import FISHER_Z, Family, pair_table
from skvario._stats import choose_rows, count_given, rank_columns, seeded_by
from skvario._utils.memory import blocks
from skvario._utils.typing import Floats, Names
from skvario.geometry import to_pairs

#: The prior standard deviation of a pair's Fisher z about the variogram's.
START_DEVIATION = 0.25
#: The same, once the shift that all pairs have in common is known.
PAIR_DEVIATION = 0.15
#: No correlation matrix has a lower eigenvalue, and none is sought more precisely.
MIN_EIGENVALUE = 1e-3
#: The search for a valid correlation matrix stops after so many projections.
MAX_PROJECTIONS = 50


def start_share(n_rows: int) -> float:
    """Return the top share of the rows that a variogram's χ describes, if not told."""
    return min(tuned.LEVEL * n_rows ** (-1 / 3), 0.4)


def fit_groups(
    margins: Floats, chi: Floats | None, share: float | None = None
) -> list[Group]:
    """Split exponential margins into independent groups, each a mixture of families.

    They start from `chi`, or else from that of a Gaussian copula. `share` is the top
    share of the rows that `chi` describes; by default `start_share`.
    """
    share = share or start_share(len(margins))
    correlation, groups = normal_correlation(margins), []
    if chi is None:
        table = pair_table(Family("Gaussian"), tuned.RUNGS[0]) - tuned.RUNGS[0]
        chi = np.interp(correlation, np.tanh(FISHER_Z), table.clip(0))
    for columns in find_groups(margins, correlation):
        block = np.ix_(columns, columns)
        parts = [Component(Family("Gaussian"), 1.0, np.ones((1, 1)))]
        if len(columns) > 1:
            parts = _fit_mixture(
                margins[:, columns], chi[block], correlation[block], share
            )
        groups.append(add_rays(Group(columns, parts), margins[:, columns]))
    return groups


def describe(group: Group, names: Names) -> dict[str, Any]:
    """Return a group's columns and its families' weights, for a caller to read."""
    labels = [*(str(part.family) for part in group.components), "record"]
    weights = sorted(zip(group.weights, labels, strict=False), key=lambda x: -x[0])
    columns = [j if names is None else names[j] for j in group.columns.tolist()]
    laws = {label: round(weight, 3) for weight, label in weights}
    return {"columns": columns, "laws": laws if len(columns) > 1 else {}}


def _fit_mixture(
    margins: Floats, chi: Floats, correlation: Floats, share: float
) -> list[Component]:
    """Return the families of one group, the heaviest first.

    A family's weight is its posterior probability under a pairwise likelihood,

        w ∝ π exp(ℓ / (d / 2)),

    where π is the prior, and ℓ adds up the log-likelihoods of the d (d − 1) / 2 pairs.
    The divisor leaves them the evidence of d − 1 independent pairs, which is as many as
    a tree on the d columns has.
    """
    d, evidence = margins.shape[1], count_evidence(margins)
    overall = np.arctanh(to_pairs(correlation)) * (evidence.rows >= tuned.OVERLAP)
    matrices, log_likelihoods = [], []
    for k, family in enumerate(tuned.FAMILIES):
        start = _match_chi(family, to_pairs(chi), overall, share)
        matrix = nearest_correlation(
            update_by_counts(start, evidence, k), evidence.rows
        )
        matrices.append(matrix)
        z = np.arctanh(to_pairs(matrix))
        log_likelihoods.append(evidence.shape.log_likelihood(k, z))
    weights = softmax(np.log(PRIOR) + np.divide(log_likelihoods, d / 2))
    weights *= weights >= tuned.LEAST_WEIGHT
    weights /= weights.sum()
    parts = map(Component, tuned.FAMILIES, weights.tolist(), matrices)
    return sorted((part for part in parts if part.weight), key=lambda p: -p.weight)


def _match_chi(family: Family, chi: Floats, overall: Floats, share: float) -> Floats:
    """Return the Fisher z at which a family has the variogram's χ, at a share.

    A variogram cannot tell opposed columns from independent ones; `overall` can.
    """
    table = np.maximum.accumulate(pair_table(family, share))
    z = np.interp(chi + (1 - chi) * share, table, FISHER_Z)
    return np.where((chi < tuned.OPPOSED) & (overall < 0), np.minimum(z, overall), z)


def update_by_counts(start: Floats, evidence: Evidence, family: int) -> Floats:
    """Return each pair's posterior mean of z = artanh ρ, given its high counts.

    The prior is z ~ N(start + δ, PAIR_DEVIATION²), with one shift δ for all pairs, as
    a variogram's error is mostly common to them. δ is estimated first: it is the mean,
    weighted by the pairs' rows, of their posterior shifts under the wider prior
    N(start, START_DEVIATION²). `start` and the result have the shape (n_pairs,).
    """

    def posterior_means(prior_means: Floats, deviation: float) -> Floats:
        means = np.empty_like(prior_means)
        for pairs in blocks(len(means), len(FISHER_Z)):
            log_prior = -(((FISHER_Z - prior_means[pairs, None]) / deviation) ** 2) / 2
            log_likelihood = evidence.strength.log_likelihoods(family, pairs)
            means[pairs] = softmax(log_prior + log_likelihood, axis=1) @ FISHER_Z
        return means

    shifts = posterior_means(start, START_DEVIATION) - start
    common_shift = np.average(shifts, weights=evidence.rows)
    return posterior_means(start + common_shift, PAIR_DEVIATION)


def nearest_correlation(z: Floats, rows: Floats) -> Floats:
    """Return a positive definite matrix near the pairs' correlations tanh z.

    It minimises Σ wᵢⱼ² (Rᵢⱼ − Tᵢⱼ)² for the target T, where wᵢⱼ is a pair's `rows` over
    their mean, and 1 at most. So the pairs that seldom ran together give way to the
    others. The iteration is R ← clip(w² T + (1 − w²) R), where clip raises the low
    eigenvalues (Srebro and Jaakkola, 2003). Every iterate is a valid answer, and nearer
    than the one before, so it may stop early. With complete rows, one step is enough.
    """
    identity = np.eye(num_obs_y(z))
    target = squareform(np.tanh(z)) + identity
    slack = squareform((1 - (rows / rows.mean()) ** 2).clip(0))
    filled = target
    for _ in range(MAX_PROJECTIONS):
        values, vectors = np.linalg.eigh(filled)
        matrix = vectors * np.maximum(values, MIN_EIGENVALUE) @ vectors.T
        previous, filled = filled, target + slack * (matrix - target)
        if np.abs(filled - previous).max() < MIN_EIGENVALUE:
            break
    deviations = np.sqrt(np.diag(matrix))
    return matrix / np.outer(deviations, deviations)


def add_rays(group: Group, margins: Floats) -> Group:
    """Give the rays the weight that the families' misfit calls for."""
    paired = np.sum(~np.isnan(margins), axis=1) > 1
    n = np.count_nonzero(paired)
    if tuned.RAYS_TOP * n ** (2 / 3) < tuned.RAYS_FEWEST:
        return group
    pairs = ~np.eye(len(group.columns), dtype=bool)
    misfits = misfit(margins[paired], group.components)[pairs]
    even = tuned.EVEN_FOR_A_PAIR if len(group.columns) == 2 else tuned.EVEN
    odds = (np.sqrt(np.mean(misfits**2)) / even) ** tuned.POWER
    if (weight := min(odds / (1 + odds), tuned.RAYS_MOST)) < tuned.RAYS_LEAST:
        return group
    untied = np.transpose([_untied(column) for column in margins[paired].T])
    rows, weights = choose_rows(untied)
    rays = fit_rays(
        _fill_missing(untied[rows]), weights, tuned.RAYS_TOP * n ** (-1 / 3)
    )
    return group._replace(empirical=rays, weight=float(weight))


def misfit(margins: Floats, parts: list[Component]) -> Floats:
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


def _untied(column: Floats) -> Floats:
    """Rank a column again, and break its ties at random."""
    order, margins = seeded_by(column).permutation(len(column)), np.empty(len(column))
    margins[order] = rank_columns(column[order, None], "ordinal")[0][:, 0]
    return margins


def _fill_missing(margins: Floats) -> Floats:
    """Take each missing value from the row that is nearest in the closest columns."""
    gaps, filled = np.isnan(margins), margins.copy()
    scores = np.nan_to_num(-ndtri_exp(-margins))
    kinship = np.abs(scores.T @ scores)
    for j in np.flatnonzero(gaps.any(axis=0)):
        kin = [k for k in np.argsort(-kinship[j]) if k != j][:3]
        donors = np.flatnonzero(~gaps[:, j])
        tree = KDTree(scores[np.ix_(donors, kin)])
        nearest = tree.query(scores[np.ix_(gaps[:, j], kin)])[1]
        filled[gaps[:, j], j] = margins[donors[nearest], j]
    return filled
