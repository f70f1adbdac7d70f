"""The estimator of a variogram that moves."""

from collections.abc import Sequence
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skvario._nonstationary import SEASON, filled_in_order
from skvario._stats import check_weights
from skvario._tables import align_rows, frame_labels, load, load_frame, record_columns
from skvario._time import month_of, only_values
from skvario._utils.fitting import all_or_nothing
from skvario._utils.floats import filled_rows
from skvario._utils.memory import blocks, check_memory, check_width
from skvario._utils.messages import no_data_warnings
from skvario._utils.params import check_option
from skvario._utils.storage import StoredMixin
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import find
from skvario.estimators import VariogramMixin
from skvario.exceptions import DriftWarning, ExtrapolationWarning
from skvario.geometry import mend, to_pairs, variogram_to_chi
from skvario.metrics import Tails
from skvario.model_selection import WrapperMixin
from skvario.preprocessing import ConditionalScaler
from skvario.regression._curves import valid_variograms
from skvario.regression._effects import tabulate
from skvario.regression._fit import fit_curves
from skvario.regression._madogram import N_BLOCKS
from skvario.regression._reading import (
    check_dated,
    drop_columns,
    find_unused,
    read_conditions,
    warn_outside,
)
from skvario.regression._score import Level, moving_log_likelihood
from skvario.regression._under import VariogramUnder


