"""Fitting and scoring the whole grid, and the table of results."""

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import rankdata

from skvario._utils.parallel import run_tasks
from skvario._utils.typing import Bools, Floats, Ints, Names
from skvario._variance import mean_variogram
from skvario.estimators import (
    THIN,
    check_not_degenerate,
    check_pairs_estimated,
)
from skvario.exceptions import TooFewExceedancesError
from skvario.model_selection._candidates import Grid
from skvario.model_selection._folds import score_split
from skvario.preprocessing import (
    extreme_rows,
    straddled_columns,
    subtract_threshold,
    warn_about_ties,
)

# Ties that leave only thresholds below this are worth a warning.
_HIGH_ENOUGH = 0.8


class Evaluation(NamedTuple):
    """One row or entry for each candidate."""

    #: The entries above the diagonal, estimated from all rows.
    entries: Floats
    effective_rows: Floats
    #: By split; all NaN for a candidate that dropped out.
    scores: Floats
    #: "ok", "ties" or "too few exceedances".
    status: list[str]


def evaluate(
    grid: Grid,
    margins: Floats,
    splits: list[tuple[Ints, Ints]],
    pair_rows: Floats,
    short: Bools,
    names: Names,
    *,
    ties: str,
    score_quantile: float | None,
    n_jobs: int | None,
    verbose: int,
) -> Evaluation:
    """Estimate every candidate from all rows, and score it on every split.

    The pairs that are `short` will be filled in, and need no estimate.
    """
    quantiles = _free_of_ties(grid.quantiles, margins, names)
    tried = np.array([params["quantile"] in quantiles for params in grid.params()])
    grid = grid._replace(quantiles=quantiles)
    least_rows = THIN * pair_rows.max()
    scoring = least_rows / np.isfinite(margins).any(axis=1).sum(), ties, score_quantile
    # Pooling needs rows in a typical half-space, and the definition only in a single
    # one. So the slow definition gets a turn where a pair would be left unknown.
    for pooled in (True, False):
        grid = grid._replace(pooled=pooled)
        (entries, effective_rows), *by_split = run_tasks(
            _run,
            [(grid, margins, split, *scoring) for split in [None, *splits]],
            n_jobs=n_jobs,
            verbose=verbose,
            description="Fits of candidates",
            steps=len(grid.params()),
        )
        scores = np.transpose(by_split)
        usable = np.isfinite(scores).all(axis=1) & (
            entries[:, pair_rows >= least_rows].sum(axis=1) > 0
        )
        known = short | np.isfinite(entries[usable]).any(axis=0)
        if known.all() or pair_rows.min() == len(margins):
            break
    if not usable.any():
        _explain_failure(grid, margins, names)
    scores[~usable] = np.nan
    status = np.full(len(tried), "ties", dtype=object)
    status[tried] = np.where(usable, "ok", "too few exceedances")
    return Evaluation(
        _pad(entries, tried),
        _pad(effective_rows, tried),
        _pad(scores, tried),
        list(map(str, status)),
    )


def _free_of_ties(quantiles: list[float], margins: Floats, names: Names) -> list[float]:
    """Return the quantiles that no ties straddle; all, with a warning, if none."""
    n_observed = (~np.isnan(margins)).sum(axis=0)
    tied = [q for q in quantiles if straddled_columns(margins, q, n_observed).any()]
    if not tied:
        return quantiles
    free = [q for q in quantiles if q not in tied]
    # A quantile with hardly a row above it is free only because it is empty.
    highest = max((q for q in free if (1 - q) * n_observed.min() >= 5), default=0)
    if highest < min(max(tied), _HIGH_ENOUGH):
        warn_about_ties(margins, min(q for q in tied if q > highest), names, n_observed)
    return free if highest else quantiles


def _run(
    grid: Grid, margins: Floats, split: tuple[Ints, Ints] | None, *scoring: Any
) -> Any:
    """Score one split, or with None estimate from all rows."""
    if split is not None:
        return score_split(grid, margins, split, *scoring)
    return grid.entries(margins)


def _pad(values: Floats, tried: Bools) -> Floats:
    padded = np.full((len(tried), *values.shape[1:]), np.nan)
    padded[tried] = values
    return padded


def _explain_failure(grid: Grid, margins: Floats, names: Names) -> None:
    lowest = min(grid.quantiles)
    Y = extreme_rows(subtract_threshold(margins, lowest))
    fullest = mean_variogram(Y, np.eye(margins.shape[1]), grid.min_rows)
    if fullest.counts.max() >= grid.min_rows:
        check_pairs_estimated(fullest.variogram, margins, names)
        check_not_degenerate(fullest.variogram, names)
    raise TooFewExceedancesError(
        f"No candidate has min_exceedances={grid.min_rows} rows for each pair in each "
        f"fold: at quantile {lowest}, the columns have {fullest.counts.min()} to "
        f"{fullest.counts.max()} exceedances in {len(margins)} rows. Lower the "
        "quantiles, or use more folds."
    )


def make_cv_results(
    grid: Grid, evaluation: Evaluation, weights: Floats
) -> dict[str, Any]:
    """Return columns named as in ``GridSearchCV.cv_results_``."""
    params, scores = grid.params(), evaluation.scores
    means = scores.mean(axis=1)
    return {
        **{f"param_{key}": np.array([p[key] for p in params]) for key in params[0]},
        "params": params,
        **{f"split{k}_test_score": column for k, column in enumerate(scores.T)},
        "mean_test_score": means,
        "std_test_score": scores.std(axis=1),
        "rank_test_score": rankdata(np.nan_to_num(-means, nan=np.inf), "min").astype(
            int
        ),
        "weight": weights,
        "effective_rows": evaluation.effective_rows,
        "status": np.array(evaluation.status),
    }
