"""Fitting and scoring all candidates, and the table of results."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.stats import rankdata

from skvario._stats import count_overlap, rank_columns
from skvario._utils.floats import count_values
from skvario._utils.parallel import run_tasks
from skvario._utils.typing import Floats, Names
from skvario._variance import mean_variogram
from skvario.estimators import (
    THIN,
    check_not_degenerate,
    check_observed_together,
    check_pairs_estimated,
    find_short_pairs,
)
from skvario.exceptions import TooFewExceedancesError
from skvario.geometry import to_pairs
from skvario.metrics import LikelihoodTable, Tails
from skvario.model_selection import _tuning as tuned
from skvario.model_selection._candidates import Candidates
from skvario.model_selection._folds import Folds, Split
from skvario.preprocessing import straddled_columns, subtract_threshold, warn_about_ties

#: Pooling needs rows in a typical half-space, and the definition only in a single one.
#: So the slow definition gets a turn where a pair would be left unknown.
POOLING = (True, False)
_FITS = "Fits of candidates"


@dataclass
class Evaluation:
    """One table's margins, on which candidates are fitted and scored."""

    margins: Floats
    names: Names
    ties: str
    score_quantile: float | None

    def __post_init__(self) -> None:
        overlap = count_overlap(self.margins)
        if connected_components(overlap)[0] > 1:  # so no other pairs can fill in
            check_observed_together(self.margins, self.names)
        self.pair_rows = to_pairs(overlap)
        #: These pairs will be filled in, and need no estimate.
        self.short = find_short_pairs(self.pair_rows, self.names)
        self.least_rows = THIN * self.pair_rows.max()

    def run(
        self, candidates: Candidates, folds: Folds, n_jobs: int | None, verbose: int
    ) -> tuple[Floats, dict[str, Any]]:
        """Estimate every candidate from all rows, and score it on every split.

        Return the entries of those that are "ok", and ``cv_results_`` without weights.
        """
        splits, dealt = folds
        params = candidates.params()
        quantiles = _free_of_ties(candidates.quantiles, self.margins, self.names)
        tried = np.array([p["quantile"] in quantiles for p in params])
        work = partial(run_tasks, n_jobs=n_jobs, verbose=verbose, description=_FITS)
        for pooled in POOLING:
            candidates = candidates._replace(quantiles=quantiles, pooled=pooled)
            if pooled and dealt is not None:
                # Dealt folds have the ranks of the whole, so one pass serves them all.
                tasks = [(self.margins, scale, dealt) for scale in candidates.scales]
                fits = work(candidates.estimate, tasks)
                by_split = [
                    self._score(_join(fits, k)[0], split, candidates.min_rows)
                    for k, split in enumerate(splits, 1)
                ]
                entries, rows = _join(fits, 0)
            else:
                refits = [(candidates, split) for split in [None, *splits]]
                (entries, rows), *by_split = work(self._refit, refits)
            scores = np.array(by_split)
            varies = entries[:, self.pair_rows >= self.least_rows].sum(axis=1) > 0
            usable = np.isfinite(scores).all(axis=0) & varies
            known = self.short | np.isfinite(entries[usable]).any(axis=0)
            if known.all() or self.pair_rows.min() == len(self.margins):
                break
        if not usable.any():
            _explain_failure(candidates, self.margins, self.names)
        status = np.full(len(params), "ties", dtype=object)
        status[tried] = np.where(usable, "ok", "too few exceedances")
        return entries[usable], _tabulate(params, status, scores[:, usable], rows)

    def _refit(self, candidates: Candidates, split: Split | None) -> Any:
        """Rank a split's training rows afresh and score it; with None, fit all rows."""
        X = self.margins
        ranked = X if split is None else rank_columns(X[split[0]], self.ties)[0]
        fit = _join([candidates.estimate(ranked, s) for s in candidates.scales], 0)
        return fit if split is None else self._score(fit[0], split, candidates.min_rows)

    def _score(self, entries: Floats, split: Split, min_rows: int) -> Floats:
        """Return each candidate's mean held-out score; NaN if it could not be fitted.

        A pair with too small a share of the training rows is left out for every
        candidate alike.
        """
        train, test = (self.margins.T.take(rows, axis=1).T for rows in split)
        table = LikelihoodTable(Tails.of(train, self.score_quantile).excess(test))
        least_rows = max(self.least_rows / len(self.margins) * len(train), min_rows)
        scored = to_pairs(count_overlap(train)) >= least_rows
        unknown = np.isnan(entries)
        entries[unknown] = 0
        scores = table.log_likelihood(entries) @ scored / len(test)
        return np.where((unknown & scored).any(axis=1), np.nan, scores)


def _tabulate(
    params: list[dict[str, Any]], status: np.ndarray, scores: Floats, rows: Floats
) -> dict[str, Any]:
    """Return columns named as in ``GridSearchCV``, with NaN for what dropped out."""
    all_scores = np.full((len(scores), len(params)), np.nan)
    all_rows = np.full(len(params), np.nan)
    all_scores[:, status == "ok"], all_rows[status != "ties"] = scores, rows
    means = all_scores.mean(axis=0)
    ranks = rankdata(np.nan_to_num(-means, nan=np.inf), "min")
    return {
        **{f"param_{key}": np.array([p[key] for p in params]) for key in params[0]},
        "params": params,
        **{f"split{k}_test_score": row for k, row in enumerate(all_scores)},
        "mean_test_score": means,
        "std_test_score": all_scores.std(axis=0),
        "rank_test_score": ranks.astype(int),
        "weight": np.zeros(len(params)),
        "effective_rows": all_rows,
        "status": status.astype(str),
    }


def _join(by_scale: list[tuple[Floats, Floats]], k: int) -> tuple[Floats, Floats]:
    """Return all candidates' entries from the kth set of rows, and effective rows."""
    entries, rows = zip(*by_scale, strict=True)
    return np.vstack([part[k] for part in entries]), np.hstack(rows)


def _free_of_ties(quantiles: list[float], margins: Floats, names: Names) -> list[float]:
    """Return the quantiles that no ties straddle; all, with a warning, if none."""
    n_observed = count_values(margins)
    tied = [q for q in quantiles if straddled_columns(margins, q, n_observed).any()]
    if not tied:
        return quantiles
    free = [q for q in quantiles if q not in tied]
    # A quantile with hardly a row above it is free only because it is empty.
    highest = max((q for q in free if (1 - q) * n_observed.min() >= 5), default=0)
    if highest < min(max(tied), tuned.MIN_TOP_QUANTILE):
        warn_about_ties(margins, min(q for q in tied if q > highest), names, n_observed)
    return free if highest else quantiles


def _explain_failure(candidates: Candidates, margins: Floats, names: Names) -> None:
    lowest = min(candidates.quantiles)
    Y = subtract_threshold(margins, lowest)
    fullest = mean_variogram(Y, np.eye(margins.shape[1]), candidates.min_rows)
    if fullest.counts.max() >= candidates.min_rows:
        check_pairs_estimated(fullest.variogram, margins, names)
        check_not_degenerate(fullest.variogram, names)
    raise TooFewExceedancesError(
        f"No candidate has min_exceedances={candidates.min_rows} rows for each pair "
        f"in each fold: at quantile {lowest}, the columns have {fullest.counts.min()} "
        f"to {fullest.counts.max()} exceedances in {len(margins)} rows. Lower the "
        "quantiles, or use more folds."
    )