class ConditionalVariogram(StoredMixin, WrapperMixin, VariogramMixin, BaseEstimator):
    """A variogram that moves with covariates, the season and the years.

    A `ConditionalScaler` first takes these out of the margins, and `estimator` gives
    the overall Γ. Then each pair has

        log Γ_ij(x) = c_ij + f(x) + g_ij(x)

    in a row with the conditions x. The curve f is shared by all pairs. Along a number
    it may be a line, a parabola, a step or any wave. The deviation g_ij is a pair's
    own. Both are shrunk to 0 as far as the record does not support them, and c_ij makes
    the mean χ over the record that of the overall Γ.

    Parameters
    ----------
    estimator : estimator or pipeline, default=None
        What estimates the overall variogram; by default `VVariogramCV`, so that χ is
        for the quantile 0.99.
    covariates : sequence of labels or indices, default=None
        Columns of `X` that the others move with: numbers, or else categories. They are
        read as in `ConditionalScaler`.
    season, trend : bool or "auto", default="auto"
        Follow the time of year, and the years, as in `ConditionalScaler`. They need
        dates. "auto" tries them where the dates allow, and False leaves them out.
    columns : sequence of labels, default=None
        The columns of a data frame whose dependence is wanted; by default all but the
        covariates. Name them in a search over `covariates`, so that a covariate that
        is left out does not become one of them. They keep their order in `X`.

    Attributes
    ----------
    variogram_ : ndarray of shape (n_columns, n_columns)
        The overall variogram, once the margins are stationary. ``chi_``, ``model_`` and
        `to_frame` describe it too.
    estimator_ : estimator
        The fitted copy of `estimator`.
    scaler_ : ConditionalScaler
        The fitted margins.
    score_quantile_ : float
        The level at which `score` censors: that of `estimator_`.
    n_features_in_ : int
        The number of columns that were used, covariates included.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, where `X` has them.

    See Also
    --------
    skvario.plotting.ConditionalChiDisplay : Draws χ against a covariate or the season.
    skvario.preprocessing.ConditionalScaler : Margins that move.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from skvario.regression import ConditionalVariogram
    >>> rng = np.random.default_rng(0)
    >>> stress = rng.uniform(0, 2, (5000, 1))
    >>> losses = rng.gumbel(size=(5000, 1)) + rng.normal(0, np.exp(-stress), (5000, 3))
    >>> table = pd.DataFrame(losses, columns=["a", "b", "c"]).assign(stress=stress)
    >>> moving = ConditionalVariogram(covariates=["stress"]).fit(table)
    >>> moving.predict(pd.DataFrame({"stress": [0.1, 1.9]}), "chi")[:, 0, 1].round(1)
    array([0.5, 0.9])
    >>> moving.effect_table()["effect"].round()["stress", "linear"].item()
    -2.0
    """

    _moving_dependence = True

    def __init__(
        self,
        estimator: Any = None,
        covariates: Sequence[Any] | None = None,
        season: bool | str = "auto",
        trend: bool | str = "auto",
        *,
        columns: Sequence[Any] | None = None,
    ) -> None:
        self.estimator = estimator
        self.covariates = covariates
        self.season = season
        self.trend = trend
        self.columns = columns

    @all_or_nothing
    def fit(self, X: Table, y: Any = None, groups: ArrayLike | None = None) -> Self:
        """Fit the margins, the overall variogram and the effects.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Raw data, with the covariates among its columns. Rows without dates must be
            in the order of time, for the standard errors to allow for runs.
        y : None
            Ignored.
        groups : array-like of shape (n_samples,), default=None
            Passed on to the search in `estimator`, if it has one.

        Returns
        -------
        self
        """
        X = load_frame(X)
        self._unused, covariates = find_unused(X, self.columns, self.covariates)
        X = drop_columns(X, self._unused)
        self.scaler_ = ConditionalScaler(self.season, self.trend, covariates).fit(X)
        model = self.scaler_.model_
        table, conditions = model.read(self.scaler_, X)
        values, d = table.values, len(model.columns)
        check_width(values.shape, N_BLOCKS * (len(model.terms) + 1))
        Z = model.apply("transform", values, conditions)
        rows = filled_in_order(Z, conditions)
        record = conditions[rows]
        curves, self._effects, Z[rows] = fit_curves(
            values[rows], Z[rows], record, model.terms
        )

        with no_data_warnings(DriftWarning):  # it asks for a scaler
            step = self._fit_estimator(only_values(X, table, Z), groups)
        if len(step.variogram_) != d:
            raise ValueError(
                "estimator must give a variogram of all columns but the covariates. "
                "Choose fewer with columns=."
            )
        record_columns(self, X)
        self.variogram_ = step.variogram_
        self._curves = curves.calibrated(to_pairs(self.variogram_), record)
        self._months = np.unique(month_of(record[:, SEASON]))
        self._output = table.names, table.grid
        quantile = find(step, "score_quantile_").score_quantile_
        self._tails, self._n_observed, self.score_quantile_ = Tails.of(values, quantile)
        self._level = Level.of(values, Z, quantile)
        return self

    def predict(self, X: Table, kind: str = "variogram") -> Floats:
        """Return a valid matrix for each row, under its own conditions.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows, in the form that `fit` took. A data frame needs only the covariates,
            and dates if the fit follows the season or the years.
        kind : {"variogram", "chi"}, default="variogram"
            Which matrix to give.

        Returns
        -------
        ndarray of shape (n_samples, n_columns, n_columns)

        Warns
        -----
        ExtrapolationWarning
            If a covariate, a month or a year lies outside the record.
        """
        check_is_fitted(self)
        check_option(kind, "kind", ("variogram", "chi"))
        X, model, d = load_frame(X), self.scaler_.model_, len(self.variogram_)
        names = frame_labels(X)
        has_values = names is None or set(names) & set(self._output[0] or ())
        # Without covariates, any other column is a mistake, which `_read` names.
        if has_values or (names and not model.covariates):
            _, conditions = self._read(X)
        else:
            conditions = read_conditions(X, model)
        n = len(conditions)
        request = f"{n:,} matrices of {d:,} columns"
        check_memory(2 * n * d * d, request, "Predict fewer rows at a time.")
        warn_outside(conditions, model.terms, self._months)
        variograms = valid_variograms(self._curves.entries(conditions), d)
        return variograms if kind == "variogram" else variogram_to_chi(variograms)

    def under(
        self, covariates: Any = None, *, year: float | None = None, months: Any = None
    ) -> VariogramUnder:
        """Return one fitted variogram, for chosen conditions.

        What is not given varies as it did in the record's last year, or in all rows if
        they have no dates, and χ is averaged over that.

        Parameters
        ----------
        covariates : mapping, default=None
            A value for some or all of the covariates.
        year : float, default=None
            By default the end of the record.
        months : int or sequence of int, default=None
            From 1 to 12; by default those that the record has.

        Returns
        -------
        VariogramUnder

        Warns
        -----
        ExtrapolationWarning
            If a covariate, a month or the year lies outside the record.
        """
        check_is_fitted(self)
        conditions = {"covariates": covariates, "year": year, "months": months}
        return VariogramUnder(copy(self), conditions)

    def effect_table(self, confidence_level: float = 0.95) -> Any:
        """Return the effects on log Γ that all pairs share, with their errors.

        A negative effect tightens the dependence: −0.7 halves Γ. A "linear" effect is
        the mean slope per unit of its covariate, or per year, and a "quadratic" one the
        bend about that line, per squared unit. A class is compared with the first.

        Parameters
        ----------
        confidence_level : float, default=0.95
            That of the intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each covariate and term. "effect" is what the fit uses, after
            shrinkage. "estimate" is not shrunk, and has the "standard_error" and the
            interval from "low" to "high", which allow for runs. A term that the record
            cannot tell from the others has no row.
        """
        check_is_fitted(self)
        return tabulate(self._effects, self.scaler_.model_, confidence_level)

    def score_samples(self, X: Table) -> Floats:
        """Return each row's censored pairwise log-likelihood, under its conditions.

        The events are those on which `VVariogramCV` is scored: raw values above one
        level. A row's conditions set both its variogram and how far out that level lies
        in each of its margins. Where nothing moves, the two scores are the same.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows, in the form that `fit` took.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        check_is_fitted(self)
        values, conditions = self._read(X)
        excess = self._raw_tails().excess(values)
        shifts, slopes = self._level.under(self.scaler_.model_, conditions)
        scores = np.empty(len(values))
        for rows in blocks(len(values), self.variogram_.size):
            entries = self._curves.entries(conditions[rows])
            scores[rows] = moving_log_likelihood(
                excess[rows], shifts[rows], slopes[rows], entries
            )
        return scores

    def score(
        self, X: Table, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean of `score_samples`. Higher is better.

        Empty rows do not count, `y` is ignored, and `sample_weight` weights the mean.
        """
        scores = self.score_samples(X)
        weights = align_rows(load(sample_weight), X, "sample_weight")
        weights = check_weights(1 if weights is None else weights, len(scores))
        values, _ = self._read(X)
        return float(weights @ scores / (weights @ filled_rows(values) or 1))

    @property
    def _transformers(self) -> list[Any]:
        """What `X` passes through before `estimator` sees it."""
        unfitted = ConditionalScaler(self.season, self.trend, self.covariates)
        return [getattr(self, "scaler_", unfitted)]

    def _read(self, X: Table) -> tuple[Floats, Floats]:
        """Return the values and the conditions of new rows."""
        X, model = drop_columns(load_frame(X), self._unused), self.scaler_.model_
        check_dated(X, model)
        table, conditions = model.read(self, X)
        return table.values, conditions

    def _variogram_under(self, scenario: dict[str, Any]) -> Floats:
        model = self.scaler_.model_
        with no_data_warnings(ExtrapolationWarning):
            rows, shares = model.present.under(model.covariates, False, **scenario)
        if scenario["months"] is None:
            rows = rows[shares[:, self._months].any(axis=1)]
        warn_outside(rows, model.terms, self._months)
        return mend(squareform(self._curves.overall(rows)))

    def _raw_tails(self) -> Tails:
        return Tails(self._tails, self._n_observed, self.score_quantile_)

    def _excess(self, X: Table) -> Floats:
        return self._raw_tails().excess(self._read(X)[0])
