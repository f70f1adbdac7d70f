"""What each row tells of a pair's log Γ.

Let U be a value's rank, from 0 to 1, among rows of like conditions, and a = U^k. For
Hüsler–Reiss maxima, the madogram of a is

    E|a_i − a_j| = r · E(a_i + a_j),   r = k t / (1 + k + t),   t = 1 − χ

and Pólya's t ≈ √(1 − exp(−Γ / 2π)) ties r to Γ. As in a gamma regression, a row has the
score e (|a_i − a_j| / r − a_i − a_j) and the information e² (a_i + a_j), where e is
the elasticity d log r / d log Γ.
"""

from typing import Any, NamedTuple

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Floats

#: k. Most of the weight is on the top third of the rows. A higher power is noisier, and
#: a lower one follows the body and its dry days.
POWER = 5
# A pair's t is taken to lie in this range, at whose ends it still responds to Γ.
MIN_APART, MAX_APART = 0.001, 0.97
#: Scores are added up over this many blocks of time, whose scatter allows for runs.
N_BLOCKS = 40
#: Keeps a sum of weights from 0, where it divides.
TINY = 1e-12


class Scores(NamedTuple):
    """The scores and the information of n rows and all pairs, added up in two ways."""

    #: Over the pairs, of shape (n,).
    by_row: Floats
    row_information: Floats
    #: Over the rows, times each of q columns: (N_BLOCKS, n_pairs, q) and (n_pairs, q).
    by_pair: Floats
    pair_information: Floats


def find_scores(
    ranks: Floats, shared: Floats, basis: Floats, deviations: Floats
) -> Scores:
    """Return the scores where log Γ is `shared` + `basis` · `deviations` + a constant.

    The shapes are (n, d), (n,), (n, q) and (n_pairs, q). The rows are in the order of
    time. Each pair's constant is fitted here, so its scores add up to 0.
    """
    n, d = ranks.shape
    # Single precision halves the time.
    powers: Any = np.ascontiguousarray(ranks.T**POWER, np.float32)
    design = np.c_[basis, shared].astype(np.float32)
    slopes = np.c_[deviations, np.ones(len(deviations))].astype(np.float32)
    basis = basis.astype(np.float32)
    squared_basis, periods = basis**2, np.array_split(basis, N_BLOCKS)

    i, j = np.triu_indices(d, 1)
    by_row, row_information = np.zeros((2, n))
    by_pair = np.empty((N_BLOCKS, *deviations.shape))
    pair_information = np.empty(deviations.shape)
    for pairs in blocks(len(i), n):
        factors = np.exp(slopes[pairs] @ design.T)
        scores, information = _score(powers[i[pairs]], powers[j[pairs]], factors)
        by_row += scores.sum(axis=0)
        row_information += information.sum(axis=0)
        in_periods = np.array_split(scores, N_BLOCKS, axis=1)
        by_pair[:, pairs] = list(map(np.matmul, in_periods, periods))
        on_constant = (information @ basis) ** 2 / _total(information)
        pair_information[pairs] = information @ squared_basis - on_constant
    return Scores(by_row, row_information, by_pair, pair_information.clip(TINY))


def _score(first: Floats, second: Floats, factors: Floats) -> tuple[Floats, Floats]:
    """Return the score and the information of some pairs' a, of shape (n_pairs, n).

    Γ is `factors` times that of all rows together. A missing value gives 0.
    """
    distances, sums = np.abs(first - second), first + second
    missing = np.isnan(sums)
    distances[missing] = sums[missing] = 0
    ratio = _total(distances) / _total(sums)
    overall = (ratio * (1 + POWER) / (POWER - ratio)).clip(MIN_APART, MAX_APART)
    half = np.log1p(-(overall**2)) / -2 * factors  # Γ / 4π
    tangent = np.tanh(half)  # which is far faster than expm1
    apart = np.sqrt(2 * tangent / (1 + tangent))
    divisor = 2 + apart * (2 / (1 + POWER))
    elasticity = (half / tangent - half) / divisor
    observed, expected = elasticity * distances * divisor / apart, elasticity * sums
    observed *= _total(expected) / _total(observed)
    return observed - expected, elasticity * expected


def _total(terms: Floats) -> Floats:
    return np.einsum("ij->i", terms)[:, None] + TINY
