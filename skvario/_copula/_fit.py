"""Fitting a copula to each group of columns.

For each family, the variogram gives every pair's correlation a start, which the joint
exceedances move (see `_update`). The families' weights are their posterior
probabilities. Where that mixture misfits the record, a conditional extremes model takes
part of its weight.
"""

from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import num_obs_y, squareform
from scipy.special import ndtri_exp, softmax

from skvario._copula._conditional_extremes import fit_conditional_extremes
from skvario._copula._copula import Component, Group, pair_table_of
from skvario._copula._evidence import (
    PRIOR,
    SHARES,
    count_evidence,
    find_groups,
    normal_correlation,
)
from skvario._copula._families import FAMILIES, FISHER_Z, GAUSSIAN, Family, pair_table
from skvario._copula._update import update_by_counts
from skvario._stats import (
    choose_rows,
    count_given,
    rank_columns,
    seeded_by,
    usual_share,
)
from skvario._utils.floats import count_values
from skvario._utils.typing import Floats, Names
from skvario.geometry import to_pairs

#: The copula starts from χ at the top share of this times n^(−1/3), for n rows.
VARIOGRAM_SHARE = 1.75
#: Below this χ, a pair with a negative correlation starts from that correlation.
OPPOSED_CHI = 0.05
#: It takes this many shared rows to give a correlation.
MIN_OVERLAP = 8
#: No correlation matrix has a lower eigenvalue, and none is sought more precisely.
MIN_EIGENVALUE = 1e-3
#: The search for a valid correlation matrix stops after this many projections.
MAX_PROJECTIONS = 50
#: A family with less weight than this is dropped.
MIN_FAMILY_WEIGHT = 1e-3

#: The conditional extremes model takes the top share of this times n^(−1/3) of each
#: column, which must be this many rows.
THRESHOLD_SHARE, MIN_RESIDUALS = 0.7, 20
#: The families' misfit is judged with one column above these `SHARES`, counted from
#: the one nearest to n^(−1/3).
MISFIT_LEVELS = np.array([0, 3])
#: The other column is judged at these multiples of that share, and at these shares.
RELATIVE_SHARES, FIXED_SHARES = np.array([0.3, 1, 2.5]), (0.3, 0.5, 0.8)
#: Sampling error seldom gives this misfit, at which the conditional extremes model
#: weighs as much as the families. The odds on it grow with this power of the misfit.
EVEN_MISFIT, MISFIT_POWER = 6, 4
#: A lone pair needs less, as it is never asked about many columns at once.
EVEN_MISFIT_OF_A_PAIR = 4
#: With less weight that model is left out. The families always keep some, so that no
#: event is impossible.
MIN_EMPIRICAL_WEIGHT, MAX_EMPIRICAL_WEIGHT = 0.1, 0.995
#: That model needs complete rows. This many columns choose the row that fills a gap.
N_CLOSEST = 3


def start_share(n_rows: int) -> float:
    """Return the top share of the rows that a variogram's χ describes, if not told."""
    return min(VARIOGRAM_SHARE * usual_share(n_rows), 0.4)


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
        lowest = SHARES[0]
        table = pair_table(GAUSSIAN, lowest) - lowest
        chi = np.interp(correlation, np.tanh(FISHER_Z), table.clip(0))
    for columns in find_groups(margins, correlation):
        block, own = np.ix_(columns, columns), margins[:, columns]
        parts = [Component(GAUSSIAN, 1.0, np.ones((1, 1)))]
        if len(columns) > 1:
            parts = _fit_mixture(own, chi[block], correlation[block], share)
        groups.append(add_conditional_extremes(Group(columns, parts), own))
    return groups


def describe(group: Group, names: Names) -> dict[str, Any]:
    """Return a group's columns and its families' weights, for a caller to read."""
    labels = [*(str(part.family) for part in group.components), "record"]
    weights = sorted(zip(group.weights, labels, strict=False), key=lambda x: -x[0])
    columns = [j if names is None else names[j] for j in group.columns.tolist()]
    rounded = {label: round(weight, 3) for weight, label in weights}
    return {"columns": columns, "laws": rounded if len(columns) > 1 else {}}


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
    overall = np.arctanh(to_pairs(correlation))
    overall[evidence.rows < MIN_OVERLAP] = np.nan
    pairs, matrices, log_likelihoods = to_pairs(chi), [], []
    for k, family in enumerate(FAMILIES):
        start = _match_chi(family, pairs, overall, share)
        updated = update_by_counts(start, overall, evidence, k)
        matrix = nearest_correlation(updated, evidence.rows)
        matrices.append(matrix)
        z = np.arctanh(to_pairs(matrix))
        log_likelihoods.append(evidence.shape.log_likelihood(k, z))
    weights = softmax(np.log(PRIOR) + np.divide(log_likelihoods, d / 2))
    weights *= weights >= MIN_FAMILY_WEIGHT
    weights /= weights.sum()
    parts = map(Component, FAMILIES, weights.tolist(), matrices)
    return sorted((part for part in parts if part.weight), key=lambda p: -p.weight)


