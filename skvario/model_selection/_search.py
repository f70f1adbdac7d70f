"""The estimator with nothing to tune."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.validation import check_is_fitted

from skvario._nonstationary import warn_if_distorted
from skvario._tables import check_groups, load, validate_table
from skvario._time import read_calendar
from skvario._utils.fitting import all_or_nothing
from skvario._utils.floats import filled_rows
from skvario._utils.memory import check_width
from skvario._utils.parallel import count_local_workers
from skvario._utils.params import (
    as_list,
    check_count,
    check_fraction,
    check_fractions,
    check_option,
    is_integer,
)
from skvario._utils.storage import StoredMixin
from skvario._utils.typing import Bools, Floats, Names, Seed, Table
from skvario.estimators import (
    EnsembleVVariogram,
    TailsMixin,
    check_nan_policy,
    check_not_degenerate,
    check_pairs_estimated,
    check_shrinkage,
    fill_in,
    make_valid,
    shrink,
)
from skvario.model_selection._candidates import Candidates, make_direction_sets
from skvario.model_selection._correction import Correction
from skvario.model_selection._evaluation import Evaluation
from skvario.model_selection._folds import split_rows
from skvario.model_selection._self_check import warn_if_fading
from skvario.model_selection._weights import (
    candidate_weights,
    pilot_variogram,
    weighted_mean,
)
from skvario.preprocessing import SCALES, RankStandardizer, Thresholder

# The likelihood table and its work arrays, in d × d matrices.
_TABLE_MATRICES = 300


class VVariogramCV(StoredMixin, TailsMixin, BaseEstimator):
    """The variogram of raw data, with the threshold and directions cross-validated.

    A candidate is a pipeline of `RankStandardizer`, `Thresholder` and
    `EnsembleVVariogram`. Every candidate is scored on the same held-out events, and
    the result is a weighted mean of them all, or the best one. Counts of joint
    exceedances then correct it, and carry it to the level `target_quantile`.

    With missing values, a candidate pools its half-spaces. That is far faster than its
    pipeline, and as accurate, but the two differ slightly.

    Parameters
    ----------
    quantiles : sequence of float, default=(0.5, 0.6, ..., 0.98, 0.99)
        The thresholds to try. One that a block of ties straddles is passed over while
        others remain.
    scales : sequence of str, default=("exponential", "gumbel", "logistic")
        The scales to try; see `Thresholder`.
    directions : sequence or dict, default=("unit", "sparse", "dense", "barycenter")
        The sets of directions to try. "sparse" and "dense" are random directions with
        3 and with d positive entries. A set may also be "random", "mixed", "v0*" or an
        array, as in `EnsembleVVariogram`. A dict gives the sets labels.
    cv : int, splitter or iterable of splits, default=5
        A number of folds keeps `groups` together if `fit` is given any. Otherwise it
        deals the rows out by how extreme they are, so their order does not matter.
    selection : {"average", "best"}, default="average"
        "best" takes the highest mean score. "average" is more accurate: it weights a
        candidate by its score, its rows, and its nearness to `anchor_`.
    n_jobs : int, default=None
        The number of joblib workers. The result does not depend on it.
    verbose : int, default=0
        Show a progress bar.
    random_state : int, Generator, RandomState or None, default=0
        Seeds the random directions.
    target_quantile : float, default=0.99
        The level q that ``chi_`` and `variogram_` describe: ``chi_`` estimates
        χ(q) = 2 − log C(q, q) / log q, for the copula C. In most daily records that
        falls as q rises. Where it is level, as for block maxima, q does not matter,
        and the result is the limit. It is ignored with ``correction=None``.
    correction : "auto" or None, default="auto"
        A variance of ranks cannot take χ below about 0.1, and describes the rows that
        it was taken over. "auto" corrects both, and gives a valid variogram. None
        keeps the plain mean of the paper's estimators.
    n_directions : int, default=50
        How many directions a random set has.
    ties : {"average", "max", "ordinal", "random"}, default="average"
        As in `RankStandardizer`.
    min_exceedances : int, default=2
        As in `EnsembleVVariogram`. A candidate with too few rows drops out.
    shrinkage : float or "auto", default=None
        As in `EnsembleVVariogram`. It is applied after the selection.
    nan_policy : {"pairwise", "raise"}, default="pairwise"
        As in `EnsembleVVariogram`.
    score_quantile : float, default=None
        The level at which scores censor; by default 1 − n_samples^(−1/3).

    Attributes
    ----------
    variogram_ : ndarray of shape (n_features, n_features)
        The estimate.
    uncorrected_variogram_ : ndarray of shape (n_features, n_features)
        What ``correction=None`` gives.
    target_quantile_ : float or None
        The level that `variogram_` describes; None with ``correction=None``.
    weights_ : ndarray of shape (n_candidates,)
        The weight of each candidate, in the order of `cv_results_`. They sum to one.
    cv_results_ : dict
        Columns for a data frame, named as in ``GridSearchCV``, and also "weight",
        "effective_rows" and "status", which says why a candidate dropped out.
    best_params_ : dict
        The "quantile", "scale" and "directions" with the highest mean score.
    best_index_, best_score_ : int, float
        That candidate's row in `cv_results_`, and its score.
    directions_, n_exceedances_, half_space_mass_ : ndarray
        Those of that candidate; see `EnsembleVVariogram`.
    direction_sets_ : dict of ndarray
        The directions behind each label.
    anchor_ : ndarray of shape (n_features, n_features)
        Only for "average": a noisy estimate with little bias, which need not be valid.
    shrinkage_, effective_rows_, score_quantile_ : float
        As in `EnsembleVVariogram`.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    Warns
    -----
    DriftWarning
        If `X` has dates, and a season or a trend clearly changes χ.
    FadingDependenceWarning
        If ``chi_`` promises clearly more joint extremes than the top of `X` holds.

    See Also
    --------
    skvario.estimators.EnsembleVVariogram : The estimate at one threshold.

    References
    ----------
    Hentschel, M., Röttger, F., Segers, J. and Engelke, S. (2026). Directional
    variograms for multivariate extremes.

    Coles, S., Heffernan, J. and Tawn, J. (1999). Dependence measures for extreme value
    analyses. Extremes 2, 339–365.

    Examples
    --------
    >>> from skvario import VVariogramCV
    >>> from skvario.models import HuslerReiss
    >>> X = HuslerReiss([[0, 1], [1, 0]]).sample_max_stable(20_000, random_state=0)
    >>> VVariogramCV().fit(X).chi_.round(1)
    array([[1. , 0.6],
           [0.6, 1. ]])
    """

    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(
        self,
        quantiles: Sequence[float] = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99),
        scales: Sequence[str] = SCALES,
        directions: Any = ("unit", "sparse", "dense", "barycenter"),
        cv: Any = 5,
        selection: str = "average",
        n_jobs: int | None = None,
        verbose: int = 0,
        random_state: Seed = 0,
        *,
        target_quantile: float = 0.99,
        correction: str | None = "auto",
        n_directions: int = 50,
        ties: str = "average",
        min_exceedances: int = 2,
        shrinkage: float | str | None = None,
        nan_policy: str = "pairwise",
        score_quantile: float | None = None,
    ) -> None:
        self.quantiles = quantiles
        self.scales = scales
        self.directions = directions
        self.cv = cv
        self.selection = selection
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state
        self.target_quantile = target_quantile
        self.correction = correction
        self.n_directions = n_directions
        self.ties = ties
        self.min_exceedances = min_exceedances
        self.shrinkage = shrinkage
        self.nan_policy = nan_policy
        self.score_quantile = score_quantile

    @all_or_nothing
    def fit(self, X: Table, y: Any = None, groups: ArrayLike | None = None) -> Self:
        """Score the candidates and combine them.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Raw data, in which large values are the extreme ones.
        y : None
            Ignored.
        groups : array-like of shape (n_samples,), default=None
            Labels, such as years, for rows that must stay in one fold.

        Returns
        -------
        self
        """
        check_option(self.selection, "selection", ("average", "best"))
        if self.correction is not None:
            check_option(self.correction, "correction, unless None,", ("auto",))
        target = check_fraction(self.target_quantile, "target_quantile", 0.99)
        self.target_quantile_ = target if self.correction else None
        check_shrinkage(self.shrinkage)
        X = load(X)
        table = validate_table(self, X, reset=True, min_rows=2, min_columns=2)
        data, names, _ = table
        check_nan_policy(data, self.nan_policy, names)
        check_width(data.shape, _TABLE_MATRICES)
        ranker = RankStandardizer(self.ties, random_state=self.random_state)
        ranked = ranker.set_output(transform="default").fit_transform(table)
        warn_if_distorted(X, ranked, names)
        filled = filled_rows(ranked)
        margins = ranked.T.compress(filled, axis=1).T
        evaluation = Evaluation(margins, names, self.ties, self.score_quantile)
        candidates = self._make_candidates(margins, names, evaluation.short)
        self._remember_tails(data)
        folds = split_rows(self.cv, margins, filled, check_groups(groups, X, len(data)))
        entries, self.cv_results_ = evaluation.run(
            candidates, folds, self.n_jobs, self.verbose
        )
        self._describe_best(candidates, margins)
        self._combine(entries, evaluation)
        warn_if_fading(self.chi_, ranked.T.take(read_calendar(X, data).rows, axis=1).T)
        return self

    def best_pipeline(self) -> Pipeline:
        """Return the candidate with the highest mean score, as an unfitted pipeline."""
        check_is_fitted(self)
        best = self.best_params_
        shared = ("min_exceedances", "shrinkage", "nan_policy", "score_quantile")
        return make_pipeline(
            RankStandardizer(self.ties, random_state=self.random_state),
            Thresholder(best["quantile"], best["scale"]),
            EnsembleVVariogram(
                self.direction_sets_[best["directions"]].copy(),
                **{name: getattr(self, name) for name in shared},
            ),
        )

    def _make_candidates(
        self, margins: Floats, names: Names, short: Bools
    ) -> Candidates:
        candidates = Candidates(
            [
                check_option(s, "Each of scales", SCALES)
                for s in as_list(self.scales, "scales")
            ],
            check_fractions(self.quantiles, "quantiles"),
            make_direction_sets(
                self.directions,
                margins,
                names,
                short,
                self.n_directions,
                self.random_state,
            ),
            check_count(self.min_exceedances, "min_exceedances", 2),
        )
        n_folds = self.cv if is_integer(self.cv) else getattr(self.cv, "n_splits", 5)
        workers = count_local_workers(self.n_jobs, n_folds + 1)
        n_matrices = _TABLE_MATRICES + 2 * len(candidates.params())
        check_width(margins.shape, n_matrices, workers)
        return candidates

    def _describe_best(self, candidates: Candidates, margins: Floats) -> None:
        scores = self.cv_results_["mean_test_score"]
        self.best_index_ = int(np.nanargmax(scores))
        self.best_score_ = float(scores[self.best_index_])
        self.best_params_ = candidates.params()[self.best_index_]
        self.direction_sets_ = candidates.direction_sets
        self.directions_, self.n_exceedances_, self.half_space_mass_ = (
            candidates.half_spaces(margins, **self.best_params_)
        )

    def _combine(self, entries: Floats, evaluation: Evaluation) -> None:
        """Average the candidates, fill in the short pairs, correct and shrink."""
        margins, names = evaluation.margins, evaluation.names
        pair_rows, short = evaluation.pair_rows, evaluation.short
        results, correct = self.cv_results_, Correction(margins, unknown=short)
        self.weights_, ok = results["weight"], results["status"] == "ok"
        worth = results["effective_rows"][ok]
        if self.selection == "best":
            self.__dict__.pop("anchor_", None)
            self.weights_[self.best_index_] = 1
        else:
            anchor = correct(pilot_variogram(margins))
            self.anchor_ = squareform(anchor, checks=False)
            scores = results["mean_test_score"][ok]
            self.weights_[ok] = candidate_weights(
                entries, scores, worth, anchor, pair_rows
            )
        mean = weighted_mean(entries, self.weights_[ok])
        rows = float(self.weights_[ok] @ worth)
        check_pairs_estimated(squareform(np.where(short, 0, mean)), margins, names)
        plain = fill_in(mean, short)
        check_not_degenerate(plain, names)

        plain, self.shrinkage_ = shrink(plain, self.shrinkage, rows)
        self.uncorrected_variogram_, self.variogram_ = plain, plain.copy()
        self.effective_rows_ = rows
        if self.target_quantile_:
            corrected = correct.at_quantile(mean, self.target_quantile_)
            valid = make_valid(corrected, short, pair_rows)
            self.variogram_ = shrink(valid, self.shrinkage_, rows)[0]
