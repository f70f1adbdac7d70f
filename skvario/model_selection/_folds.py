"""Splitting the rows."""

from copy import copy
from typing import Any

import numpy as np
from sklearn.model_selection import GroupKFold, PredefinedSplit, check_cv

from skvario._utils.params import check_count, is_number
from skvario._utils.typing import Bools, Floats, Ints

Split = tuple[Ints, Ints]
Folds = tuple[list[Split], Ints | None]


def split_rows(cv: Any, margins: Floats, filled: Bools, groups: Any) -> Folds:
    """Return the training and test rows of each split of `margins`.

    These are the rows of X that are `filled`. If they were dealt out to folds that are
    all alike, return each row's fold too.
    """
    groups, dealt = None if groups is None else groups[filled], None
    if cv is None or is_number(cv):
        cv = GroupKFold(check_count(5 if cv is None else cv, "cv", 2))
        dealt = _deal(margins, cv.n_splits) if groups is None else None
    if groups is not None and isinstance(cv, GroupKFold):
        n_groups = len(set(groups.tolist()))
        if n_groups < 2:
            raise ValueError("groups must hold at least 2 labels, to make 2 folds.")
        cv = copy(cv)
        cv.n_splits = min(cv.n_splits, n_groups)

    cv = check_cv(cv)
    if dealt is not None:
        splits = list(PredefinedSplit(dealt).split())
    elif isinstance(cv, PredefinedSplit | type(check_cv([]))):
        places = filled.cumsum() - 1  # these number the rows as they were given
        splits = [(places[a][filled[a]], places[b][filled[b]]) for a, b in cv.split()]
    else:
        splits = list(cv.split(margins, None, groups))
    if not splits or any(len(train) < 2 or not len(test) for train, test in splits):
        raise ValueError(
            "cv must give at least one split, each with 2 or more training rows and "
            f"some test rows; X has {len(margins)} rows."
        )
    return splits, dealt


def _deal(margins: Floats, n_folds: int) -> Ints:
    """Deal the rows out like cards, from the least extreme to the most.

    Each fold gets its share of extremes, and no order of rows or columns matters.
    """
    if n_folds > len(margins):
        raise ValueError(f"cv must be at most the {len(margins)} rows; got {n_folds}.")
    values = np.nan_to_num(margins)
    # Rows of one sum are told apart by their columns, in an order that the data sets.
    places = (values.sum(axis=1).round(9) ** 2 @ values).round(6).argsort().argsort()
    order = np.argsort(values @ (1 + 1e-6 * np.sqrt(np.pi + places)))
    folds = np.empty(len(order), dtype=np.intp)
    folds[order] = np.arange(len(order)) % n_folds
    return folds
