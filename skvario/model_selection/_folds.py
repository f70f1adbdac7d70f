"""Splitting the rows, and scoring every candidate on one split."""

from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import GroupKFold, PredefinedSplit, check_cv

from skvario._utils.params import check_count, is_number
from skvario._utils.typing import Floats, Ints
from skvario.geometry import to_pairs
from skvario.metrics import (
    LikelihoodTable,
    Tails,
    count_overlap,
)
from skvario.model_selection._candidates import Grid
from skvario.preprocessing import rank_columns


def split_rows(
    cv: Any, margins: Floats, groups: NDArray[Any] | None
) -> list[tuple[Ints, Ints]]:
    """Return the training and test rows of each split, without the empty rows."""
    filled = np.isfinite(margins).sum(axis=1) > 0
    rows = np.flatnonzero(filled)
    groups = None if groups is None else groups[rows]
    if cv is None or is_number(cv):
        n_folds = check_count(5 if cv is None else cv, "cv", 2)
        cv = _deal(margins, rows, n_folds) if groups is None else GroupKFold(n_folds)
    if groups is not None and isinstance(cv, GroupKFold):
        if (n_groups := len(set(groups.tolist()))) < 2:
            raise ValueError("groups must hold at least 2 labels, to make 2 folds.")
        cv = copy(cv)
        cv.n_splits = min(cv.n_splits, n_groups)

    cv = check_cv(cv)
    if isinstance(cv, PredefinedSplit | type(check_cv([]))):
        everything = np.arange(len(filled))  # these number the rows as they were given
        given = ((everything[a], everything[b]) for a, b in cv.split())
        splits = [(a[filled[a]], b[filled[b]]) for a, b in given]
    else:
        splits = [(rows[a], rows[b]) for a, b in cv.split(margins[rows], None, groups)]
    if not splits or any(len(train) < 2 or not len(test) for train, test in splits):
        raise ValueError(
            "cv must give at least one split, each with 2 or more training rows and "
            f"some test rows; X has {len(rows)} rows."
        )
    return splits


def _deal(margins: Floats, rows: Ints, n_folds: int) -> PredefinedSplit:
    """Deal the rows out like cards, from the least extreme to the most.

    Each fold gets its share of extremes, and no order of rows or columns matters.
    """
    if n_folds > len(rows):
        raise ValueError(f"cv must be at most the {len(rows)} rows; got {n_folds}.")
    values = np.nan_to_num(margins[rows])
    heights = values.sum(axis=1).round(9)
    # Rows of one height are ordered by their columns, in an order that the data sets.
    columns = np.argsort((heights**2 @ values).round(6))
    order = np.lexsort(
        (values[:, columns] @ np.sqrt(np.pi + np.arange(len(columns))), heights)
    )
    folds = np.full(len(margins), -1)
    folds[rows[order]] = np.arange(len(rows)) % n_folds
    return PredefinedSplit(folds)


def score_split(
    grid: Grid,
    margins: Floats,
    split: tuple[Ints, Ints],
    least_share: float,
    ties: str,
    score_quantile: float | None,
) -> Floats:
    """Return each candidate's mean held-out score; NaN if it cannot be fitted.

    A pair that has less than `least_share` of the training rows is left out for every
    candidate alike.
    """
    train, test = margins[split[0]], margins[split[1]]
    reranked = rank_columns(train, ties)[0]
    table = LikelihoodTable(Tails.of(train, score_quantile).excess(test))

    scored = to_pairs(count_overlap(train)) >= max(
        least_share * len(train), grid.min_rows
    )
    entries = grid.entries(reranked)[0]
    unknown = np.isnan(entries)
    entries[unknown] = 0
    scores = table.log_likelihood(entries) @ scored / len(test)
    return np.where((unknown & scored).any(axis=1), np.nan, scores)
