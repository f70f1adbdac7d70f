"""Fitting each group: its families' correlations and weights, and any rays."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import squareform
from scipy.special import ndtri_exp, softmax

from skvario._copula import _tuning as tuned
from skvario._copula._conditional_extremes import fit_rays
from skvario._copula._copula import Component, Group, pair_table_of
from skvario._copula._evidence import PRIOR, Evidence, find_groups, normal_correlation
from skvario._copula._families import FISHER_Z, Family, pair_table
from skvario._stats import choose_rows, count_given, rank_columns, seeded_by
from skvario._utils.memory import blocks
from skvario._utils.typing import Floats, Names
from skvario.geometry import to_pairs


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
    """Start each family at the variogram, move it by the counts, and weigh it."""
    d = margins.shape[1]
    evidence = Evidence(margins)
    overall = np.arctanh(to_pairs(correlation)) * (evidence.rows >= tuned.OVERLAP)
    matrices, scores = [], []
    for family in tuned.FAMILIES:
        pilot = _match_chi(family, to_pairs(chi), overall, share)
        # Columns that hardly ran together have no correlation to go by.
        lean = np.where(evidence.rows >= tuned.OVERLAP, overall - pilot, 0)
        shift, precision = _read_counts(evidence, family, pilot)
        design = np.c_[np.ones_like(pilot), lean, pilot]
        z = pilot + _pool(design, shift, precision, redundancy=d - 1)
        matrices.append(_to_correlation(z))
        scores.append(_score(evidence, family, np.arctanh(to_pairs(matrices[-1]))))
    # Every value stands in d − 1 pairs, so the sum counts its evidence many times.
    weights = softmax(np.array(scores) / (d / 2) + np.log(PRIOR))
    weights *= weights >= tuned.LEAST_WEIGHT
    weights /= weights.sum()
    kept = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    return [Component(tuned.FAMILIES[k], float(weights[k]), matrices[k]) for k in kept]


def _match_chi(family: Family, chi: Floats, overall: Floats, share: float) -> Floats:
    """Return the Fisher z at which a family has the variogram's χ, at a share.

    A variogram cannot tell opposed columns from independent ones; `overall` can.
    """
    table = np.maximum.accumulate(pair_table(family, share))
    z = np.interp(chi + (1 - chi) * share, table, FISHER_Z)
    return np.where((chi < tuned.OPPOSED) & (overall < 0), np.minimum(z, overall), z)


def _read_counts(
    evidence: Evidence, family: Family, pilot: Floats
) -> tuple[Floats, Floats]:
    """Return how far each pair's counts would move it, and with what precision."""
    mean, variance = np.empty((2, len(pilot)))
    for pairs in blocks(len(pilot), len(FISHER_Z)):
        shifts = FISHER_Z - pilot[pairs, None]
        likelihood = evidence.of_strength(family, pairs)
        posterior = softmax(likelihood - (shifts / tuned.SPREAD) ** 2 / 2, axis=1)
        mean[pairs] = np.sum(posterior * shifts, axis=1)
        variance[pairs] = np.sum(posterior * shifts**2, axis=1) - mean[pairs] ** 2
    variance += np.diff(FISHER_Z)[0] ** 2 / 12
    precision = np.maximum(1 / variance - tuned.SPREAD**-2, 1)  # less the prior's
    return mean / variance / precision, precision


def _pool(
    design: Floats, values: Floats, precision: Floats, redundancy: float
) -> Floats:
    """Fit a ridge regression across pairs, and keep what is real of the residuals."""
    scatter = 0.0
    for _ in range(3):
        weights = 1 / (1 / precision + scatter)
        weighted = design.T * weights / redundancy
        gram = weighted @ design + np.eye(design.shape[1]) / tuned.SPREAD**2
        trend = design @ np.linalg.solve(gram, weighted @ values)
        excess = (values - trend) ** 2 - 1 / precision
        scatter = max(np.average(excess, weights=weights**2), 0)
    return trend + (values - trend) * scatter / (scatter + 1 / precision)


def _to_correlation(z: Floats) -> Floats:
    """Return a positive definite correlation matrix near the pairs' values."""
    matrix = squareform(np.tanh(z.clip(FISHER_Z[0], FISHER_Z[-1])))
    np.fill_diagonal(matrix, 1)
    values, vectors = np.linalg.eigh(matrix)
    matrix = vectors * np.maximum(values, 1e-3) @ vectors.T
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))


def _score(evidence: Evidence, family: Family, z: Floats) -> float:
    """Sum the pairs' log-likelihoods, each interpolated at its Fisher z."""
    total, z = 0.0, z.clip(FISHER_Z[0], FISHER_Z[-1])
    for pairs in blocks(len(z), len(FISHER_Z)):
        nearness = 1 - np.abs(FISHER_Z - z[pairs, None]) / np.diff(FISHER_Z)[0]
        total += np.sum(evidence.of_shape(family, pairs) * nearness.clip(0))
    return total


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
