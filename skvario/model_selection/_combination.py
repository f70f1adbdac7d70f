"""From the candidates' estimates to the one variogram that the search gives."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import squareform

from skvario._utils.typing import Bools, Floats, Names
from skvario.estimators import (
    check_not_degenerate,
    check_pairs_estimated,
    fill_in,
    shrink,
)
from skvario.geometry import mend
from skvario.model_selection._correction import Correction
from skvario.model_selection._evaluation import Evaluation
from skvario.model_selection._weights import weighted_mean


class Combination(NamedTuple):
    """The weighted mean of the candidates, after and before its correction."""

    variogram: Floats
    uncorrected: Floats
    shrinkage: float
    effective_rows: float


def combine(
    evaluation: Evaluation,
    weights: Floats,
    margins: Floats,
    pair_rows: Floats,
    short: Bools,
    names: Names,
    *,
    correct: Correction | None,
    shrinkage: float | str | None,
) -> Combination:
    """Average the candidates, fill in the `short` pairs, correct, mend and shrink."""
    rows = float(weights @ np.nan_to_num(evaluation.effective_rows))
    entries = weighted_mean(evaluation.entries, weights)
    check_pairs_estimated(squareform(np.where(short, 0, entries)), margins, names)
    plain = fill_in(entries, short)
    check_not_degenerate(plain, names)
    plain, intensity = shrink(plain, shrinkage, rows)
    if correct is None:
        return Combination(plain, plain.copy(), intensity, rows)
    say = squareform(pair_rows / pair_rows.max())
    valid = mend(fill_in(correct(entries), short), say)
    return Combination(shrink(valid, intensity, rows)[0], plain, intensity, rows)