def _match_chi(family: Family, chi: Floats, overall: Floats, share: float) -> Floats:
    """Return the Fisher z at which a family has the variogram's χ, at a share.

    A variogram cannot tell opposed columns from independent ones; `overall` can.
    """
    table = np.maximum.accumulate(pair_table(family, share))
    z = np.interp(chi + (1 - chi) * share, table, FISHER_Z)
    return np.where((chi < OPPOSED_CHI) & (overall < 0), np.minimum(z, overall), z)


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
    return to_correlation(matrix)


def to_correlation(covariance: Floats) -> Floats:
    """Scale a covariance matrix to a unit diagonal."""
    deviations = np.sqrt(np.diag(covariance))
    return covariance / np.outer(deviations, deviations)


def add_conditional_extremes(group: Group, margins: Floats) -> Group:
    """Give a conditional extremes model the weight that the families' misfit calls for.

    Its odds are (E / EVEN_MISFIT)^MISFIT_POWER, where E is the root mean square of the
    pairs' `misfit`.
    """
    margins = margins[count_values(margins, axis=1) > 1]
    n, d = margins.shape
    if THRESHOLD_SHARE * n ** (2 / 3) < MIN_RESIDUALS:
        return group
    misfits = misfit(margins, group.components)[~np.eye(d, dtype=bool)]
    even = EVEN_MISFIT_OF_A_PAIR if d == 2 else EVEN_MISFIT
    odds = (np.sqrt(np.mean(misfits**2)) / even) ** MISFIT_POWER
    weight = min(float(odds / (1 + odds)), MAX_EMPIRICAL_WEIGHT)
    if weight < MIN_EMPIRICAL_WEIGHT:
        return group
    untied = np.apply_along_axis(_untied, 0, margins)
    rows, weights = choose_rows(untied)
    share = THRESHOLD_SHARE / np.cbrt(n)
    model = fit_conditional_extremes(_fill_missing(untied[rows]), weights, share)
    return group._replace(empirical=model, weight=weight)


def misfit(margins: Floats, parts: list[Component]) -> Floats:
    """Return the mean squared z-score of each ordered pair, of shape (d, d).

    Of the N rows with column i in a top share, a part f has column j in another top
    share, where the mixture expects e. With p = (f + e) / 2,

        z² = (f − e)² / (p (1 − p) / N + 1 / N²).

    A level is skipped if ties keep a column's exceedances far from their share.
    """
    n, n_seen = len(margins), count_values(margins).clip(1)
    start = np.abs(np.log(SHARES * np.cbrt(n))).argmin()
    squares, usable = [], []
    for top in SHARES[start + MISFIT_LEVELS]:
        others = np.r_[top * RELATIVE_SHARES, FIXED_SHARES]
        levels = -np.log(others)
        trials, *hits = count_given(margins, -np.log(top), [-np.inf, *levels])
        trials = trials.clip(1)
        first_usable = np.abs(trials.diagonal() / n_seen / top - 1) < 0.25
        for other, level, found in zip(others, levels, hits / trials, strict=True):
            share = np.sum(margins > level, axis=0) / n_seen
            second_usable = np.abs(share - other) < 0.1 * min(other, 1 - other) + 1 / n
            usable.append(np.outer(first_usable, second_usable))
            expected = pair_table_of(parts, top, other)
            p = (found + expected) / 2
            variance = p * (1 - p) / trials + trials**-2
            squares.append((found - expected) ** 2 / variance)
    return np.sum(squares, axis=0, where=usable) / np.sum(usable, axis=0).clip(1)


def _untied(column: Floats) -> Floats:
    """Rank a column again, and break its ties at random."""
    order = seeded_by(column).permutation(column.size)
    ranked, _ = rank_columns(column[order, None], "ordinal")
    return ranked[order.argsort(), 0]


def _fill_missing(margins: Floats) -> Floats:
    """Take each missing value from the row that is nearest in the closest columns."""
    filled, scores = margins.copy(), np.nan_to_num(-ndtri_exp(-margins))
    by_closeness = np.argsort(-np.abs(scores.T @ scores))
    for j, (column, others) in enumerate(zip(filled.T, by_closeness, strict=True)):
        gaps = np.isnan(column)
        if gaps.any():
            places = scores[:, others[others != j][:N_CLOSEST]]
            _, nearest = KDTree(places[~gaps]).query(places[gaps])
            column[gaps] = column[~gaps][nearest]
    return filled
